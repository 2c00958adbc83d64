/* Faults that end in a reset, and the cause that outlives one. */
#include "drivers.h"
#include "registers/cortex.h"
#include "registers/rcc.h"

/* The high half of `kept` while its low half means anything. */
#define MARK 0xFA170000u
#define CAUSE_BITS 0xFFFFu

/* One word, so that no reset finds it half written. Start-up leaves its section alone. */
__attribute__((section(".noinit"))) static volatile uint32_t kept;

static uint32_t kept_cause(void)
{
    const uint32_t word = kept;
    return (word & ~CAUSE_BITS) == MARK ? word & CAUSE_BITS : ZB_ERROR_NONE;
}

static void keep_if_first(zb_error cause)
{
    if (kept_cause() == ZB_ERROR_NONE) {
        kept = MARK | cause;
    }
}

void zb_fault_init(void)
{
    const uint32_t reasons = ZB_RCC->CSR;
    ZB_RCC->CSR = ZB_RCC_CSR_RMVF;
    if (reasons & (ZB_RCC_CSR_PORRSTF | ZB_RCC_CSR_BORRSTF)) {
        kept = 0;
    } else if (reasons & ZB_RCC_CSR_WDGRSTF) {
        keep_if_first(ZB_ERROR_WATCHDOG);
    }
}

uint32_t zb_board_kept_fault(zb_board *board)
{
    (void)board;
    const uint32_t cause = kept_cause();
    return cause == ZB_ERROR_NONE && !zb_clock_has_crystal() ? ZB_ERROR_CLOCK : cause;
}

void zb_board_keep_fault(zb_board *board, uint32_t cause)
{
    (void)board;
    kept = MARK | cause;
}

/* Trusts nothing of the application's state. The reset also stops the timer and the DACs. */
_Noreturn static void shut_down(zb_error cause)
{
    zb_pin_write(ZB_PIN_STAGE_ENABLE, false);
    keep_if_first(cause);
    zb_barrier();
    ZB_SCB->AIRCR = ZB_SCB_AIRCR_VECTKEY | ZB_SCB_AIRCR_SYSRESETREQ;
    for (;;) {
        zb_barrier();
    }
}

/* Only the clock security system raises an NMI. It has left the chip on 16 MHz, where no timing
 * holds, so the way back to a working serial port is through a reset. */
void zb_nmi_handler(void)
{
    shut_down(ZB_ERROR_CLOCK);
}

__attribute__((used)) static void after_hard_fault(void)
{
    shut_down(ZB_ERROR_HARD_FAULT);
}

/* The fault may be a stack overflow, so this takes a new stack before any C runs. */
__attribute__((naked)) void zb_hard_fault_handler(void)
{
    __asm__("ldr r0, =zb_stack_top\n"
            "mov sp, r0\n"
            "b after_hard_fault\n"
            ".ltorg");
}
