/* CAN1, for sending only (RM0090 chapter 32). It takes no interrupt and never waits, because a bus
 * that is stuck would hold up either step of its handshake for ever.
 *
 * No filter is active, so nothing is received. Time-triggered mode, which ES0182 withdraws, is off.
 */
#include "drivers.h"

#ifdef ZB_PIN_CAN_TX

#include "registers/can.h"
#include "registers/rcc.h"

#define CAN1_FUNCTION 9u
#define STANDARD_ID_MAX 0x7FFu

/* A bit is 14 quanta, which divides APB1's 42 MHz into every usual rate but 800 kbit/s. It is
 * sampled after 12 of them, at 85.7 %. */
#define QUANTA_BEFORE 11u /* after the one for the edge */
#define QUANTA_AFTER 2u
#define QUANTUM_HZ (ZB_CAN_BITRATE * (1u + QUANTA_BEFORE + QUANTA_AFTER))
#define APB1_HZ (ZB_CORE_HZ / 4u)

_Static_assert(APB1_HZ % QUANTUM_HZ == 0 && APB1_HZ / QUANTUM_HZ <= 1024u,
               "the prescaler cannot make this bit rate");

static enum {
    WAKING,
    JOINING, /* until the bus has been idle for 11 bits */
    JOINED,
} step;

static void advance_handshake(void)
{
    const uint32_t mode = ZB_CAN1->MSR & (ZB_CAN_MSR_INAK | ZB_CAN_MSR_SLAK);
    if (step == WAKING && mode == ZB_CAN_MSR_INAK) {
        ZB_CAN1->BTR = ZB_CAN_BTR_BRP(APB1_HZ / QUANTUM_HZ - 1u) |
                       ZB_CAN_BTR_TS1(QUANTA_BEFORE - 1u) | ZB_CAN_BTR_TS2(QUANTA_AFTER - 1u) |
                       ZB_CAN_BTR_SJW(QUANTA_AFTER - 1u);
        /* Frames leave in the order of their requests, and bus-off ends by itself. */
        ZB_CAN1->MCR = ZB_CAN_MCR_INRQ | ZB_CAN_MCR_TXFP | ZB_CAN_MCR_ABOM;
        ZB_CAN1->MCR = ZB_CAN_MCR_TXFP | ZB_CAN_MCR_ABOM;
        step = JOINING;
    } else if (step == JOINING && mode == 0) {
        step = JOINED;
    }
}

static bool has_room(zb_board *board)
{
    (void)board;
    if (step != JOINED) {
        advance_handshake();
    }
    return step == JOINED && (ZB_CAN1->TSR & ZB_CAN_TSR_TME_ANY) != 0;
}

static void send(zb_board *board, uint32_t message, uint64_t data)
{
    (void)board;
    const uint32_t empty = (ZB_CAN1->TSR & ZB_CAN_TSR_CODE(3u)) / ZB_CAN_TSR_CODE(1u);
    volatile zb_can_mailbox *mailbox = &ZB_CAN1->T[empty];
    mailbox->DTR = ZB_CAN_TDT0R_DLC(8u);
    mailbox->DLR = (uint32_t)data;
    mailbox->DHR = (uint32_t)(data >> 32);
#if ZB_CAN_BASE > STANDARD_ID_MAX /* the top 11 of its 29 bits run on into STID */
    mailbox->IR = ZB_CAN_TI0R_EXID(ZB_CAN_BASE + message) | ZB_CAN_TI0R_IDE | ZB_CAN_TI0R_TXRQ;
#else
    mailbox->IR = ZB_CAN_TI0R_STID(ZB_CAN_BASE + message) | ZB_CAN_TI0R_TXRQ;
#endif
}

static void discard(zb_board *board)
{
    (void)board;
    ZB_CAN1->TSR = ZB_CAN_TSR_ABRQ0 | ZB_CAN_TSR_ABRQ1 | ZB_CAN_TSR_ABRQ2;
}

void zb_can_attach(zb_app *app)
{
    static zb_broadcast can;
    static const zb_can_parts parts = {.has_room = has_room, .send = send, .discard = discard};
    /* This timing allows 0.55 %. On the internal oscillator the chip would spoil others' frames. */
    if (!zb_clock_has_crystal()) {
        return;
    }
    /* The clock first, so that the transmit pin is recessive from the moment it is connected. */
    zb_clock_enable(&ZB_RCC->APB1ENR, ZB_RCC_APB1ENR_CAN1EN);
    zb_pin_alternate(ZB_PIN_CAN_RX, CAN1_FUNCTION);
    zb_pin_quicken(ZB_PIN_CAN_TX);
    zb_pin_alternate(ZB_PIN_CAN_TX, CAN1_FUNCTION);
    ZB_CAN1->MCR = ZB_CAN_MCR_INRQ; /* and no longer SLEEP */
    zb_app_add_can(app, &can, &parts);
}

#else

/* cppcheck-suppress constParameterPointer ; the other variant writes through it */
void zb_can_attach(zb_app *app)
{
    (void)app;
}

#endif
