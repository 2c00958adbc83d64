#include "guard_private.h"

#include "units.h"

enum {
    VOLTAGE,
    CURRENT,
    TEMPERATURE
};

enum {
    /* A bad block adds this to its channel's score and a good one takes 1 off, so that a limit
     * which only the crests of a wave pass is still seen. */
    STRIKE = 4,
    TAIL_SAMPLES = 24,      /* the stage and the filters have settled on a set-point this old */
    LOOK_AHEAD_BLOCKS = 64, /* more than two turns of the main loop */
    THERMISTOR_LAST_MDEGC = ZB_THERMISTOR_FIRST_MDEGC +
        (ZB_THERMISTOR_POINTS - 1) * ZB_THERMISTOR_STEP_MDEGC,
};

/* The first rule that is broken names the fault. set_bounds follows this order. */
static const struct {
    zb_error error;
    uint8_t channel;
    bool is_upper;
    uint8_t strikes;
} RULES[ZB_GUARD_RULES] = {
    {ZB_ERROR_REVERSED_CELL, VOLTAGE, false, 2},  {ZB_ERROR_NO_CELL, VOLTAGE, false, 2},
    {ZB_ERROR_OVERCURRENT, CURRENT, false, 2},    {ZB_ERROR_OVERCURRENT, CURRENT, true, 2},
    {ZB_ERROR_UNDERVOLTAGE, VOLTAGE, false, 2},   {ZB_ERROR_OVERVOLTAGE, VOLTAGE, true, 2},
    {ZB_ERROR_THERMISTOR, TEMPERATURE, false, 2}, {ZB_ERROR_THERMISTOR, TEMPERATURE, true, 2},
    {ZB_ERROR_TOO_COLD, TEMPERATURE, false, 2},   {ZB_ERROR_TOO_HOT, TEMPERATURE, true, 2},
};

static const zb_window EMPTY = {.low = ZB_CODE_MAX + 1, .span = 0};

static void set_bounds(zb_guard *guard, const zb_limits *limits, bool dummy_load)
{
    const int32_t bounds[ZB_GUARD_RULES] = {
        ZB_REVERSED_UV,
        dummy_load ? INT32_MIN : ZB_NO_CELL_UV,
        -limits->current_max_ua,
        limits->current_max_ua,
        dummy_load ? INT32_MIN : limits->voltage_min_uv,
        dummy_load ? ZB_DUMMY_MAX_UV : limits->voltage_max_uv,
        ZB_THERMISTOR_FIRST_MDEGC,
        THERMISTOR_LAST_MDEGC,
        limits->temperature_min_mdegc,
        limits->temperature_max_mdegc,
    };
    for (uint32_t rule = 0; rule < ZB_GUARD_RULES; rule++) {
        guard->bounds[rule] = bounds[rule];
    }
}

static int32_t size_of(int32_t value)
{
    return value < 0 ? -value : value;
}

static int32_t peak_ua(const zb_plan *plan)
{
    return plan->highest_ua > -plan->lowest_ua ? plan->highest_ua : -plan->lowest_ua;
}

static int32_t value_of(const zb_guard *guard, uint32_t channel, uint32_t code)
{
    if (channel == TEMPERATURE) {
        return zb_temperature_mdegc(guard->spec, code);
    }
    const zb_reading reading = zb_reading_from(guard->spec, 16 * code, 16 * code);
    return channel == VOLTAGE ? reading.voltage_uv : reading.current_ua;
}

static bool breaks(const zb_guard *guard, uint32_t rule, int32_t value)
{
    return RULES[rule].is_upper ? value > guard->bounds[rule] : value < guard->bounds[rule];
}

/* The lowest code that is past the rule's bound, in the direction in which codes rise. */
static uint32_t crossing(const zb_guard *guard, uint32_t rule, bool broken_above)
{
    uint32_t code = 0;
    for (uint32_t step = ZB_CODE_MAX + 1; step > 0; step /= 2) {
        const uint32_t tried = code + step - 1;
        if (tried <= ZB_CODE_MAX &&
            breaks(guard, rule, value_of(guard, RULES[rule].channel, tried)) != broken_above) {
            code += step;
        }
    }
    return code;
}

static zb_window window_of(const zb_guard *guard, uint32_t channel)
{
    uint32_t low = 0;
    uint32_t end = ZB_CODE_MAX + 1;
    for (uint32_t rule = 0; rule < ZB_GUARD_RULES; rule++) {
        if (RULES[rule].channel == channel) {
            const bool broken_above = RULES[rule].is_upper != (channel == TEMPERATURE);
            const uint32_t code = crossing(guard, rule, broken_above);
            end = broken_above && code < end ? code : end;
            low = !broken_above && code > low ? code : low;
        }
    }
    return end > low ? (zb_window){low, end - 1 - low} : EMPTY;
}

/* With debounce, only a rule whose channel has had its strikes counts. */
static zb_error judge(zb_guard *guard, const int32_t values[ZB_GUARD_CHANNELS], bool debounce)
{
    for (uint32_t rule = 0; rule < ZB_GUARD_RULES; rule++) {
        const uint32_t channel = RULES[rule].channel;
        const bool due = !debounce || guard->scores[channel] > STRIKE * (RULES[rule].strikes - 1u);
        if (due && breaks(guard, rule, values[channel])) {
            guard->breach = (zb_breach){values[channel], guard->bounds[rule]};
            return RULES[rule].error;
        }
    }
    return ZB_ERROR_NONE;
}

static uint32_t blocks_in(const zb_plan *plan, int32_t seconds)
{
    return (uint32_t)((int64_t)seconds * (ZB_TIMER_HZ / ZB_BLOCK_SAMPLES) / plan->sample_ticks);
}

zb_error zb_guard_check_plan(const zb_board_spec *spec, const zb_limits *limits,
                             const zb_plan *plan)
{
    if (peak_ua(plan) == 0) {
        return ZB_ERROR_NONE;
    }
    if (spec->sink_only && plan->highest_ua > 0) {
        return ZB_ERROR_SINK_ONLY;
    }
    if (peak_ua(plan) > limits->output_max_ua) {
        return ZB_ERROR_OUTPUT_LIMIT;
    }
    if (plan->blocks > blocks_in(plan, limits->duration_max_s) - LOOK_AHEAD_BLOCKS) {
        return ZB_ERROR_DURATION;
    }
    const int64_t ua_blocks =
        (int64_t)size_of(plan->mean_ua) * plan->blocks + (int64_t)peak_ua(plan) * LOOK_AHEAD_BLOCKS;
    const int64_t limit = (int64_t)limits->charge_max_mc * blocks_in(plan, 1000);
    return ua_blocks > limit ? ZB_ERROR_CHARGE : ZB_ERROR_NONE;
}

static int32_t codes_of(int32_t value, int32_t span)
{
    return (int32_t)((int64_t)value * (ZB_CODE_MAX + 1) / span);
}

static void choose_path(zb_guard *guard)
{
    guard->doubt = (uint32_t)guard->jump | guard->scores[VOLTAGE] | guard->scores[CURRENT] |
                   guard->scores[TEMPERATURE];
    const bool calm = guard->slots == 1 && !guard->doubt;
    const zb_window voltage = guard->windows[VOLTAGE];
    const zb_window current = guard->windows[CURRENT];
    const zb_codes low = voltage.low | current.low << 16;
    guard->quiet_low = calm ? low : ZB_CODE_MAX + 1;
    guard->quiet_high = low + (voltage.span | current.span << 16);
}

zb_error zb_guard_arm(zb_guard *guard, const zb_limits *limits, const zb_plan *plan,
                      zb_reading cell)
{
    const zb_board_spec *spec = guard->spec;
    const int32_t third_ua = peak_ua(plan) / 3;
    const int32_t load = codes_of(cell.current_ua - spec->current.zero, spec->current.span);
    const int64_t per_coulomb =
        (int64_t)(ZB_CODE_MAX + 1) * 1000 * blocks_in(plan, 1000) / spec->setpoint.span;
    *guard = (zb_guard){
        .board = guard->board,
        .spec = spec,
        .thermistor = guard->thermistor,
        .tolerance = codes_of(third_ua > limits->tolerance_ua ? third_ua : limits->tolerance_ua,
                              spec->current.span),
        .load = load,
        .first_load = load,
        .marked_current = load,
        .marked_load = load,
        .dead_band = codes_of(-spec->setpoint.zero, spec->setpoint.span),
        .gain_q16 = (int32_t)(((int64_t)spec->setpoint.span << 16) / spec->current.span),
        .slots = ZB_BLOCK_SAMPLES / plan->samples_per_slot,
        .tail_slots = (TAIL_SAMPLES + plan->samples_per_slot - 1) / plan->samples_per_slot,
        .per_coulomb = per_coulomb,
        .charge_limit = limits->charge_max_mc * per_coulomb / 1000 -
                        LOOK_AHEAD_BLOCKS * codes_of(peak_ua(plan), spec->setpoint.span),
        .block_limit = blocks_in(plan, limits->duration_max_s) - LOOK_AHEAD_BLOCKS,
    };
    set_bounds(guard, limits, plan->dummy_load);
    for (uint32_t channel = 0; channel < ZB_GUARD_CHANNELS; channel++) {
        guard->windows[channel] = window_of(guard, channel);
    }
    choose_path(guard);
    if (plan->dummy_load && cell.voltage_uv > ZB_DUMMY_IDLE_UV) {
        guard->breach = (zb_breach){cell.voltage_uv, ZB_DUMMY_IDLE_UV};
        return ZB_ERROR_NOT_A_DUMMY;
    }
    const int32_t values[] = {cell.voltage_uv, cell.current_ua,
                              value_of(guard, TEMPERATURE, *guard->thermistor)};
    return judge(guard, values, false);
}

static zb_error check_limits(zb_guard *guard, zb_codes last)
{
    const uint32_t codes[] = {last & 0xFFFF, last >> 16, *guard->thermistor};
    bool struck = false;
    for (uint32_t channel = 0; channel < ZB_GUARD_CHANNELS; channel++) {
        if (!zb_within(guard->windows[channel], codes[channel])) {
            guard->scores[channel] += STRIKE;
            struck = true;
        } else if (guard->scores[channel] > 0) {
            guard->scores[channel]--;
        }
    }
    if (!struck) {
        return ZB_ERROR_NONE;
    }
    int32_t values[ZB_GUARD_CHANNELS];
    for (uint32_t channel = 0; channel < ZB_GUARD_CHANNELS; channel++) {
        values[channel] = value_of(guard, channel, codes[channel]);
    }
    return judge(guard, values, true);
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
    if (2 * size_of(current - guard->marked_current) >= guard->tolerance) {
        guard->marked_current = current;
        guard->marked_load = load;
    } else if (size_of(load - guard->marked_load) > 2 * guard->tolerance) {
        guard->load = guard->marked_load;
        suspect(guard, load);
    }
}

/* To a sensor of the whole current, a broken stage looks like a load that switched. So when the
 * current jumps, the stage goes off for one block. If that brings the current back to the load as
 * it was, the jump was the stage's doing. */
static zb_error check_following(zb_guard *guard, uint32_t turn, int32_t current, bool *resume)
{
    if (guard->jump != 0) {
        if (!guard->spec->senses_whole_current ||
            2 * size_of(current - guard->load) < size_of(guard->jump)) {
            return ZB_ERROR_NOT_FOLLOWING;
        }
        guard->load = guard->marked_load = guard->marked_current = current;
        guard->jump = 0;
        *resume = true;
        return ZB_ERROR_NONE;
    }
    const int32_t most = guard->slots == 1 ? guard->least[turn] : guard->most[turn];
    const int32_t load = clamp(guard->load, current - most, current - guard->least[turn]);
    if (size_of(load - guard->load) > guard->tolerance) {
        suspect(guard, load);
        return ZB_ERROR_NONE;
    }
    guard->load = load;
    if (guard->slots > 1) {
        check_smooth_wave(guard, current);
    }
    return ZB_ERROR_NONE;
}

static zb_error note_setpoints(zb_guard *guard, uint32_t turn, const zb_setpoint *setpoints)
{
    int32_t least = INT32_MAX;
    int32_t most = INT32_MIN;
    int32_t sum = 0;
    for (uint32_t slot = 0; slot < guard->slots; slot++) {
        if (zb_drives_both(setpoints[slot])) {
            return ZB_ERROR_SETPOINT;
        }
        const int32_t drive = zb_guard_drive(guard, setpoints[slot]);
        sum += drive;
        if (slot + guard->tail_slots >= guard->slots) {
            least = drive < least ? drive : least;
            most = drive > most ? drive : most;
        }
    }
    guard->least[turn] = (least * guard->gain_q16) >> 16;
    guard->most[turn] = (most * guard->gain_q16) >> 16;
    guard->moved += (uint32_t)(sum / (int32_t)guard->slots);
    return ZB_ERROR_NONE;
}

zb_error zb_guard_inspect(zb_guard *guard, uint32_t block, const zb_codes *samples,
                          const zb_setpoint *setpoints, bool *resume)
{
    const uint32_t turn = block % ZB_SETPOINT_LEAD;
    guard->latest = samples[ZB_BLOCK_SAMPLES - 1];
    zb_error error = check_limits(guard, samples[ZB_BLOCK_SAMPLES - 1]);
    /* Past its limit the current may be on a rail, where it follows nothing. */
    const bool readable = zb_within(guard->windows[CURRENT], samples[ZB_BLOCK_SAMPLES - 1] >> 16);
    if (error == ZB_ERROR_NONE && (readable || guard->jump != 0)) {
        error = check_following(guard, turn, final_current(samples), resume);
    }
    if (error == ZB_ERROR_NONE) {
        error = note_setpoints(guard, turn, setpoints);
    }
    choose_path(guard);
    return error;
}

zb_error zb_guard_poll(zb_guard *guard, uint32_t blocks)
{
    const uint32_t moved = guard->moved;
    guard->charge += (int32_t)(moved - guard->moved_seen);
    guard->moved_seen = moved;
    if (guard->charge > guard->charge_limit || guard->charge < -guard->charge_limit) {
        return ZB_ERROR_CHARGE;
    }
    if (blocks > guard->block_limit) {
        return ZB_ERROR_DURATION;
    }
    /* A sensor of the board's own current has no load to follow, however slowly. */
    const bool crept = size_of(guard->load - guard->first_load) > guard->tolerance;
    return crept && !guard->spec->senses_whole_current ? ZB_ERROR_NOT_FOLLOWING : ZB_ERROR_NONE;
}

int32_t zb_guard_charge_mc(const zb_guard *guard)
{
    return guard->charge == 0 ? 0 : (int32_t)(1000 * guard->charge / guard->per_coulomb);
}
