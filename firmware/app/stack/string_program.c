#include "string_program.h"

#include "app_private.h"
#include "guard/guard_private.h"
#include "programs/known_answers.h"
#include "units.h"
#include "zb/scaled.h"

enum {
    /* The core's ticks. */
    TENTH_TICKS = 80,
    BLOCK_TICKS = ZB_TENTHS * TENTH_TICKS,
    TICK_HZ = ZB_TIMER_HZ / ZB_SAMPLE_TICKS_MAX / ZB_BLOCK_SAMPLES * BLOCK_TICKS,
    FASTEST_TICKS = 256, /* about the time from an edge to the first sample that is used */

    /* 174 steps a second. A conversion comes every 30 slots, and so meets every phase of a step. */
    SLOTS = ZB_SWITCH_SLOTS,
    STEP_SLOTS = 43,

    /* The sensor's noise would pass for a quick relaxation, so the core gets the current as
     * straight lines, each fitted to the tenths that stay this near their mean: over three times
     * the noise. */
    LINE_SUM = 5 * ZB_TENTH_SAMPLES,
    LINE_VARIANCE_PARTS = 8, /* Such a line leaves about one such part of a tenth's variance. */
    SWITCHING_TENTHS = 3,    /* from a switch's command, which are in no line */
    /* Ripple is the second difference of three sums of HALF tenths, 1.3 ms apart. At 100 Hz its
     * mean size is RIPPLE_PERCENT of the amplitude. The bound keeps a load's jumps out of it. */
    HALF = ZB_TENTHS / 2,
    RIPPLE_SPACING = 20,
    RIPPLE_PERCENT = 42,
    RIPPLE_MAX_SUM = 200 * HALF * ZB_TENTH_SAMPLES,
    /* A cell's inductance is not in the fit, so a voltage is skipped if the current jumped within
     * these many tenths of it. 10 A of ripple on a 100 A sensor moves by half as much. */
    JUMP_SUM = 12 * ZB_TENTH_SAMPLES,
    SKIP_BEFORE = 2,
    SKIP_AFTER = 1,

    VOLTAGE_SHIFT = 8,
    VOLTAGE_NOISE = 1 << VOLTAGE_SHIFT, /* a code, for an assumed 85 uV and the rounding */
    LOWEST_CYCLES_X2 = 3,               /* a point needs one and a half periods */
    DECADE_POINTS = 5,
};

/* In ticks, from 398 Hz down. */
static const uint32_t PERIODS[DECADE_POINTS] = {3014, 4777, 7571, 12000, 19019};

static zb_error prepare(zb_run *run, const zb_body *body, zb_plan *plan)
{
    (void)run;
    const zb_string_burst *settings = &body->string_burst;
    const uint32_t ms = settings->duration_ms != 0 ? settings->duration_ms : ZB_STRING_USUAL_MS;
    if (ms < ZB_STRING_MIN_MS || ms > ZB_STRING_MAX_MS) {
        return ZB_ERROR_ARGUMENT;
    }
    *plan = (zb_plan){
        .sample_ticks = ZB_SAMPLE_TICKS_MAX,
        .samples_per_slot = ZB_BLOCK_SAMPLES / SLOTS,
        .blocks = ms * (TICK_HZ / BLOCK_TICKS) / 1000 + ZB_LTC_TAPS_BLOCKS,
        .lowest_ua = settings->listen ? 0 : -1, /* The stage knows how much. */
    };
    return ZB_ERROR_NONE;
}

/* After these the switch is off, and the taps are tested again. One that opens keeps its voltage on
 * the filter's capacitor, so no reading would show it. */
static uint32_t measured_blocks(const zb_run *run)
{
    return run->plan.blocks - ZB_LTC_TAPS_BLOCKS;
}

static uint32_t prime_up_to(uint32_t number)
{
    for (uint32_t factor = 2; factor * factor <= number; factor++) {
        if (number % factor == 0) {
            number--;
            factor = 1;
        }
    }
    return number;
}

/* Euler's criterion, which gives the Legendre sequence without a table. */
static bool is_residue(uint32_t number, uint32_t prime)
{
    uint32_t power = 1;
    for (uint32_t exponent = prime / 2; exponent != 0; exponent /= 2) {
        power = exponent % 2 != 0 ? power * number % prime : power;
        number = number * number % prime;
    }
    return power == 1;
}

/* Until now, the last result has been left as it was. */
static zb_error begin(zb_run *run)
{
    zb_string_memory *memory = run->memory;
    const zb_stack *stack = run->sensing_memory;
    const uint32_t blocks = measured_blocks(run);
    zb_clear(memory, offsetof(zb_string_memory, broadband));
    memory->summary.settings =
        (zb_string_burst){blocks * 1000 / (TICK_HZ / BLOCK_TICKS), !zb_drives(run)};
    memory->summary.cell_count = stack->ltc.cell_count;
    memory->prime = prime_up_to((blocks - ZB_SWITCH_TEST_BLOCKS) * SLOTS / STEP_SLOTS);
    memory->sums = (zb_interval){INT32_MAX, INT32_MIN};
    for (uint32_t cell = 0; cell < stack->ltc.cell_count; cell++) {
        /* A current that is seen late is the same as voltages that are. */
        const uint32_t ns = zb_ltc_delay_ns(&stack->ltc, cell) + run->spec->sensor_delay_ns;
        memory->delays[cell] = (ns * (TICK_HZ / 100000) + 5000) / 10000;
        memory->summary.voltage_uv[cell] = ZB_LTC_CODE_UV * stack->ltc.codes[cell];
    }
    const zb_broadband_config config = {
        .duration = blocks * BLOCK_TICKS,
        .conversions = blocks / ZB_LTC_CYCLE_BLOCKS,
        .fastest = FASTEST_TICKS,
        .cell_count = stack->ltc.cell_count,
        .delays = memory->delays,
        .cells = memory->cells,
        .slot_count = ZB_LTC_SLOTS,
        .slots = memory->slots,
    };
    return (zb_error)zb_broadband_init(&memory->broadband, &config);
}

static int32_t sum_at(const zb_stack *stack, uint32_t tenth)
{
    return stack->sums[tenth % ZB_TENTHS_KEPT];
}

/* Whether a switch was told to move in one of the `count` tenths up to this one. */
static bool was_switched(const zb_stack *stack, uint32_t tenth, uint32_t count)
{
    int32_t edges = 0;
    while (count-- > 0) {
        edges |= stack->edges[tenth-- % ZB_TENTHS_KEPT];
    }
    return edges != 0;
}

static zb_timed_current current_at(uint32_t tenth, int32_t sum_q6)
{
    return (zb_timed_current){tenth * TENTH_TICKS + TENTH_TICKS / 2,
                              sum_q6 * (1 << (ZB_CODE_SHIFT - 6)) / ZB_TENTH_SAMPLES -
                                  ZB_FULL_SCALE};
}

/* Adds the ends of the least-squares line from `*tenth` on, and returns how many points that is. */
static uint32_t add_line(zb_string_memory *memory, const zb_stack *stack, uint32_t *tenth,
                         uint32_t end, zb_timed_current *points)
{
    const uint32_t first = *tenth;
    const int32_t origin = sum_at(stack, first);
    int32_t count = 1, total = 0, moment = 0;
    end = was_switched(stack, first, SWITCHING_TENTHS) ? first + 1 : end;
    while (++*tenth < end && stack->edges[*tenth % ZB_TENTHS_KEPT] == 0) {
        const int32_t value = sum_at(stack, *tenth) - origin;
        if (zb_size(value * count - total) > LINE_SUM * count) {
            break;
        }
        total += value;
        moment += value * count++;
    }
    memory->sums = zb_including(memory->sums, origin);
    if (count > HALF) {
        const int32_t bend = origin - 2 * sum_at(stack, first + 1) + sum_at(stack, first + 2);
        memory->bend_power += (uint32_t)(bend * bend);
        memory->bends++;
    }
    const int32_t mean_q6 = 64 * origin + 64 * total / count;
    const int32_t rise_q6 = 3 * 64 * (2 * moment - (count - 1) * total) / (count * (count + 1));
    points[0] = current_at(first, mean_q6 - rise_q6);
    points[count > 1] = current_at(*tenth - 1, mean_q6 + rise_q6);
    return count > 1 ? 2 : 1;
}

static void note_ripple(zb_string_memory *memory, const zb_stack *stack, uint32_t first)
{
    const uint32_t count = 2 * RIPPLE_SPACING + HALF;
    if (!was_switched(stack, first + count - 1, count + SWITCHING_TENTHS)) {
        int32_t bend = 0;
        for (uint32_t tenth = first; tenth < first + HALF; tenth++) {
            bend += sum_at(stack, tenth) - 2 * sum_at(stack, tenth + RIPPLE_SPACING) +
                    sum_at(stack, tenth + 2 * RIPPLE_SPACING);
        }
        memory->ripple_sum += (uint32_t)zb_lesser(zb_size(bend), RIPPLE_MAX_SUM);
        memory->ripples++;
    }
}

static bool is_near_a_jump(const zb_stack *stack, uint32_t instant)
{
    for (uint32_t tenth = instant - SKIP_BEFORE; tenth <= instant + SKIP_AFTER; tenth++) {
        if (was_switched(stack, tenth, 2) ||
            zb_size(sum_at(stack, tenth) - sum_at(stack, tenth - 1)) > JUMP_SUM) {
            return true;
        }
    }
    return false;
}

static void note_resistance(zb_string_memory *memory, const zb_ltc *ltc, int32_t current)
{
    const int32_t rise = memory->last_current != 0 ? current - memory->last_current : 0;
    memory->last_current = current;
    memory->current_power += (int64_t)rise * rise;
    for (uint32_t cell = 0; cell < ltc->cell_count; cell++) {
        memory->products[cell] += (int64_t)rise * (ltc->codes[cell] - memory->last_codes[cell]);
        memory->last_codes[cell] = ltc->codes[cell];
    }
}

/* The conversion that began a cycle ago, and the current up to half a block ago. */
static zb_status push(const zb_run *run, zb_string_memory *memory, const zb_stack *stack)
{
    const uint32_t end = ZB_TENTHS * (run->blocks + 1);
    const uint32_t began = end - ZB_TENTHS * ZB_LTC_CYCLE_BLOCKS;
    zb_timed_current currents[ZB_TENTHS * ZB_LTC_CYCLE_BLOCKS];
    uint32_t count = 0;
    for (uint32_t tenth = began - HALF; tenth < end - HALF;) {
        count += add_line(memory, stack, &tenth, end - HALF, &currents[count]);
    }
    note_ripple(memory, stack, began);
    if (memory->sums.least < ZB_RAIL_CODES * ZB_TENTH_SAMPLES ||
        memory->sums.most > (ZB_CODE_MAX - ZB_RAIL_CODES) * ZB_TENTH_SAMPLES) {
        return ZB_ERR_CLIPPED;
    }
    int32_t voltages[ZB_MONITOR_CELLS] = {0};
    for (uint32_t cell = 0; cell < stack->ltc.cell_count; cell++) {
        /* The core skips a slot's other cells with its first. */
        const bool skip = cell < ZB_LTC_SLOTS &&
                          is_near_a_jump(stack, began + memory->delays[cell] / TENTH_TICKS);
        voltages[cell] =
            skip ? ZB_BROADBAND_SKIP : (stack->ltc.codes[cell] << VOLTAGE_SHIFT) - ZB_FULL_SCALE;
    }
    note_resistance(memory, &stack->ltc,
                    sum_at(stack, began + memory->delays[0] / TENTH_TICKS + HALF));
    const uint32_t time = began * TENTH_TICKS;
    return zb_broadband_push(&memory->broadband, currents, count, &time, voltages, 1);
}

static void on_block(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    (void)samples;
    zb_string_memory *memory = run->memory;
    zb_stack *stack = run->sensing_memory;
    const uint32_t played = run->blocks + ZB_SETPOINT_LEAD;
    const bool plays =
        zb_drives(run) && played >= ZB_SWITCH_TEST_BLOCKS && played < measured_blocks(run);
    stack->ltc.wants_taps |= run->blocks == measured_blocks(run);
    for (uint32_t slot = 0; slot < SLOTS; slot++) {
        if (plays && memory->slots_left-- == 0) {
            memory->slots_left = STEP_SLOTS - 1;
            memory->level =
                is_residue(++memory->step % memory->prime, memory->prime) ? ZB_SWITCH_ON : 0;
        }
        setpoints[slot] = plays ? memory->level : 0;
    }
    const zb_status status =
        stack->is_fresh && run->blocks < measured_blocks(run) ? push(run, memory, stack) : ZB_OK;
    if (status == ZB_OK) {
        return;
    }
    /* A current beyond its limit clips too, and the guard may need only a second look at it. */
    const zb_error breach =
        stack->has_output ? zb_limits_check(&run->guard, stack->sound_codes) : ZB_ERROR_NONE;
    if (breach != ZB_ERROR_NONE) {
        zb_run_trip(run, breach);
    } else {
        zb_run_end(run, (zb_error)status);
    }
}

/* Of a tenth's sum. A second difference has six times as much. */
static zb_scaled sum_variance(const zb_string_memory *memory)
{
    return zb_ratio((int64_t)memory->bend_power, 6LL * (memory->bends + 1));
}

/* The mean size of noise is 0.8 of its rms. */
static uint32_t ripple_ma(const zb_string_memory *memory, int64_t span_ua)
{
    const zb_scaled mean = zb_ratio(memory->ripple_sum, memory->ripples + 1);
    const zb_scaled noise = zb_scaled_mul(sum_variance(memory), zb_ratio(6 * HALF * 64, 100));
    const zb_scaled power = zb_scaled_sub(zb_scaled_norm(mean), noise);
    const zb_scaled sum_ma =
        zb_ratio(span_ua, 10LL * RIPPLE_PERCENT * HALF * ZB_TENTH_SAMPLES * (ZB_CODE_MAX + 1));
    return power.re <= 0
               ? 0
               : (uint32_t)zb_scaled_to_fixed(zb_scaled_mul(zb_scaled_sqrt(power), sum_ma), 0);
}

/* Of a voltage sample: the chip's own, and the current's through the cell. The rough resistance is
 * in the chip's codes over a tenth's sum. */
static uint32_t noise_of(const zb_string_memory *memory, uint32_t cell)
{
    const zb_scaled resistance =
        zb_ratio(memory->products[cell] * (1 << VOLTAGE_SHIFT), memory->current_power + 1);
    const zb_scaled current = zb_scaled_mul(sum_variance(memory), zb_ratio(1, LINE_VARIANCE_PARTS));
    const zb_scaled variance = zb_scaled_add(zb_scaled_from(VOLTAGE_NOISE * VOLTAGE_NOISE, 0, 0),
                                             zb_scaled_mul(zb_scaled_norm(resistance), current));
    return (uint32_t)zb_scaled_to_fixed(zb_scaled_sqrt(variance), 0);
}

static uint32_t period_of(uint32_t from_the_top)
{
    uint32_t period = PERIODS[from_the_top % DECADE_POINTS];
    for (uint32_t decade = 0; decade < from_the_top / DECADE_POINTS; decade++) {
        period *= 10;
    }
    return period;
}

static zb_status add_points(zb_run *run, zb_string_memory *memory, uint32_t cell, zb_result *result)
{
    zb_status status =
        zb_broadband_fit(&memory->broadband, cell, noise_of(memory, cell), &memory->model);
    memory->summary.misfit_ppm[cell] = memory->model.misfit_ppm;
    const zb_scaled sign = zb_scaled_from(memory->summary.reversed ? -1 : 1, 0, 0);
    for (uint32_t n = memory->summary.points_per_cell; status == ZB_OK && n-- > 0;) {
        zb_broadband_point point;
        status = zb_broadband_at(&memory->model, period_of(n), &point);
        result->points[result->point_count++] =
            zb_point_from(&run->signal, zb_ratio(TICK_HZ, period_of(n)),
                          zb_scaled_mul(point.impedance, sign), point.sigma);
    }
    return status;
}

static zb_error finish(zb_run *run, zb_result *result)
{
    zb_string_memory *memory = run->memory;
    zb_string_summary *summary = &memory->summary;
    const zb_stack *stack = run->sensing_memory;
    if (stack->ltc.open_taps != 0) {
        return ZB_ERROR_OPEN_TAP;
    }
    /* Only the ratio of the two spans counts, and the sensor's whole span may not fit. */
    const int64_t span_ua = zb_pack_span_ua(run->spec);
    run->signal.voltage.span /= 2;
    run->signal.current.span = (int32_t)(span_ua / 2);
    while (summary->points_per_cell < ZB_STRING_POINTS_MAX &&
           period_of(summary->points_per_cell) <=
               2 * BLOCK_TICKS * measured_blocks(run) / LOWEST_CYCLES_X2) {
        summary->points_per_cell++;
    }
    int64_t products = 0;
    for (uint32_t cell = 0; cell < summary->cell_count; cell++) {
        products += memory->products[cell];
    }
    summary->reversed = products < 0;
    summary->expected_ua = zb_drives(run) ? stack->switches.expected_ua : 0;
    summary->swing_ua = run->stage->swing_ua(run, summary->expected_ua);
    summary->load_swing_ma = (uint32_t)((memory->sums.most - memory->sums.least) * span_ua /
                                        (1000 * ZB_TENTH_SAMPLES * (ZB_CODE_MAX + 1)));
    summary->ripple_ma = ripple_ma(memory, span_ua);
    result->points = memory->points;
    zb_status status = ZB_OK;
    for (uint32_t cell = 0; status == ZB_OK && cell < summary->cell_count; cell++) {
        status = add_points(run, memory, cell, result);
    }
    result->summary.string_summary = *summary;
    return (zb_error)status;
}

const zb_program zb_string_program = {
    .start_type = ZB_MSG_START_STRING,
    .summary_type = ZB_MSG_STRING_SUMMARY,
    .summary_size = sizeof(zb_string_summary),
    .prepare = prepare,
    .on_block = on_block,
    .finish = finish,
    .begin = begin,
    .known_answer = zb_string_known_answer,
};
