/* The board by itself: its button, its LEDs, and the stored schedule. */
#ifndef ZB_STANDALONE_H
#define ZB_STANDALONE_H

#include "run.h"

enum {
    ZB_DEBOUNCE_MS = 30,
    ZB_SCHEDULE_GAP_MS =
        2000 /* of rest before a scheduled burst, in which a host can get a word in */
};

typedef struct {
    uint32_t leds;
    bool pressed;
    uint32_t steady_ms; /* when the button last agreed with `pressed` */
    uint32_t busy_ms;   /* when a run was last under way */
    uint32_t began_ms;  /* when the last scheduled burst was due */
    bool begun;
} zb_standalone;

typedef enum {
    ZB_WISH_NONE,
    ZB_WISH_START,
    ZB_WISH_STOP,
    ZB_WISH_CLEAR,
} zb_wish;

/* Also after the schedule changes. A button that is down already counts for nothing. */
void zb_standalone_init(zb_standalone *standalone, zb_board *board);
/* Shows the run's state, and says what the button or the schedule wants done. */
zb_wish zb_standalone_poll(zb_standalone *standalone, const zb_run *run, uint32_t every_s,
                           uint32_t now_ms);

#endif
