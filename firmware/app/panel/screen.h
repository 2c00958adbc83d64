/* What the display should show. There is no memory for its pixels, so this keeps a grid of tiles,
 * one character each, and works out a line of pixels when it is about to be sent. */
#ifndef ZB_SCREEN_H
#define ZB_SCREEN_H

#include <stdbool.h>

#include "font.h"

enum {
    ZB_COLUMNS = 40,
    ZB_ROWS = 20,
    ZB_TILE_WIDTH = ZB_GLYPH_WIDTH,
    ZB_TILE_HEIGHT = ZB_GLYPH_LINES + 1,
};

/* 5 bits of red, 6 of green and 5 of blue, with the bytes in the order in which they are sent. */
typedef uint16_t zb_pixel;

/* Each is an ink on a paper. */
typedef enum {
    ZB_STYLE_PLAIN,
    ZB_STYLE_LABEL,
    ZB_STYLE_GRID,
    ZB_STYLE_POINT,
    ZB_STYLE_HIGH_MARK,
    ZB_STYLE_LOW_MARK,
    ZB_STYLE_WARNING,
    ZB_STYLE_BAND,
    ZB_STYLE_BAND_LABEL,
    ZB_STYLE_CHOSEN,
    ZB_STYLE_PROGRESS,
    ZB_STYLE_FAULT,
} zb_style;

/* Tiles side by side. */
typedef struct {
    uint32_t row;
    uint32_t column;
    uint32_t count;
} zb_span;

/* Paints `count` pixels of the picture, from (x, y) of the screen to the right. */
typedef void (*zb_painter)(const void *picture, uint32_t x, uint32_t y, uint32_t count,
                           zb_pixel *pixels);

typedef struct {
    uint8_t code;
    uint8_t look; /* a zb_style in the low four bits, and a shape above them */
} zb_tile;

typedef struct {
    zb_tile tiles[ZB_ROWS][ZB_COLUMNS];
    uint64_t changed[ZB_ROWS]; /* a bit a column */
    zb_painter painter;
    const void *picture;
} zb_screen;

/* Blank, and all to be sent. */
void zb_screen_init(zb_screen *screen, zb_painter painter, const void *picture);
/* Fills the span with the words and then with spaces. */
void zb_screen_write(zb_screen *screen, zb_span span, const char *words, zb_style style);
/* The same at twice the size, over the span and the one below it. */
void zb_screen_write_large(zb_screen *screen, zb_span span, const char *words, zb_style style);
/* Leaves the span to the painter, whose picture has changed. */
void zb_screen_expose(zb_screen *screen, zb_span span);

/* Gives a span that has changed since it was last given, if there is one. */
bool zb_screen_take_change(zb_screen *screen, zb_span *span);
/* One of the span's ZB_TILE_HEIGHT lines of pixels. */
void zb_screen_paint(const zb_screen *screen, zb_span span, uint32_t line, zb_pixel *pixels);

zb_pixel zb_ink(zb_style style);
zb_pixel zb_paper(zb_style style);

#endif
