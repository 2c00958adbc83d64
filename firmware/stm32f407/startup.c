/* The vector table, and the ways into and out of the program. */
#include "drivers.h"
#include "registers/cortex.h"

/* From stm32f407.ld. */
extern uint32_t zb_stack_top[], zb_data_start[], zb_data_end[], zb_bss_start[], zb_bss_end[];
extern const uint32_t zb_data_image[];

typedef void (*handler)(void);

/* The fault may be a stack overflow, so this takes a new stack before any C runs. */
__attribute__((naked)) static void fault_handler(void)
{
    __asm__("ldr r0, =zb_stack_top\n"
            "mov sp, r0\n"
            "b zb_panic\n"
            ".ltorg");
}

/* An empty entry lacks the Thumb bit, so an unexpected exception becomes a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    const uint32_t *stack;
    /* cppcheck-suppress unusedStructMember */
    handler reset, nmi, hard_fault, unused[11], tick, irq[ZB_IRQ_FPU + 1];
} vectors = {
    .stack = zb_stack_top,
    .reset = zb_reset_handler,
    .nmi = fault_handler,
    .hard_fault = fault_handler,
    .tick = zb_tick_handler,
    .irq = {[ZB_IRQ_DMA2_STREAM0] = zb_block_handler, [ZB_IRQ_DMA2_STREAM7] = zb_usart_handler},
};

void zb_reset_handler(void)
{
    ZB_SCB->VTOR = (uintptr_t)&vectors; /* a bootloader may have left its own */
    __builtin_memcpy(zb_data_start, zb_data_image,
                     (uintptr_t)zb_data_end - (uintptr_t)zb_data_start);
    __builtin_memset(zb_bss_start, 0, (uintptr_t)zb_bss_end - (uintptr_t)zb_bss_start);
    zb_main();
}

__attribute__((used)) void zb_panic(void)
{
    zb_pin_write(ZB_PIN_STAGE_ENABLE, false);
    zb_barrier();
    ZB_SCB->AIRCR = ZB_SCB_AIRCR_VECTKEY | ZB_SCB_AIRCR_SYSRESETREQ;
    for (;;) {
        zb_barrier();
    }
}
