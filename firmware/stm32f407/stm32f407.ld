/* Fits every STM32F407, the 512 KiB parts too.
 *
 * Only sectors 0 to 3 are small enough to erase quickly, and the vectors must be in sector 0. So the
 * image leaves a hole for the settings, and a programmer that follows the ELF does not erase it. */
MEMORY
{
    VECTORS (r)  : ORIGIN = 0x08000000, LENGTH = 16K
    SETTINGS (r) : ORIGIN = 0x08004000, LENGTH = 32K
    CODE (rx)    : ORIGIN = 0x0800C000, LENGTH = 464K
    STACK (rw)   : ORIGIN = 0x10000000, LENGTH = 16K
    CCM (rw)     : ORIGIN = 0x10004000, LENGTH = 48K
    SRAM (rw)    : ORIGIN = 0x20000000, LENGTH = 128K
}

PHDRS
{
    vectors PT_LOAD;
    code PT_LOAD;
    kept PT_LOAD;
    data PT_LOAD;
    bss PT_LOAD;
    ccm PT_LOAD;
}

ENTRY(zb_reset_handler)

/* The stack has the foot of CCM. Nothing lies below, so an overflow faults and corrupts nothing. */
zb_stack_top = ORIGIN(STACK) + LENGTH(STACK);

zb_sectors = ORIGIN(SETTINGS);

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } > VECTORS :vectors

    .text : { *(.text .text.*) } > CODE :code
    .rodata : { *(.rodata .rodata.*) . = ALIGN(8); } > CODE :code

    .noinit (NOLOAD) : { *(.noinit) } > SRAM :kept

    .data : ALIGN(8) { *(.data .data.*) . = ALIGN(8); } > SRAM AT > CODE :data
    zb_data_image = LOADADDR(.data);
    zb_image_end = LOADADDR(.data) + SIZEOF(.data);
    zb_data_start = ADDR(.data);
    zb_data_end = ADDR(.data) + SIZEOF(.data);

    .bss (NOLOAD) : ALIGN(8) { *(.bss .bss.* COMMON) } > SRAM AT > SRAM :bss
    zb_bss_start = ADDR(.bss);
    zb_bss_end = ADDR(.bss) + SIZEOF(.bss);

    /* Not cleared at start-up, and out of the DMA's reach. */
    .ccm (NOLOAD) : { *(.ccm) } > CCM :ccm

    /DISCARD/ : { *(.ARM.exidx* .ARM.extab*) }
}
