#include "text.h"

static void add_char(zb_text *text, char c)
{
    if (text->length < ZB_TEXT_MAX) {
        text->chars[text->length++] = c;
        text->chars[text->length] = '\0';
    }
}

void zb_text_add(zb_text *text, const char *words)
{
    while (*words != '\0') {
        add_char(text, *words++);
    }
}

static uint32_t power_of_ten(uint32_t exponent)
{
    uint32_t power = 1;
    while (exponent-- > 0) {
        power *= 10;
    }
    return power;
}

void zb_text_add_fixed(zb_text *text, int32_t value, uint32_t places, uint32_t decimals)
{
    const uint32_t dropped = power_of_ten(places - decimals);
    const uint32_t size =
        ((value < 0 ? 0u - (uint32_t)value : (uint32_t)value) + dropped / 2) / dropped;
    const uint32_t one = power_of_ten(decimals);
    uint32_t weight = one;
    while (size / weight >= 10) {
        weight *= 10;
    }
    if (value < 0 && size != 0) {
        add_char(text, '-');
    }
    for (; weight > 0; weight /= 10) {
        add_char(text, (char)('0' + size / weight % 10));
        if (weight == one && decimals > 0) {
            add_char(text, '.');
        }
    }
}

static zb_text within(int32_t value, uint32_t places, uint32_t *decimals, uint32_t width)
{
    for (;; --*decimals) {
        zb_text number = {0};
        zb_text_add_fixed(&number, value, places, *decimals);
        if (number.length <= width || *decimals == 0) {
            return number;
        }
    }
}

void zb_text_add_within(zb_text *text, int32_t value, uint32_t places, uint32_t decimals,
                        uint32_t width)
{
    const zb_text number = within(value, places, &decimals, width);
    zb_text_add(text, number.chars);
}

void zb_text_add_short(zb_text *text, int32_t value, uint32_t places, uint32_t width)
{
    uint32_t decimals = places;
    const zb_text number = within(value, places, &decimals, width);
    for (uint32_t end = number.length; decimals > 0 && number.chars[end - 1] == '0'; end--) {
        decimals--;
    }
    zb_text_add_fixed(text, value, places, decimals);
}

void zb_text_add_hertz(zb_text *text, uint32_t millihz)
{
    zb_text_add_short(text, (int32_t)millihz, 3, millihz < 1000 ? 5 : 4);
    zb_text_add(text, " Hz");
}
