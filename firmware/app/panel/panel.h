/* The front panel of a board that has a display and four keys beside its start button.
 * zb_app_add_panel, in app.h, sets it to work.
 *
 * A whole screen takes 234 ms to send, yet drawing must delay neither the guard's interrupt nor the
 * main loop, which has to toggle the keep-alive pin every 2 ms. So it runs only in the main loop,
 * uses no interrupt and masks none, and does one small job a turn. It never reads from the display,
 * so one that is missing or stuck changes no measurement. */
#ifndef ZB_PANEL_H
#define ZB_PANEL_H

#include "ili9341.h"
#include "menu.h"
#include "nyquist.h"
#include "run/standalone.h"
#include "text.h"

enum {
    ZB_PANEL_KEYS_MS = 10,     /* between looks at the keys */
    ZB_PANEL_REFRESH_MS = 250, /* between updates of the numbers */
    ZB_PANEL_PROBE_MS = 500,   /* without a reading, after which an idle board makes one */
};

typedef struct {
    zb_part part;
    zb_panel_parts parts;
    zb_button keys[ZB_KEY_COUNT];
    uint32_t looked_ms;
    uint32_t refreshed_ms;
    uint32_t sampled_ms;  /* when the cell was last being read, for anyone */
    uint32_t old_reading; /* the number of the last one before an output */
    uint32_t situation;   /* the state, error and fault that the screen has */
    uint32_t read_choice; /* the menu's cell, when the panel last made a reading */
    uint32_t plotted_run;
    uint32_t outdated; /* a bit for each part of the screen */
    zb_text warning;
    zb_menu menu;
    zb_nyquist plot;
    zb_screen screen;
    zb_ili9341 display;
} zb_panel;

#endif
