#include "run.h"

#include <stddef.h>

#include "units.h"

/* Keeps the compiler from moving memory accesses across a hand-over to or from the interrupt. */
#ifdef __GNUC__
#define HAND_OVER() __asm__ volatile("" ::: "memory")
#else
#define HAND_OVER()                                                                                \
    ((void)0) /* only the virtual board is built this way, and it has one thread                   \
               */
#endif

enum {
    PROBE_BLOCKS = 32, /* 21 ms: about one period of mains hum */
    STALL_MS = 200,
};

void zb_run_init(zb_run *run, zb_board *board, const zb_board_spec *spec, void *memory)
{
    run->board = board;
    run->spec = spec;
    run->memory = memory;
    zb_board_enable_stage(board, false);
}

static void start_sampling(zb_run *run, zb_sampler sampler, uint32_t ticks, uint32_t slot)
{
    run->blocks_seen_ms = zb_board_millis(run->board);
    run->stalled = false;
    HAND_OVER();
    run->sampler = sampler;
    zb_board_start(run->board, ticks, slot);
}

static void stop_sampling(zb_run *run)
{
    zb_board_enable_stage(run->board, false);
    zb_board_stop(run->board);
    run->sampler = NULL;
}

static void probe_block(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    uint32_t voltage = 0;
    uint32_t current = 0;
    for (uint32_t i = 0; i < ZB_BLOCK_SAMPLES; i++) {
        voltage += samples[i] & 0xFFFF;
        current += samples[i] >> 16;
    }
    setpoints[0] = 0;
    run->voltage_sum += voltage;
    run->current_sum += current;
    if (++run->probe_blocks == PROBE_BLOCKS) {
        stop_sampling(run);
    }
}

void zb_run_probe(zb_run *run)
{
    if (run->probing || run->state == ZB_STATE_RUNNING) {
        return;
    }
    run->probing = true;
    run->probe_blocks = 0;
    run->voltage_sum = 0;
    run->current_sum = 0;
    start_sampling(run, probe_block, ZB_SAMPLE_TICKS_MAX, ZB_BLOCK_SAMPLES);
}

zb_error zb_run_start(zb_run *run, const zb_program *program, const zb_body *settings)
{
    if (run->state != ZB_STATE_IDLE) {
        return ZB_ERROR_BUSY;
    }
    zb_plan plan;
    const zb_error error = program->prepare(run, settings, &plan);
    if (error != ZB_ERROR_NONE) {
        return error;
    }
    run->program = program;
    run->plan = plan;
    run->number++;
    run->state = ZB_STATE_CHECKING;
    run->error = ZB_ERROR_NONE;
    run->blocks = 0;
    run->part_count = 0;
    run->started_ms = run->renewed_ms = zb_board_millis(run->board);
    zb_stream_clear(&run->stream);
    zb_run_probe(run);
    return ZB_ERROR_NONE;
}

void zb_run_end(zb_run *run, zb_error cause)
{
    stop_sampling(run);
    if (run->error == ZB_ERROR_NONE &&
        (run->state == ZB_STATE_CHECKING || run->state == ZB_STATE_RUNNING)) {
        run->error = cause;
    }
}

static void output_block(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    run->latest = samples[ZB_BLOCK_SAMPLES - 1];
    run->program->on_block(run, samples, setpoints);
    if (zb_board_take_clipped(run->board)) {
        zb_run_end(run, ZB_ERROR_CLIPPED);
    }
    if (++run->blocks == run->plan.blocks) {
        stop_sampling(run);
    }
}

void zb_run_on_block(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints)
{
    const zb_sampler sampler = run->sampler;
    if (sampler != NULL) {
        sampler(run, samples, setpoints);
    }
}

static void end_probe(zb_run *run)
{
    const uint32_t count = run->probe_blocks * ZB_BLOCK_SAMPLES;
    run->probing = false;
    if (count > 0) {
        run->reading = zb_reading_from(run->spec, 16 * run->voltage_sum / count,
                                       16 * run->current_sum / count);
    }
}

static zb_error check_cell(zb_run *run)
{
    if (run->before.voltage_uv > run->spec->voltage_max_uv) {
        return ZB_ERROR_OVERVOLTAGE;
    }
    return zb_board_take_clipped(run->board) ? ZB_ERROR_CLIPPED : ZB_ERROR_NONE;
}

static void begin_output(zb_run *run)
{
    run->before = run->reading;
    if (run->error == ZB_ERROR_NONE) {
        run->error = check_cell(run);
    }
    if (run->error != ZB_ERROR_NONE) {
        run->state = ZB_STATE_FINISHING;
        return;
    }
    run->state = ZB_STATE_RUNNING;
    /* Before the interrupt can run, so that nothing here undoes its shutdown. The DACs rest. */
    zb_board_enable_stage(run->board, true);
    start_sampling(run, output_block, run->plan.sample_ticks, run->plan.samples_per_slot);
}

static void finish(zb_run *run)
{
    run->state = ZB_STATE_FINISHING;
    if (run->error == ZB_ERROR_NONE) {
        run->result.point_count = 0;
        run->error = run->program->finish(run, &run->result);
    }
    if (run->error == ZB_ERROR_NONE) {
        run->part_count =
            1 + (run->result.point_count + ZB_POINTS_PER_PART - 1) / ZB_POINTS_PER_PART;
    }
}

static void supervise(zb_run *run, uint32_t now_ms)
{
    const uint32_t blocks = run->probe_blocks + run->blocks;
    if (blocks != run->blocks_seen) {
        run->blocks_seen = blocks;
        run->blocks_seen_ms = now_ms;
    } else if (now_ms - run->blocks_seen_ms > STALL_MS) {
        zb_run_end(run, ZB_ERROR_SAMPLING_STALLED);
        run->stalled = true;
    }
    if (run->state == ZB_STATE_RUNNING && now_ms - run->renewed_ms > ZB_LEASE_MS) {
        zb_run_end(run, ZB_ERROR_HOST_SILENT);
    }
}

void zb_run_poll(zb_run *run, uint32_t now_ms)
{
    if (run->sampler != NULL) {
        supervise(run, now_ms);
        return;
    }
    HAND_OVER();
    if (run->probing) {
        end_probe(run);
    }
    if (run->state == ZB_STATE_CHECKING) {
        begin_output(run);
    } else if (run->state == ZB_STATE_RUNNING) {
        finish(run);
    }
}
