/* The pins of the cell selector. In a reset they float, and the board opens every switch. */
#include "drivers.h"

#ifdef ZB_PIN_SELECTOR_ENABLE

static void address(zb_board *board, uint32_t cell)
{
    (void)board;
    zb_pin_write(ZB_PIN_CELL_0, cell & 1u);
    zb_pin_write(ZB_PIN_CELL_1, cell & 2u);
    zb_pin_write(ZB_PIN_CELL_2, cell & 4u);
    zb_pin_write(ZB_PIN_CELL_3, cell & 8u);
    zb_delay_us(1); /* so that the slowest edge is over before the enable's */
}

static void enable(zb_board *board, bool on)
{
    (void)board;
    zb_pin_write(ZB_PIN_SELECTOR_ENABLE, on);
}

static bool is_clear(zb_board *board)
{
    (void)board;
    return zb_pin_read(ZB_PIN_SELECTOR_CLEAR);
}

void zb_selector_attach(zb_app *app)
{
    __attribute__((section(".ccm"))) static zb_selector selector;
    static const zb_selector_parts parts = {address, enable, is_clear};
    zb_pin_output(ZB_PIN_SELECTOR_ENABLE);
    zb_pin_output(ZB_PIN_CELL_0);
    zb_pin_output(ZB_PIN_CELL_1);
    zb_pin_output(ZB_PIN_CELL_2);
    zb_pin_output(ZB_PIN_CELL_3);
    zb_pin_input(ZB_PIN_SELECTOR_CLEAR);
    zb_app_add_selector(app, &selector, &parts);
}

#else

/* cppcheck-suppress constParameterPointer ; the other variant writes through it */
void zb_selector_attach(zb_app *app)
{
    (void)app;
}

#endif
