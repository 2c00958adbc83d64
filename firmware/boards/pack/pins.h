/* The pack board's crystal and pins, for the STM32F407's drivers and the emulator.
 *
 * The chip fixes the others: the charge and discharge set-points are PA4 and PA5, and the serial
 * port is PA9 (TX) and PA10 (RX), where the ROM bootloader listens too. */
#ifndef ZB_PINS_H
#define ZB_PINS_H

#define ZB_BOARD_SPEC zb_pack_board
#define ZB_CRYSTAL_HZ 8000000u

/* The amplified voltage and the board's own current, on ADC1 and ADC2. */
#define ZB_PIN_VOLTAGE ZB_PIN('A', 1)
#define ZB_PIN_CURRENT ZB_PIN('A', 2)
/* These three share ADC3. */
#define ZB_PIN_PACK_CURRENT ZB_PIN('C', 0)
#define ZB_PIN_GUARD_VOLTAGE ZB_PIN('C', 1)
#define ZB_PIN_THERMISTOR ZB_PIN('A', 3)

/* High turns the power stage on. The pin floats in reset, so the board must pull it down. */
#define ZB_PIN_STAGE_ENABLE ZB_PIN('B', 0)
/* The enable counts only while this keeps changing, as it does about once a millisecond. */
#define ZB_PIN_KEEP_ALIVE ZB_PIN('B', 1)

/* TIM2's channel 3: a square wave with the period of a block, which an RC makes a triangle. */
#define ZB_PIN_DITHER ZB_PIN('B', 10)
/* The range's number, in binary. */
#define ZB_PIN_RANGE_0 ZB_PIN('E', 7)
#define ZB_PIN_RANGE_1 ZB_PIN('E', 8)
#define ZB_PIN_RANGE_2 ZB_PIN('E', 9)
/* High holds the cell's voltage, and low tracks it. */
#define ZB_PIN_HOLD ZB_PIN('E', 10)
/* A bridge in the plug of the pack's sensor pulls this high. */
#define ZB_PIN_PACK_SENSOR_PRESENT ZB_PIN('E', 11)

/* The cell's number from 0, in binary. The selector takes it when the enable rises while CLEAR is
 * high, and it must stay for 10 microseconds more. */
#define ZB_PIN_CELL_0 ZB_PIN('C', 6)
#define ZB_PIN_CELL_1 ZB_PIN('C', 7)
#define ZB_PIN_CELL_2 ZB_PIN('C', 8)
#define ZB_PIN_CELL_3 ZB_PIN('C', 9)
/* High connects that cell. The pin floats in reset, so the board must pull it down. */
#define ZB_PIN_SELECTOR_ENABLE ZB_PIN('C', 10)
/* An input: high only while the enable is low and the circuit finds every switch open. */
#define ZB_PIN_SELECTOR_CLEAR ZB_PIN('C', 11)

/* CAN1, to an isolated transceiver. */
#define ZB_PIN_CAN_RX ZB_PIN('D', 0)
#define ZB_PIN_CAN_TX ZB_PIN('D', 1)

/* An ILI9341 display on SPI2. LCD_DATA is low for a command; select and reset are active low. */
#define ZB_PIN_LCD_SCK ZB_PIN('B', 13)
#define ZB_PIN_LCD_MOSI ZB_PIN('B', 15)
#define ZB_PIN_LCD_SELECT ZB_PIN('B', 12)
#define ZB_PIN_LCD_DATA ZB_PIN('B', 14)
#define ZB_PIN_LCD_RESET ZB_PIN('D', 8)

/* The buttons and the LEDs are active high. */
#define ZB_PIN_BUTTON ZB_PIN('A', 0)
#define ZB_PIN_BUTTON_PREVIOUS ZB_PIN('E', 2)
#define ZB_PIN_BUTTON_NEXT ZB_PIN('E', 3)
#define ZB_PIN_BUTTON_LESS ZB_PIN('E', 4)
#define ZB_PIN_BUTTON_MORE ZB_PIN('E', 5)
#define ZB_PIN_LED_READY ZB_PIN('D', 12)
#define ZB_PIN_LED_OUTPUT ZB_PIN('D', 13)
#define ZB_PIN_LED_FAULT ZB_PIN('D', 14)

#endif
