/* The button and the LEDs. */
#include "drivers.h"

void zb_panel_init(void)
{
    zb_pin_input(ZB_PIN_BUTTON);
    zb_pin_output(ZB_PIN_LED_READY);
    zb_pin_output(ZB_PIN_LED_OUTPUT);
    zb_pin_output(ZB_PIN_LED_FAULT);
}

bool zb_board_button(zb_board *board)
{
    (void)board;
    return zb_pin_read(ZB_PIN_BUTTON);
}

void zb_board_show(zb_board *board, uint32_t leds)
{
    (void)board;
    zb_pin_write(ZB_PIN_LED_READY, leds & ZB_LED_READY);
    zb_pin_write(ZB_PIN_LED_OUTPUT, leds & ZB_LED_OUTPUT);
    zb_pin_write(ZB_PIN_LED_FAULT, leds & ZB_LED_FAULT);
}
