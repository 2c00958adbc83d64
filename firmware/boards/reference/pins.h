/* The reference board's crystal and pins, for the STM32F407's drivers and the emulator.
 *
 * The chip fixes the others: the charge and discharge set-points are PA4 and PA5, and the serial
 * port is PA9 (TX) and PA10 (RX), where the ROM bootloader listens too. Load each set-point with
 * 5 kilohms or more, and 50 pF or less. An ST-Link uses PA13 and PA14. Pull BOOT0 and PB2 down, and
 * give BOOT0 a jumper to 3.3 V. */
#ifndef ZB_PINS_H
#define ZB_PINS_H

#define ZB_BOARD_SPEC zb_reference_board
#define ZB_CRYSTAL_HZ 8000000u

/* Any two of PA0-3, PA6-7, PB0-1 and PC0-5. */
#define ZB_PIN_VOLTAGE ZB_PIN('A', 1)
#define ZB_PIN_CURRENT ZB_PIN('A', 2)
/* One of PA0-3 and PC0-3, which ADC3 reaches too. */
#define ZB_PIN_THERMISTOR ZB_PIN('A', 3)

/* High turns the power stage on. The pin floats in reset, so the board must pull it down. */
#define ZB_PIN_STAGE_ENABLE ZB_PIN('B', 0)

/* All four are active high, and where an STM32F4DISCOVERY has its own. */
#define ZB_PIN_BUTTON ZB_PIN('A', 0)
#define ZB_PIN_LED_READY ZB_PIN('D', 12)
#define ZB_PIN_LED_OUTPUT ZB_PIN('D', 13)
#define ZB_PIN_LED_FAULT ZB_PIN('D', 14)

#endif
