/* The bleed board's crystal and pins, for the STM32F407's drivers and the emulator. They are those
 * of an STM32F4DISCOVERY, with its own button and LEDs. */
#ifndef ZB_PINS_H
#define ZB_PINS_H

#define ZB_BOARD_SPEC zb_bleed_board
#define ZB_CRYSTAL_HZ 8000000u

/* The amplified voltage and the resistor's current, on ADC1 and ADC2. */
#define ZB_PIN_VOLTAGE ZB_PIN('A', 1)
#define ZB_PIN_CURRENT ZB_PIN('A', 2)
/* These two share ADC3. */
#define ZB_PIN_GUARD_VOLTAGE ZB_PIN('C', 1)
#define ZB_PIN_THERMISTOR ZB_PIN('A', 3)

/* TIM8's channel 3 drives the MOSFET's gate. */
#define ZB_PIN_SWITCH ZB_PIN('C', 8)
/* Low holds the gate down through a diode, whatever the timer does. */
#define ZB_PIN_STAGE_ENABLE ZB_PIN('B', 0)
/* High holds the cell's voltage, and low tracks it. */
#define ZB_PIN_HOLD ZB_PIN('E', 10)

/* USART1's other pins, because the Discovery has 4.7 uF on PA9. */
#define ZB_PIN_TX ZB_PIN('B', 6)
#define ZB_PIN_RX ZB_PIN('B', 7)

/* All four are active high. */
#define ZB_PIN_BUTTON ZB_PIN('A', 0)
#define ZB_PIN_LED_READY ZB_PIN('D', 12)
#define ZB_PIN_LED_OUTPUT ZB_PIN('D', 13)
#define ZB_PIN_LED_FAULT ZB_PIN('D', 14)

#endif
