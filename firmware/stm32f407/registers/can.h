/* The sending half of bxCAN, RM0090 section 32.9. */
#ifndef ZB_REGISTERS_CAN_H
#define ZB_REGISTERS_CAN_H

#include <stdint.h>

typedef struct {
    uint32_t IR, DTR, DLR, DHR;
} zb_can_mailbox;

typedef struct {
    uint32_t MCR, MSR, TSR, RF0R, RF1R, IER, ESR, BTR, reserved0[88];
    zb_can_mailbox T[3];
} zb_can;

#define ZB_CAN1 ((volatile zb_can *)0x40006400u)

#define ZB_CAN_MCR_INRQ (1u << 0)
#define ZB_CAN_MCR_TXFP (1u << 2)
#define ZB_CAN_MCR_ABOM (1u << 6)
#define ZB_CAN_MSR_INAK (1u << 0)
#define ZB_CAN_MSR_SLAK (1u << 1)
#define ZB_CAN_TSR_ABRQ0 (1u << 7)
#define ZB_CAN_TSR_ABRQ1 (1u << 15)
#define ZB_CAN_TSR_ABRQ2 (1u << 23)
#define ZB_CAN_TSR_CODE(n) ((n) << 24)
#define ZB_CAN_TSR_TME_ANY (7u << 26)
#define ZB_CAN_BTR_BRP(n) ((n) << 0)
#define ZB_CAN_BTR_TS1(n) ((n) << 16)
#define ZB_CAN_BTR_TS2(n) ((n) << 20)
#define ZB_CAN_BTR_SJW(n) ((n) << 24)
#define ZB_CAN_TI0R_TXRQ (1u << 0)
#define ZB_CAN_TI0R_IDE (1u << 2)
#define ZB_CAN_TI0R_EXID(n) ((n) << 3)
#define ZB_CAN_TI0R_STID(n) ((n) << 21)
#define ZB_CAN_TDT0R_DLC(n) ((n) << 0)

#endif
