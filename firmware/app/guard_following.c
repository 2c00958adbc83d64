/* Finds an open lead or a stuck FET: a current that does not follow its set-points. */
#include "guard_private.h"

void zb_following_arm(zb_guard *guard, int32_t tolerance_ua, int32_t load_ua)
{
    const zb_scale scale = guard->spec->current;
    guard->tolerance = zb_codes_in(tolerance_ua, scale);
    guard->first_load = zb_codes_in(load_ua - scale.zero, scale);
    guard->load = guard->marked_load = guard->marked_current = guard->first_load;
}

static int32_t clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* The median of the last three samples, so that one spike counts for nothing. */
static int32_t final_current(const zb_codes *samples)
{
    const int32_t a = (int32_t)(samples[ZB_BLOCK_SAMPLES - 3] >> 16);
    const int32_t b = (int32_t)(samples[ZB_BLOCK_SAMPLES - 2] >> 16);
    return clamp((int32_t)(samples[ZB_BLOCK_SAMPLES - 1] >> 16), a < b ? a : b, a < b ? b : a);
}

static void suspect(zb_guard *guard, int32_t load)
{
    zb_board_enable_stage(guard->board, false);
    guard->jump = load - guard->load;
}

/* A smooth wave makes no jumps, so a current that stands still would pass for a load that mirrors
 * the set-point. */
static void check_smooth_wave(zb_guard *guard, int32_t current)
{
    const int32_t load = guard->load;
    if (2 * zb_size(current - guard->marked_current) >= guard->tolerance) {
        guard->marked_current = current;
        guard->marked_load = load;
    } else if (zb_size(load - guard->marked_load) > 2 * guard->tolerance) {
        guard->load = guard->marked_load;
        suspect(guard, load);
    }
}

/* To a sensor of the whole current, a broken stage looks like a load that switched. So when the
 * current jumps, the stage goes off for one block. If that brings the current back to the load as
 * it was, the jump was the stage's doing. */
zb_error zb_following_check(zb_guard *guard, const zb_drive *drive, const zb_codes *samples,
                            bool *resume)
{
    const int32_t current = final_current(samples);
    if (guard->jump != 0) {
        if (!guard->spec->senses_whole_current ||
            2 * zb_size(current - guard->load) < zb_size(guard->jump)) {
            return ZB_ERROR_NOT_FOLLOWING;
        }
        guard->load = guard->marked_load = guard->marked_current = current;
        guard->jump = 0;
        *resume = true;
        return ZB_ERROR_NONE;
    }
    const int32_t least = zb_guard_sensed(guard, guard->slots == 1 ? drive->mean : drive->least);
    const int32_t most = zb_guard_sensed(guard, guard->slots == 1 ? drive->mean : drive->most);
    const int32_t load = clamp(guard->load, current - most, current - least);
    if (zb_size(load - guard->load) > guard->tolerance) {
        suspect(guard, load);
        return ZB_ERROR_NONE;
    }
    guard->load = load;
    if (guard->slots > 1) {
        check_smooth_wave(guard, current);
    }
    return ZB_ERROR_NONE;
}

/* A sensor of the board's own current has no load to follow, however slowly. */
zb_error zb_following_poll(const zb_guard *guard)
{
    const bool crept = zb_size(guard->load - guard->first_load) > guard->tolerance;
    return crept && !guard->spec->senses_whole_current ? ZB_ERROR_NOT_FOLLOWING : ZB_ERROR_NONE;
}
