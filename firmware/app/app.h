/* The whole application. A chip's main() calls init and then poll for ever. */
#ifndef ZB_APP_H
#define ZB_APP_H

#include "link/link.h"
#include "panel/panel.h"
#include "parts/broadcast.h"
#include "parts/selector.h"
#include "programs/balance_program.h"
#include "programs/burst_program.h"
#include "programs/scope_program.h"
#include "programs/stream_program.h"
#include "programs/sweep_program.h"
#include "run/standalone.h"
#include "sensing/pack_sensor.h"
#include "settings/settings.h"
#include "stack/bleeding_program.h"
#include "stack/string_program.h"
#include "stages/bleed.h"

struct zb_app {
    zb_run run;
    zb_link link;
    zb_standalone standalone;
    const zb_board_spec *design;
    zb_board_spec spec; /* the design, with the stored calibration */
    zb_settings settings;
    bool settings_lost;
    uint32_t report_request; /* one that waits for a fresh reading, or 0 */
    uint32_t start_request;  /* the last request to start a run, and its answer */
    zb_error start_error;
    uint32_t answer_request; /* the last GET_ANSWER, whose repeats are not calculated again */
    zb_answer answer;
    union {
        zb_burst_memory burst;
        zb_balance_memory balance;
        zb_scope_memory scope;
        zb_stream_memory stream;
        zb_sweep_memory sweep;
        zb_string_memory string;
        zb_bleeding_summary bleeding;
    } memory;
};

typedef struct {
    zb_ranges ranges;
    zb_pack_sensor sensor;
    zb_bleed bleed;
} zb_ranging;

/* The spec must outlive the application. The board has DACs and direct sensing until it adds other
 * parts, straight after this. Each takes memory of its own, and links no code until it is added. */
void zb_app_init(zb_app *app, zb_board *board, const zb_board_spec *spec);

/* In place of the DACs, on a board whose spec has a bleed resistor. */
void zb_app_add_bleed(zb_app *app, zb_bleed *bleed);
/* In place of direct sensing, on a board whose spec has ranges. */
void zb_app_add_ranges(zb_app *app, zb_ranges *ranges, const zb_ranging_parts *parts);
/* After the ranges, if their parts have an input for it. */
void zb_app_add_pack_sensor(zb_app *app, zb_pack_sensor *sensor);
/* Those of the last three that the spec and the parts call for. It links all three. */
void zb_app_add_ranging(zb_app *app, zb_ranging *ranging, const zb_ranging_parts *parts);

/* In place of all those, on a board with a cell-monitor chip, whose DMA must reach `stack`. */
void zb_app_add_stack(zb_app *app, zb_stack *stack, const zb_monitor_parts *parts);

/* On a board that reaches the cells of a string one at a time. It connects the first. */
void zb_app_add_selector(zb_app *app, zb_selector *selector, const zb_selector_parts *parts);

/* On a board that can measure its converters' reference. */
void zb_app_add_voltmeter(zb_app *app, zb_voltmeter voltmeter);

/* After any selector, on a board with a display, whose DMA must reach `panel`. Each poll
 * moves the drawing on by one transfer, so it wants one every millisecond or so. */
void zb_app_add_panel(zb_app *app, zb_panel *panel, const zb_panel_parts *parts);

/* On a board with a CAN controller. Each poll queues up to three frames. */
void zb_app_add_can(zb_app *app, zb_broadcast *can, const zb_can_parts *parts);

/* From the main loop, at least every 10 ms. It feeds the watchdog, and does a run's calculation,
 * which takes millions of instructions. */
void zb_app_poll(zb_app *app);

/* From the interrupt, which may pre-empt poll. Takes ZB_BLOCK_SAMPLES samples, and writes one
 * set-point for each slot of a block. */
void zb_app_on_block(zb_app *app, const zb_codes *samples, zb_setpoint *setpoints);

/* Optional, from the interrupt: how many periods of ZB_TIMER_HZ the block has taken. */
void zb_app_note_block_time(zb_app *app, uint32_t ticks);

/* Optional, after each poll: the cycles that it took, and the interrupts since the one before. */
void zb_app_note_cycles(zb_app *app, uint32_t cycles);

/* For drivers, from any interrupt: turns the output off, and latches the cause unless one is. */
void zb_app_trip(zb_app *app, zb_error cause);

#endif
