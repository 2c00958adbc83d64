/* What the start button will measure, as the other four have set it. It begins from the stored
 * burst, which also gives every setting that has no item. The choices are never stored. */
#ifndef ZB_MENU_H
#define ZB_MENU_H

#include "run/run.h"
#include "screen.h"

typedef enum {
    ZB_METHOD_BURST,
    ZB_METHOD_SQUARE,
    ZB_METHOD_SINE,
} zb_method;

/* From left to right. The screen has room for four. */
typedef enum {
    ZB_ITEM_METHOD,
    ZB_ITEM_AMPLITUDE,
    ZB_ITEM_FREQUENCY,
    ZB_ITEM_CELL, /* only with a selector */
    ZB_ITEM_COUNT,
} zb_item;

typedef struct {
    zb_burst_settings stored; /* that it began from */
    uint32_t item;            /* the zb_item that less and more change */
    uint32_t method;
    uint32_t amplitude_ua;
    uint32_t chip_rate_millihz; /* of a burst */
    uint32_t lowest_millihz;    /* of a sweep */
    uint32_t cell;              /* from 1, or 0 until one is chosen, which gives the first */
    bool has_cells;
} zb_menu;

/* Goes back to the stored burst if that has changed, and returns whether it did. */
bool zb_menu_follow(zb_menu *menu, const zb_burst_settings *stored);
/* Its cell, counted from 0. */
uint32_t zb_menu_position(const zb_menu *menu);
void zb_menu_press(zb_menu *menu, zb_key key, const zb_limits *limits);
void zb_menu_show(const zb_menu *menu, zb_screen *screen);
/* Fills in the settings for the program that it returns. */
const zb_program *zb_menu_request(const zb_menu *menu, zb_body *request);

#endif
