/* The guard's work on a block in which nothing happens, inline because there are so many. */
#ifndef ZB_GUARD_PRIVATE_H
#define ZB_GUARD_PRIVATE_H

#include "guard.h"

static inline bool zb_within(zb_window window, uint32_t code)
{
    return code - window.low <= window.span;
}

static inline bool zb_drives_both(zb_setpoint setpoint)
{
    return setpoint >> 16 != 0 && (setpoint & 0xFFFF) != 0;
}

/* Codes of the DAC beyond its dead band, negative for a discharge. */
static inline int32_t zb_guard_drive(const zb_guard *guard, zb_setpoint setpoint)
{
    const bool discharge = setpoint >> 16 != 0;
    const int32_t beyond = (int32_t)(discharge ? setpoint >> 16 : setpoint) - guard->dead_band;
    const int32_t size = beyond > 0 ? beyond : 0;
    return discharge ? -size : size;
}

/* Takes a block's last sample and the set-point just written. If it returns false it has changed
 * nothing, and the block needs zb_guard_inspect. */
static inline bool zb_guard_pass(zb_guard *guard, uint32_t block, zb_codes codes,
                                 zb_setpoint setpoint)
{
    int32_t *expected = &guard->least[block % ZB_SETPOINT_LEAD];
    const int32_t load = (int32_t)(codes >> 16) - *expected;
    const uint32_t tolerance = (uint32_t)guard->tolerance;
    const uint32_t margins = (codes - guard->quiet_low) | (guard->quiet_high - codes);
    if ((margins & 0x80008000u) != 0 || !zb_within(guard->windows[2], *guard->thermistor) ||
        (uint32_t)(load - guard->load) + tolerance > 2 * tolerance || zb_drives_both(setpoint)) {
        return false;
    }
    const int32_t drive = zb_guard_drive(guard, setpoint);
    guard->load = load;
    guard->moved += (uint32_t)drive;
    guard->latest = codes;
    *expected = (drive * guard->gain_q16) >> 16;
    return true;
}

#endif
