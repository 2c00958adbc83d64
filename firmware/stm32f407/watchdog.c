/* The independent watchdog: 1.02 s, or 0.70 to 1.93 s over its oscillator's tolerance. That is the
 * shortest setting that outlasts the erase of a settings sector.
 *
 * That is far too long for a power stage to run unwatched. So on a board with a keep-alive pin,
 * every feed also toggles that pin, and the board ends the current when the edges stop. */
#include <stddef.h>

#include "drivers.h"
#include "registers/iwdg.h"

void zb_watchdog_init(void)
{
#ifdef ZB_PIN_KEEP_ALIVE
    zb_pin_output(ZB_PIN_KEEP_ALIVE);
#endif
    ZB_IWDG->KR = ZB_IWDG_KR_KEY_START;
    ZB_IWDG->KR = ZB_IWDG_KR_KEY_UNLOCK;
    ZB_IWDG->PR = ZB_IWDG_PR_PR_DIV8;
    ZB_IWDG->RLR = ZB_IWDG_RLR_RL(4095u);
    while (ZB_IWDG->SR != 0) {
    }
    ZB_IWDG->KR = ZB_IWDG_KR_KEY_FEED;
}

#ifdef ZB_PIN_KEEP_ALIVE

#define OVERDUE_MS 3u /* before the board's own lapse, which would look like an open lead */
#define GRACE_MS 600u

static volatile uint32_t fed_ms;

static void keep_alive(void)
{
    static bool high;
    high = !high;
    zb_pin_write(ZB_PIN_KEEP_ALIVE, high);
    fed_ms = zb_board_millis(NULL);
}

bool zb_watchdog_is_starved(void)
{
    return zb_board_millis(NULL) - fed_ms >= OVERDUE_MS && zb_pin_read(ZB_PIN_STAGE_ENABLE);
}

/* Three tones and a load can take a burst's calculation to 50 M instructions, which is too near the
 * watchdog's shortest time. With the stage off, the main loop may therefore stay away longer. */
void zb_watchdog_tick(void)
{
    const uint32_t away_ms = zb_board_millis(NULL) - fed_ms;
    if (away_ms == GRACE_MS && !zb_pin_read(ZB_PIN_STAGE_ENABLE)) {
        ZB_IWDG->KR = ZB_IWDG_KR_KEY_FEED;
    }
}

#endif

void zb_board_feed_watchdog(zb_board *board)
{
    (void)board;
#ifdef ZB_PIN_KEEP_ALIVE
    keep_alive();
#endif
    ZB_IWDG->KR = ZB_IWDG_KR_KEY_FEED;
}
