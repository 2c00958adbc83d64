#include "burst_program.h"

#include <stddef.h>

#include "hints.h"
#include "known_answers.h"
#include "units.h"
#include "zb/scaled.h"

_Static_assert((int)ZB_BANDS_MAX <= (int)ZB_POINTS_MAX, "every band needs a point");
_Static_assert((int)ZB_BLOCK_SAMPLES == (int)ZB_CODES_PER_CHIP, "a chip is whole blocks");

/* Blocks in a thousand seconds if a sample took one tick. */
static const uint32_t BLOCK_TICK_MILLIHZ = ZB_TIMER_HZ / ZB_BLOCK_SAMPLES * 1000u;

static bool in_range(const zb_burst_settings *settings, const zb_board_spec *spec)
{
    const int32_t most_ua = spec->widest.output_max_ua;
    return settings->sequence <= ZB_SEQUENCE_QRT && settings->drift <= ZB_DRIFT_NONE &&
           settings->chip_rate_millihz >= ZB_CHIP_RATE_MIN_MILLIHZ &&
           settings->chip_rate_millihz <= ZB_CHIP_RATE_MAX_MILLIHZ && settings->amplitude_ua > 0 &&
           settings->amplitude_ua <= (uint32_t)most_ua && settings->offset_ua >= -most_ua &&
           settings->offset_ua <= most_ua && settings->range <= spec->range_count;
}

static zb_error init_core(zb_run *run, const zb_burst_settings *settings, uint32_t blocks_per_chip)
{
    zb_burst_memory *memory = run->memory;
    const zb_burst_config config = {
        .kind = (zb_sequence_kind)settings->sequence,
        .prime = settings->prime,
        .input = ZB_INPUT_WATCHED_CODES,
        .samples_per_chip = blocks_per_chip * ZB_BLOCK_SAMPLES,
        .periods = settings->periods,
        /* The cell's settling to an offset is too much for the paper's method. */
        .drift = settings->drift == ZB_DRIFT_AUTO && settings->offset_ua != 0
                     ? ZB_DRIFT_FIT
                     : (zb_drift)settings->drift,
        .tap = settings->send_samples ? zb_stream_write : NULL,
        .tap_context = &run->stream,
    };
    return (zb_error)zb_burst_init(&memory->burst, &config);
}

static void lay_out_chips(zb_run *run, int32_t offset_ua, int32_t amplitude_ua)
{
    zb_burst_memory *memory = run->memory;
    const zb_sequence *sequence = &memory->burst.sequence;
    for (uint32_t n = 1; n <= 6; n++) {
        zb_burst_phase *phase = &memory->phases[n % 6];
        const int32_t step_ua = zb_sequence_at(sequence, n) * sequence->legendre[n] * amplitude_ua;
        for (int32_t symbol = -1; symbol <= 1; symbol++) {
            phase->levels[symbol + 1] = zb_setpoint_for(run->spec, offset_ua + symbol * step_ua);
        }
        phase->next = &memory->phases[(n + 1) % 6];
    }
    memory->half_level = memory->phases[0].levels[1];
    memory->phase = memory->phases;
    memory->symbol = sequence->legendre;
    memory->symbols_end = sequence->legendre + sequence->prime;
}

static inline zb_setpoint next_level(zb_burst_memory *memory)
{
    const int8_t *symbol = memory->symbol;
    const zb_burst_phase *phase = memory->phase;
    const zb_setpoint level = phase->levels[*symbol++ + 1];
    memory->symbol = symbol == memory->symbols_end ? memory->burst.sequence.legendre : symbol;
    memory->phase = phase->next;
    return level;
}

/* The core keeps its first error, and its finish returns that. */
EVERY_BLOCK static inline void push(const zb_run *run, zb_burst_memory *memory,
                                    const zb_codes *samples)
{
    if (!SELDOM(run->blocks < ZB_SETPOINT_LEAD)) {
        (void)zb_burst_push_codes(&memory->burst, samples, ZB_BLOCK_SAMPLES);
    }
}

static void on_block(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    zb_burst_memory *memory = run->memory;
    if (--memory->blocks_left == 0) {
        memory->level = next_level(memory);
        memory->blocks_left = memory->blocks_per_chip;
    }
    setpoints[0] = memory->level;
    push(run, memory, samples);
}

EVERY_BLOCK void zb_burst_on_chip(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    zb_burst_memory *memory = run->memory;
    setpoints[0] = next_level(memory);
    push(run, memory, samples);
}

/* For a switch, in two slots. Half of the current is off and then on, so that the guard finds the
 * current flowing at the block's end. A DST's zero chips come every third chip, so all that this
 * adds, aliases included, lies on multiples of a third of the chip rate: lines that it leaves out.
 */
EVERY_BLOCK static void on_block_by_halves(zb_run *run, const zb_codes *samples,
                                           zb_setpoint *setpoints)
{
    const zb_burst_memory *memory = run->memory;
    on_block(run, samples, setpoints);
    setpoints[1] = setpoints[0];
    if (setpoints[0] == memory->half_level) {
        setpoints[0] = 0;
    }
}

static zb_error lay_out(zb_run *run, const zb_burst_settings *settings, zb_plan *plan)
{
    if (!in_range(settings, run->spec)) {
        return ZB_ERROR_ARGUMENT;
    }
    /* The fewest blocks a chip that keep the sampling at 150 kHz or more. */
    const uint32_t rate = settings->chip_rate_millihz;
    const uint32_t blocks_per_chip = (BLOCK_TICK_MILLIHZ / ZB_SAMPLE_TICKS_MAX + rate - 1) / rate;
    const uint32_t block_rate = rate * blocks_per_chip;
    const zb_error error = init_core(run, settings, blocks_per_chip);
    if (error != ZB_ERROR_NONE) {
        return error;
    }
    if (settings->send_samples && !zb_stream_fits(2 * rate / 1000, zb_board_baud(run->board))) {
        return ZB_ERROR_LINK_TOO_SLOW;
    }

    zb_burst_memory *memory = run->memory;
    const int32_t amplitude_ua = (int32_t)settings->amplitude_ua;
    lay_out_chips(run, settings->offset_ua, amplitude_ua);
    memory->blocks_per_chip = blocks_per_chip;
    memory->blocks_left = 1;
    run->wanted_range = settings->range;
    run->burst = &memory->burst;
    if (blocks_per_chip == 1) {
        run->on_block = zb_burst_on_chip;
    }
    const uint32_t chips = settings->periods * memory->burst.sequence.length;
    *plan = (zb_plan){
        .sample_ticks = (BLOCK_TICK_MILLIHZ + block_rate / 2) / block_rate,
        .samples_per_slot = ZB_BLOCK_SAMPLES,
        .blocks = ZB_SETPOINT_LEAD + chips * blocks_per_chip,
        .lowest_ua = settings->offset_ua - amplitude_ua,
        .highest_ua = settings->offset_ua + amplitude_ua,
        .mean_ua = settings->offset_ua,
        .dummy_load = settings->dummy_load != 0,
    };
    memory->summary = (zb_burst_summary){
        .sequence = settings->sequence,
        .prime = settings->prime,
        .chip_ticks = plan->sample_ticks * ZB_BLOCK_SAMPLES * blocks_per_chip,
        .amplitude_ua = settings->amplitude_ua,
        .periods = settings->periods,
        .drift = settings->drift,
        .offset_ua = settings->offset_ua,
        .calibration = run->spec->calibration,
    };
    return ZB_ERROR_NONE;
}

static zb_error prepare(zb_run *run, const zb_body *body, zb_plan *plan)
{
    zb_burst_settings settings = body->burst_settings;
    zb_wave wave = {ZB_SHAPE_TERNARY, settings.offset_ua, settings.amplitude_ua,
                    settings.dummy_load != 0, false};
    zb_error error = run->stage->fit(run, &wave);
    settings.offset_ua = wave.offset_ua;
    settings.amplitude_ua = wave.amplitude_ua;
    if (error == ZB_ERROR_NONE) {
        error = lay_out(run, &settings, plan);
    }
    if (wave.by_halves) {
        run->on_block = on_block_by_halves;
        plan->samples_per_slot = ZB_BLOCK_SAMPLES / 2;
    }
    return error;
}

static void seek_tones(zb_burst *burst, int64_t period_ticks)
{
    const zb_scaled first = zb_ratio(ZB_TONE_MIN_HZ * period_ticks, ZB_TIMER_HZ);
    const zb_scaled last = zb_ratio(ZB_TONE_MAX_HZ * period_ticks, ZB_TIMER_HZ);
    zb_burst_seek_tones(burst, (uint32_t)zb_scaled_to_fixed(first, 0),
                        (uint32_t)zb_scaled_to_fixed(last, 0) + 1);
}

static void report_tones(const zb_run *run, int64_t period_ticks, zb_tone_report *reports)
{
    const zb_burst_memory *memory = run->memory;
    const zb_scaled line_millihz = zb_ratio(1000LL * ZB_TIMER_HZ, period_ticks);
    const zb_scaled sample_nv = zb_ratio(1000LL * run->signal.voltage.span, 2 * ZB_FULL_SCALE);
    zb_tone tones[ZB_TONES_MAX];
    for (uint32_t n = zb_burst_tones(&memory->burst, tones); n-- > 0;) {
        const zb_scaled line = zb_scaled_from(tones[n].line_q16, 0, -16);
        reports[n] = (zb_tone_report){
            (uint32_t)zb_scaled_to_fixed(zb_scaled_mul(line, line_millihz), 0),
            (uint32_t)zb_scaled_to_fixed(zb_scaled_mul(tones[n].peak, sample_nv), 0)};
    }
}

static zb_error finish(zb_run *run, zb_result *result)
{
    zb_burst_memory *memory = run->memory;
    const int64_t period_ticks =
        (int64_t)memory->summary.chip_ticks * memory->burst.sequence.length;
    seek_tones(&memory->burst, period_ticks);
    const zb_status status = zb_burst_finish(&memory->burst, &memory->spectrum);
    if (status != ZB_OK) {
        return (zb_error)status;
    }
    for (uint32_t i = 0; i < memory->spectrum.band_count; i++) {
        const zb_band *band = &memory->spectrum.bands[i];
        const zb_scaled frequency_hz =
            zb_ratio((int64_t)band->line_q16 * ZB_TIMER_HZ, period_ticks << 16);
        result->points[i] = zb_point_from(&run->signal, frequency_hz, band->impedance, band->sigma);
    }
    result->point_count = memory->spectrum.band_count;
    /* If the swing was not as planned, it is the lowest level that was not. */
    const int32_t planned_ua = (int32_t)memory->summary.amplitude_ua;
    const int32_t amplitude_ua = run->stage->swing_ua(run, 2 * planned_ua) / 2;
    memory->summary.offset_ua += planned_ua - amplitude_ua;
    memory->summary.amplitude_ua = (uint32_t)amplitude_ua;
    memory->summary.calibration.resistance_nohm = run->leads.resistance_nohm;
    memory->summary.calibration.inductance_ph = run->leads.inductance_ph;
    result->summary.burst_summary = memory->summary;
    result->summary.burst_summary.busiest_ppm =
        (uint32_t)((uint64_t)run->busiest_ticks * 1000000 / ZB_BLOCK_SAMPLES /
                   run->plan.sample_ticks);
    result->summary.burst_summary.quality = memory->spectrum.quality;
    report_tones(run, period_ticks, result->summary.burst_summary.tones);
    return ZB_ERROR_NONE;
}

const zb_program zb_burst_program = {
    .start_type = ZB_MSG_START_BURST,
    .summary_type = ZB_MSG_BURST_SUMMARY,
    .summary_size = offsetof(zb_burst_summary, tones),
    .prepare = prepare,
    .on_block = on_block,
    .finish = finish,
    .known_answer = zb_burst_known_answer,
};
