#include "tap.h"

_Static_assert(ZB_TIMER_HZ / ZB_SAMPLE_TICKS_MAX / (2 * ZB_FRONT_RATIO) == ZB_STREAM_RATE_HZ,
               "the decimator makes the protocol's rate");

zb_error zb_tap_init(zb_run *run, zb_decimator *tap, uint32_t divider)
{
    if (zb_decimator_init(tap, divider, zb_stream_write, &run->stream) != ZB_OK) {
        return ZB_ERROR_ARGUMENT;
    }
    return zb_stream_fits(ZB_STREAM_RATE_HZ / divider, zb_board_baud(run->board))
               ? ZB_ERROR_NONE
               : ZB_ERROR_LINK_TOO_SLOW;
}
