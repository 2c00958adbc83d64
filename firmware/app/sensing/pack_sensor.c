#include "pack_sensor.h"

#include "app_private.h"
#include "units.h"
#include "zb/scaled.h"

/* Of the ranges' block number `turn`. */
static const zb_codes *codes_of(const zb_ranges *ranges, uint32_t turn)
{
    return &ranges->parts.pack_samples[turn % 2 * ZB_BLOCK_SAMPLES];
}

static void describe(const zb_run *run, zb_info *info)
{
    const zb_ranges *ranges = run->sensing_memory;
    zb_ranged.describe(run, info);
    info->senses_whole_current = ranges->parts.has_pack_sensor(run->board);
}

static uint32_t begin_probe(zb_run *run)
{
    const zb_ranges *ranges = run->sensing_memory;
    zb_pack_sensor *sensor = ranges->input;
    run->sensor = ranges->parts.has_pack_sensor(run->board) ? sensor : NULL;
    if (run->sensor == NULL) { /* the next one may be another */
        sensor->memory.now = (zb_learned_sensor){0};
    }
    sensor->probe_sum = 0;
    return zb_ranged.begin_probe(run);
}

static const zb_codes *probe(zb_run *run, const zb_codes *samples)
{
    const zb_ranges *ranges = run->sensing_memory;
    const zb_codes *codes = codes_of(ranges, ranges->turn);
    samples = zb_ranged.probe(run, samples);
    for (uint32_t i = 0; samples != NULL && run->sensor != NULL && i < ZB_BLOCK_SAMPLES; i++) {
        run->sensor->probe_sum += codes[i];
    }
    return samples;
}

static void end_probe(zb_run *run)
{
    zb_ranged.end_probe(run);
    run->pack_ua = 0;
    run->guard.pack_current = NULL;
    if (run->sensor != NULL) {
        const uint32_t code_q4 = 16 * run->sensor->probe_sum / run->probe_blocks / ZB_BLOCK_SAMPLES;
        run->sensor->code = (code_q4 + 8) / 16;
        run->guard.pack_current = &run->sensor->code;
        run->pack_ua = zb_pack_current_ua(run->spec, code_q4);
    }
}

static void keep_samples(void *context, const zb_pair *samples, uint32_t count)
{
    zb_pack_sensor *sensor = context;
    for (uint32_t i = 0; i < count; i++) {
        sensor->ring[sensor->written++ % ZB_STREAM_SIZE] = samples[i].voltage;
    }
}

/* cppcheck-suppress constParameterCallback ; zb_stream gives the signature */
static zb_pair add_samples(void *context, uint32_t index, zb_pair sample)
{
    const zb_pack_sensor *sensor = context;
    sample = zb_ranges_rescale(sensor->ranges, index, sample);
    sample.current += zb_times_q30(sensor->ring[index % ZB_STREAM_SIZE], sensor->factor_q30);
    return sample;
}

static zb_error join_burst(zb_run *run, zb_pack_sensor *sensor, zb_rescaling own)
{
    const zb_load_config config = {
        .weight = zb_ratio(zb_pack_span_ua(run->spec), run->spec->current.span),
        .tap = run->burst->config.tap != NULL ? keep_samples : NULL,
        .tap_context = sensor,
    };
    sensor->ranges->current.offset = own.offset;
    sensor->factor_q30 = own.factor_q30;
    sensor->written = 0;
    run->stream.also_written = &sensor->written;
    run->stream.rescale = add_samples;
    run->stream.context = sensor;
    return (zb_error)zb_burst_add_load(run->burst, &sensor->load, &config);
}

static zb_error begin(zb_run *run)
{
    const zb_error error = zb_ranged.begin(run);
    zb_pack_sensor *sensor = run->sensor;
    if (sensor == NULL) {
        run->ranging.sensor = ZB_SENSOR_ABSENT;
        return error;
    }
    sensor->listening = !zb_drives(run);
    sensor->least_sum = UINT32_MAX;
    sensor->most_sum = sensor->dither_sum = 0;
    for (uint32_t i = 0; i < ZB_BLOCK_SAMPLES; i++) {
        sensor->dither_sum += (uint32_t)sensor->ranges->dither[i];
    }
    run->ranging.sensor = sensor->listening ? ZB_SENSOR_USED : ZB_SENSOR_UNUSED;
    const zb_rescaling own =
        zb_current_rescaling(run, -run->spec->pack_zero_ua, zb_pack_span_ua(run->spec));
    if (sensor->listening) {
        sensor->ranges->current = own;
    }
    if (run->program->shows_each_sensor_alone) {
        sensor->ranges->current.offset = 0;
    }
    return run->burst != NULL && error == ZB_ERROR_NONE ? join_burst(run, sensor, own) : error;
}

/* The sensor's codes stand in for the board's own current, which is nil. */
APART static zb_codes listen(zb_run *run, const zb_codes *samples, const zb_codes *codes,
                             zb_setpoint *setpoints)
{
    zb_codes *block = run->sensor->listened;
    for (uint32_t i = 0; i < ZB_BLOCK_SAMPLES; i++) {
        block[i] = (samples[i] & 0xFFFF) | codes[i] << 16;
    }
    return (zb_ranges_play(run, block, setpoints) & 0xFFFF) | (zb_codes)ZB_CODE_MID << 16;
}

EVERY_BLOCK static zb_codes play(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    zb_pack_sensor *sensor = run->sensor;
    if (sensor != NULL) {
        const zb_ranges *ranges = sensor->ranges;
        const zb_codes *codes = codes_of(ranges, ranges->turn);
        const uint32_t sum = run->burst != NULL && run->blocks >= ZB_SETPOINT_LEAD
                                 ? zb_load_push_block(&sensor->load, codes) - sensor->dither_sum
                                 : zb_remove_dither(ranges->dither, 1, codes, sensor->block);
        sensor->block_sum = sum;
        sensor->least_sum = sum < sensor->least_sum ? sum : sensor->least_sum;
        sensor->most_sum = sum > sensor->most_sum ? sum : sensor->most_sum;
        sensor->code = zb_last_code(ranges, codes[ZB_BLOCK_SAMPLES - 1]);
        if (sensor->listening) {
            return listen(run, samples, codes, setpoints);
        }
    }
    return zb_ranges_play(run, samples, setpoints);
}

static void end(zb_run *run)
{
    zb_ranged.end(run);
    const zb_pack_sensor *sensor = run->sensor;
    if (sensor != NULL && sensor->most_sum >= sensor->least_sum) {
        const int64_t swing = sensor->most_sum - sensor->least_sum;
        run->ranging.pack_swing_ma = (uint32_t)(swing * zb_pack_span_ua(run->spec) /
                                                (1000 * ZB_BLOCK_SAMPLES * (ZB_CODE_MAX + 1)));
    }
}

zb_scaled zb_pack_sensor_weight(const zb_run *run, zb_scaled frequency_hz, zb_scaled *sigma)
{
    static const zb_sensor_fit UNLEARNED = {1000000, 15000, 0, 500000}; /* a slow Hall sensor */
    const zb_sensor_fit *learned = &run->sensor->memory.now.fit;
    const zb_sensor_fit *fit = learned->gain_ppm != 0 ? learned : &UNLEARNED;
    const zb_scaled per_ns = zb_scaled_mul(frequency_hz, zb_ratio(710, 113000000000)); /* 2 pi */
    const zb_scaled turn = zb_scaled_mul(per_ns, zb_scaled_from(0, fit->delay_ns, 0));
    /* To first order a delay is the same as a lag, and the second order is uncertain. */
    const zb_scaled unknown = zb_scaled_mul(per_ns, zb_scaled_from(fit->delay_sigma_ns, 0, 0));
    *sigma = zb_scaled_add(zb_ratio(fit->gain_sigma_ppm, 1000000),
                           zb_scaled_add(unknown, zb_scaled_norm(turn)));
    const zb_scaled weight =
        zb_scaled_mul(zb_ratio(zb_pack_span_ua(run->spec), run->spec->current.span),
                      zb_ratio(1000000, fit->gain_ppm));
    return zb_scaled_add(weight, zb_scaled_mul(weight, turn));
}

static int32_t nanoseconds(const zb_ranges *ranges, int32_t samples_q16)
{
    const int64_t ticks_q16 = (int64_t)samples_q16 * ranges->probe_ticks;
    return (int32_t)(ticks_q16 * 1000 / (ZB_TIMER_HZ / 1000000) / 65536);
}

static void learn(zb_run *run)
{
    zb_pack_sensor *sensor = run->sensor;
    zb_load_report fit;
    if (sensor == NULL || run->burst == NULL || zb_load_result(&sensor->load, &fit) != ZB_OK) {
        return;
    }
    run->ranging.sensor = fit.disagreed  ? ZB_SENSOR_DISAGREED
                          : fit.mattered ? ZB_SENSOR_USED
                                         : ZB_SENSOR_UNUSED;
    if (!fit.disagreed) {
        const zb_learned_sensor found = {
            {fit.gain_ppm, fit.gain_sigma_ppm, nanoseconds(sensor->ranges, fit.delay_q16),
             nanoseconds(sensor->ranges, fit.delay_sigma_q16)},
            {fit.shape_ppm, fit.shape_sigma_ppm},
        };
        zb_sensor_remember(&sensor->memory, &found);
    }
}

/* Flash stalls the processor, so this waits until nothing is sampled. A copy that fails leaves the
 * other one sound. */
static void store(zb_part *part, zb_app *app, uint32_t now_ms)
{
    zb_sensor_memory *memory = &((zb_pack_sensor *)part)->memory;
    if (app->run.state == ZB_STATE_IDLE && !app->run.probing && !app->settings_lost &&
        zb_sensor_save_due(memory, &app->settings.learned, now_ms)) {
        app->settings.learned = memory->now;
        (void)zb_settings_save(app->run.board, &app->settings);
    }
}

/* cppcheck-suppress constParameterCallback ; zb_part gives the signature */
static void reload(zb_part *part, zb_app *app)
{
    zb_pack_sensor *sensor = (zb_pack_sensor *)part;
    if (sensor->rated_ua != app->spec.pack_sensor_ua) {
        sensor->rated_ua = app->spec.pack_sensor_ua;
        sensor->memory.now = app->settings.learned;
    }
}

static void add_to_report(zb_part *part, const zb_run *run, zb_report *report)
{
    const zb_pack_sensor *sensor = (zb_pack_sensor *)part;
    report->before.current_ua += run->pack_before_ua;
    report->now.current_ua += zb_has_samples(run) && run->sensor != NULL
                                  ? zb_pack_current_ua(run->spec, 16 * sensor->code)
                                  : run->pack_ua;
    if (run->state == ZB_STATE_IDLE) {
        report->ranging.learned = sensor->memory.now.fit;
        report->shape = sensor->memory.now.shape;
    }
}

void zb_app_add_pack_sensor(zb_app *app, zb_pack_sensor *sensor)
{
    zb_clear(sensor, offsetof(zb_pack_sensor, load)); /* which the core sets up */
    sensor->ranges = app->run.sensing_memory;
    sensor->ranges->input = sensor;
    zb_sensing *sensing = &sensor->sensing;
    *sensing = zb_ranged;
    sensing->describe = describe;
    sensing->begin_probe = begin_probe;
    sensing->probe = probe;
    sensing->end_probe = end_probe;
    sensing->begin = begin;
    sensing->play = play;
    sensing->end = end;
    sensing->learn = learn;
    app->run.sensing = sensing;
    sensor->part = (zb_part){.poll = store, .reload = reload, .report = add_to_report};
    zb_app_add_part(app, &sensor->part);
}
