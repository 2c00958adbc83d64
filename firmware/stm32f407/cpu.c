/* The processor: interrupts, sleep and short delays. */
#include "drivers.h"
#include "registers/cortex.h"

static volatile bool woken;

void zb_irq_enable(uint32_t irq, uint32_t priority)
{
    const uint32_t shift = 8 * (irq % 4);
    ZB_NVIC->IPR[irq / 4] = (ZB_NVIC->IPR[irq / 4] & ~(0xFFu << shift)) | priority << shift;
    ZB_NVIC->ICPR[irq / 32] = 1u << irq % 32;
    zb_barrier(); /* what the handler will read must be in memory */
    ZB_NVIC->ISER[irq / 32] = 1u << irq % 32;
}

void zb_irq_disable(uint32_t irq)
{
    ZB_NVIC->ICER[irq / 32] = 1u << irq % 32;
    __asm__ volatile("dsb\n isb" ::: "memory");
}

void zb_irq_raise(uint32_t irq)
{
    ZB_NVIC->ISPR[irq / 32] = 1u << irq % 32;
}

/* With SLEEPONEXIT the processor goes from a handler straight back to sleep, so the ten thousand
 * blocks of a burst cost the main loop nothing. Masking closes the gap between test and WFI. */
void zb_sleep(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
    if (!woken) {
        ZB_SCB->SCR = ZB_SCB_SCR_SLEEPONEXIT;
        __asm__ volatile("dsb\n wfi" ::: "memory");
    }
    __asm__ volatile("cpsie i\n isb" ::: "memory");
    ZB_SCB->SCR = 0; /* a debugger can end a WFI too */
    woken = false;
}

void zb_wake(void)
{
    woken = true;
    ZB_SCB->SCR = 0;
}

void zb_delay_us(uint32_t microseconds)
{
    uint32_t turns = microseconds * (ZB_CORE_HZ / 1000000u / 3u); /* a turn is 3 cycles or more */
    __asm__ volatile("dsb\n"
                     "1: subs %0, #1\n"
                     "bne 1b"
                     : "+r"(turns)
                     :
                     : "cc", "memory");
}
