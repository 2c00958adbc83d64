/* One line of words and numbers, built from left to right. What does not fit is left off. */
#ifndef ZB_TEXT_H
#define ZB_TEXT_H

#include <stdint.h>

enum {
    ZB_TEXT_MAX = 40
};

/* All zeros is empty. */
typedef struct {
    uint32_t length;
    char chars[ZB_TEXT_MAX + 1];
} zb_text;

void zb_text_add(zb_text *text, const char *words);
/* value / 10^places, rounded to `decimals`, which is at most `places`, which is at most 9. */
void zb_text_add_fixed(zb_text *text, int32_t value, uint32_t places, uint32_t decimals);
/* The same, with fewer decimals if it would be wider than `width`. */
void zb_text_add_within(zb_text *text, int32_t value, uint32_t places, uint32_t decimals,
                        uint32_t width);
/* As many decimals as fit the width, less the zeros at their end. */
void zb_text_add_short(zb_text *text, int32_t value, uint32_t places, uint32_t width);
void zb_text_add_hertz(zb_text *text, uint32_t millihz);

#endif
