/* One output from start to result, whatever its kind, and the reading that comes before it.
 *
 * Only `sampler`, and what it calls, runs in the interrupt. The interrupt owns the program's
 * state while `sampler` is set; the main loop owns it otherwise. */
#ifndef ZB_RUN_H
#define ZB_RUN_H

#include "parts/part.h"
#include "sensing/sensing.h"
#include "stream.h"
#include "zb/burst.h"
#include "zb/decimator.h"

enum {
    ZB_POINTS_MAX = 128
};

typedef struct zb_pack_sensor zb_pack_sensor;

typedef struct {
    zb_body summary;
    uint32_t point_count;
    zb_point *points; /* `room`, unless the program's finish has more of them elsewhere */
    zb_point room[ZB_POINTS_MAX];
} zb_result;

/* Takes block number run->blocks, and writes the set-points for ZB_SETPOINT_LEAD blocks later. */
typedef void (*zb_sampler)(zb_run *run, const zb_codes *samples, zb_setpoint *setpoints);

/* A kind of output. Each has a file in programs/, a place in zb_app's union and a line in
 * requests.c. */
struct zb_program {
    zb_message_type start_type;
    zb_message_type summary_type;
    uint32_t summary_size; /* the least that is sent */
    /* Checks the settings, and fills run->memory and the plan. */
    zb_error (*prepare)(zb_run *run, const zb_body *settings, zb_plan *plan);
    zb_sampler on_block;
    /* Called from the main loop, with the stage off, if the output ended without an error. */
    zb_error (*finish)(zb_run *run, zb_result *result);
    /* Only with a monitor chip: once that has been read, just before the first block. */
    zb_error (*begin)(zb_run *run);
    /* Of one that the button may start: see known_answers.h. */
    zb_status (*known_answer)(void *memory, uint32_t *crc);
    bool needs_absolute_voltage;  /* rather than a range's */
    bool shows_each_sensor_alone; /* so the pack's steady current is not added to its stream */
};

struct zb_run {
    zb_guard guard;
    zb_board *board;
    zb_board_spec *spec;
    const zb_limits *limits;
    const zb_stage *stage;
    const zb_sensing *sensing;
    zb_pack_sensor *sensor; /* NULL unless the last probe found one plugged in */
    zb_part *parts;
    void *stage_memory;
    void *sensing_memory;
    void *memory; /* the program's */
    const zb_program *program;
    zb_sampler on_block; /* the program's, unless its prepare picks a quicker one */
    zb_plan plan;
    uint32_t wanted_range;  /* from 1, if the program's prepare insists on one */
    zb_burst *burst;        /* if the program's prepare has set one up */
    uint32_t blocks_before; /* of the attempts that clipped */
    zb_state state;
    uint32_t number;
    uint32_t started_ms;
    uint32_t renewed_ms;
    zb_reading before;
    zb_reading reading;
    int32_t pack_before_ua; /* the pack sensor's part of each */
    int32_t pack_ua;
    uint32_t reading_count; /* of probes that gave one */
    uint32_t part_count;
    uint32_t blocks_seen; /* by the main loop, at blocks_seen_ms */
    uint32_t blocks_seen_ms;
    bool hosted;  /* started by a host, which must keep it alive */
    bool refused; /* `error` is that of a start that was refused since, and not of this run */
    bool probing;
    bool in_background; /* the probe is one that nobody waits for */
    bool wants_probe;   /* one that begins after the run has */
    bool stalled;       /* the last sampling did, so `reading` may be old */

    /* Shared with the interrupt. */
    volatile zb_sampler sampler;
    volatile uint32_t error; /* the first zb_error of this run */
    volatile uint32_t fault; /* the latch: the first cause of a shutdown since it was cleared */
    volatile uint32_t blocks;
    volatile uint32_t busiest_ticks; /* of its blocks, if the driver times them */
    uint32_t cycles;                 /* of the processor, if the driver counts them */
    bool counting;                   /* until the poll in which it ends has been counted */
    volatile uint32_t probe_blocks;
    volatile uint32_t voltage_sum;
    volatile uint32_t current_sum;

    const zb_board_spec *design; /* has the scales of INFO, whatever the reference */
    zb_board_spec signal;        /* has the scales and the calibration of the program's samples */
    zb_ranging_report ranging;
    zb_body request; /* that started the run */
    zb_voltmeter voltmeter;
    uint32_t reference_uv; /* its last reading, or 0 */
    bool reference_is_bad; /* and the scales follow it */
    /* A selector's next step towards wanted_cell. It sets connected_cell, and returns a fault that
     * keeps it from going on. A board with one cell is always on it, and never calls this. */
    zb_error (*change_cell)(zb_run *run, uint32_t now_ms);
    void *selector_memory;
    zb_string_settings string;
    uint32_t cell_count; /* that a selector reaches */
    /* These count from 0, and are 0 without a selector. */
    uint32_t connected_cell; /* or ZB_CELLS_MAX on the way from one to another */
    uint32_t cell;           /* of the current or last run */
    uint32_t wanted_cell;    /* by the current or last probe */
    uint32_t read_cell;      /* of `reading`, or ZB_CELLS_MAX if none could be read */
    bool cell_chosen;        /* by whoever started the run, who did not just get the first */
    zb_leads leads;          /* of that run's cell */
    zb_stream stream;
    zb_result result;
};

/* `spec` begins as a copy of the design. */
void zb_run_init(zb_run *run, zb_board *board, const zb_board_spec *design, zb_board_spec *spec,
                 const zb_limits *limits, void *memory);
/* Only while nothing is sampled. */
void zb_run_measure_reference(zb_run *run);
/* Begins reading a cell with the stage off, unless the board is sampling already. `reading` is
 * fresh once `probing` is false. */
void zb_run_probe(zb_run *run, uint32_t cell);
/* The same while idle, but any other probe or a start ends it at once, and so does give_way. */
void zb_run_probe_in_background(zb_run *run, uint32_t cell);
void zb_run_give_way(zb_run *run);
/* Whether these settings would be accepted under these limits. Only while idle. */
zb_error zb_run_rehearse(zb_run *run, const zb_program *program, const zb_body *settings,
                         const zb_limits *limits, zb_plan *plan);
/* A refusal leaves the last result as it was. `choice` is a cell counted from 1, or 0 for none. */
zb_error zb_run_start(zb_run *run, const zb_program *program, const zb_body *settings, bool hosted,
                      uint32_t choice);
/* Turns the output off, and keeps the first cause. A probe goes on. Safe from the interrupt too. */
void zb_run_end(zb_run *run, zb_error cause);
/* The same, but a probe ends too, and no output starts again until the latch is cleared. */
void zb_run_trip(zb_run *run, zb_error cause);
void zb_run_clear_fault(zb_run *run);
/* For a stage: plans the run again, for a cell's voltage in this interval. */
zb_error zb_run_plan_again(zb_run *run, zb_interval voltage);
/* Whether the cell, as read before the run, allows it. If so, the guard is armed. */
zb_error zb_run_check_cell(zb_run *run);
/* Sets a decimator up to stream ZB_STREAM_RATE_HZ / divider samples a second, from sampling at
 * ZB_SAMPLE_TICKS_MAX. Feed it with zb_decimator_push_codes, and drain it at the end. */
zb_error zb_run_stream_from(zb_run *run, zb_decimator *decimator, uint32_t divider);
/* Moves the run on, as far as ZB_STATE_FINISHING; whoever sends the result makes it idle. */
void zb_run_poll(zb_run *run, uint32_t now_ms);

#endif
