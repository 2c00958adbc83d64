/* The board's state and results as CAN frames. zb_app_add_can, in app.h, sets it to work.
 *
 * firmware/zburst.dbc specifies the signals, and docs/buses.md gives a receiver's rules. Each value
 * is the one that the serial line carries, rounded to its signal's step.
 *
 * Frames leave from the main loop, so none does while a spectrum is calculated or flash is erased.
 * On the emulator, a default burst under a load step of 80 A and 10 A of ripple leaves 0.4 s
 * between two statuses. Its 63 frames then take 21 ms at 500 kbit/s. */
#ifndef ZB_BROADCAST_H
#define ZB_BROADCAST_H

#include "run/run.h"

/* Added to the base identifier. */
typedef enum {
    ZB_CAN_STATUS = 0,
    ZB_CAN_OUTCOME = 1,
    ZB_CAN_RESISTANCE_1KHZ = 2,
    ZB_CAN_RESISTANCE_1HZ = 3,
    ZB_CAN_BAND = 4,
    ZB_CAN_IMPEDANCE = 5,
    ZB_CAN_MESSAGES = 6,
} zb_can_message;

enum {
    ZB_CAN_STATUS_MS = 250,   /* between status frames, while nothing changes */
    ZB_CAN_PATIENCE_MS = 250, /* with a bus that takes nothing, before what waits is dropped */
};

typedef struct {
    zb_part part;
    zb_can_parts parts;
    uint32_t situation; /* the run, state, error and fault of the last status frame */
    uint32_t status_ms;
    uint32_t status_count;
    uint32_t ended_run; /* the last whose end was seen */
    /* A band's frames name no cell, so on the bus each cell of a string has a run of its own. */
    uint32_t extra_runs; /* that this has added to the board's count */
    uint32_t last_cell;  /* of that last run */
    uint64_t outcome;
    bool outcome_due;
    bool blocked;
    uint32_t blocked_ms;
    /* The spectrum on its way. Its points stay in run->result, while the next run goes on too. */
    struct {
        uint32_t run;
        uint32_t cell;
        const zb_point *points;
        uint32_t nearest[2]; /* the points of its two resistances */
        bool misfit;
        uint32_t frames_sent;
        uint32_t frames;
    } spectrum;
    /* The cells whose spectra follow. Theirs stay only until the next output begins. */
    struct {
        uint32_t first_run;
        uint32_t cells_begun;
        uint32_t cells;
        int32_t current_ua;
    } string;
} zb_broadcast;

#endif
