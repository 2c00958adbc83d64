#include "bleed.h"

#include "units.h"

enum {
    FIT_PERCENT = 10, /* by which an amplitude that is asked for may miss the one that is given */
    /* The resistor's tolerance, its heating and the leads explain a current this far from the
     * nominal one. The set-points follow it that far and no farther, or a fault would drag them
     * along and the guard would see none. */
    PLAUSIBLE_PERCENT = 15,
    /* The current has settled if it moved this little, which is five times the worst noise, over
     * two time constants of the filter. */
    SETTLED_CODES = 20,
    SETTLED_SAMPLES = 6,
    SHORTED_UA = 100000, /* ten times the sensor's worst offset */
};

static int32_t current_at(const zb_board_spec *spec, int32_t voltage_uv)
{
    const int32_t mohm = (int32_t)spec->bleed_mohm;
    return voltage_uv / mohm * 1000 + voltage_uv % mohm * 1000 / mohm;
}

static bool is_near(int64_t value, int64_t least, int64_t most, int32_t percent)
{
    return 100 * value >= (100 - percent) * least && 100 * value <= (100 + percent) * most;
}

void zb_bleed_expect(zb_bleed *bleed, const zb_board_spec *spec, int32_t least_uv, int32_t most_uv)
{
    *bleed = (zb_bleed){.on_ua = current_at(spec, least_uv), .most_ua = current_at(spec, most_uv)};
}

zb_error zb_bleed_fit(zb_bleed *bleed, uint32_t shares, uint32_t *amplitude_ua)
{
    const int64_t asked_ua = (int64_t)shares * *amplitude_ua;
    const uint32_t given_ua = (uint32_t)bleed->on_ua / shares;
    if (asked_ua != 0 && !is_near(asked_ua, bleed->on_ua, bleed->most_ua, FIT_PERCENT)) {
        bleed->misfit = (zb_breach){(int32_t)*amplitude_ua, (int32_t)given_ua};
        return ZB_ERROR_FIXED_CURRENT;
    }
    *amplitude_ua = given_ua;
    return ZB_ERROR_NONE;
}

zb_error zb_bleed_check_mean(zb_bleed *bleed, int32_t mean_ua)
{
    if (mean_ua > bleed->most_ua) {
        bleed->misfit = (zb_breach){mean_ua, bleed->most_ua};
        return ZB_ERROR_FIXED_CURRENT;
    }
    return ZB_ERROR_NONE;
}

zb_error zb_bleed_begin(zb_bleed *bleed, int32_t idle_ua)
{
    bleed->idle_ua = idle_ua;
    return idle_ua < -SHORTED_UA ? ZB_ERROR_SWITCH_SHORTED : ZB_ERROR_NONE;
}

int32_t zb_bleed_meter(zb_bleed *bleed, int32_t mean_ua)
{
    bleed->owed_ua += mean_ua < bleed->on_ua ? mean_ua : bleed->on_ua;
    if (mean_ua == 0 || bleed->owed_ua < bleed->on_ua) {
        return 0;
    }
    bleed->owed_ua -= bleed->on_ua;
    return bleed->on_ua;
}

void zb_bleed_follow(zb_bleed *bleed, const zb_board_spec *spec, const zb_codes *samples,
                     zb_setpoint *setpoints, uint32_t slots)
{
    const zb_codes last = samples[ZB_BLOCK_SAMPLES - 1];
    const zb_reading now = zb_reading_from(spec, 16 * (last & 0xFFFF), 16 * (last >> 16));
    const int32_t nominal_ua = current_at(spec, now.voltage_uv);
    const int32_t measured_ua = bleed->idle_ua - now.current_ua;
    const uint32_t moved = (last >> 16) - (samples[ZB_BLOCK_SAMPLES - 1 - SETTLED_SAMPLES] >> 16);
    if (moved + SETTLED_CODES <= 2 * SETTLED_CODES && measured_ua > SHORTED_UA &&
        is_near(measured_ua, nominal_ua, nominal_ua, PLAUSIBLE_PERCENT)) {
        bleed->on_ua = measured_ua;
        bleed->sum_ua += measured_ua;
        bleed->readings++;
    }
    const zb_setpoint on = zb_setpoint_for(spec, -bleed->on_ua);
    for (uint32_t slot = 0; slot < slots; slot++) {
        setpoints[slot] = setpoints[slot] != 0 ? on : 0;
    }
}

int32_t zb_bleed_measured_ua(const zb_bleed *bleed)
{
    return bleed->readings != 0 ? (int32_t)(bleed->sum_ua / bleed->readings) : bleed->on_ua;
}
