/* The DAC, RM0090 section 14.5. */
#ifndef ZB_REGISTERS_DAC_H
#define ZB_REGISTERS_DAC_H

#include <stdint.h>

typedef struct {
    uint32_t CR, SWTRIGR, DHR12R1, DHR12L1, DHR8R1, DHR12R2, DHR12L2, DHR8R2;
    uint32_t DHR12RD, DHR12LD, DHR8RD, DOR1, DOR2, SR;
} zb_dac;

#define ZB_DAC ((volatile zb_dac *)0x40007400u)

#define ZB_DAC_CR_EN1 (1u << 0)
#define ZB_DAC_CR_TEN1 (1u << 2)
#define ZB_DAC_CR_TSEL1_TIM8 (1u << 3)
#define ZB_DAC_CR_DMAEN1 (1u << 12)
#define ZB_DAC_CR_DMAUDRIE1 (1u << 13)
#define ZB_DAC_CR_EN2 (1u << 16)
#define ZB_DAC_CR_TEN2 (1u << 18)
#define ZB_DAC_CR_TSEL2_TIM8 (1u << 19)
#define ZB_DAC_SR_DMAUDR1 (1u << 13)

#endif
