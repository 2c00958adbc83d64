/* The display's letters. */
#ifndef ZB_FONT_H
#define ZB_FONT_H

#include <stdint.h>

/* The codes after ASCII's. */
#define ZB_OHM "\177"
#define ZB_MICRO "\200"
#define ZB_DEGREE "\201"
#define ZB_PLUS_MINUS "\202"

enum {
    ZB_GLYPH_WIDTH = 8, /* with the gap to the next */
    ZB_GLYPH_LINES = 11,
    ZB_GLYPH_END = 131,
};

/* ZB_GLYPH_WIDTH characters, which are spaces where there is no ink. */
const char *zb_glyph_line(uint32_t code, uint32_t line);

#endif
