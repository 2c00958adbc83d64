/* Keeps an ILI9341 display up with a screen, one short transfer at a time. */
#ifndef ZB_ILI9341_H
#define ZB_ILI9341_H

#include "board.h"
#include "screen.h"

enum {
    /* The most that is painted in one turn of the main loop: two lines of the screen. */
    ZB_SLICE_PIXELS = 2 * ZB_COLUMNS * ZB_TILE_WIDTH
};

/* All zeros is a display that is held in reset. */
typedef struct {
    uint32_t step;
    uint32_t stepped_ms;
    uint32_t pause_ms; /* that the controller needs after that step */
    bool lit;
    zb_span span;  /* being sent, */
    uint32_t line; /* from this line of its pixels on */
    union {
        uint8_t bytes[2 * ZB_SLICE_PIXELS];
        zb_pixel pixels[ZB_SLICE_PIXELS];
    } out;
} zb_ili9341;

/* Starts the next transfer, if there is one and the display can take it. It never waits. */
void zb_ili9341_poll(zb_ili9341 *display, zb_screen *screen, const zb_panel_parts *parts,
                     zb_board *board, uint32_t now_ms);

#endif
