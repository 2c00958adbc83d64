/* The switches that connect the board to one cell of a string, by four wires.
 *
 * Every change breaks before it makes. The circuit enforces that too, but nothing here relies on
 * it. The caller must see to it that no current flows, which would wear a relay and might weld it:
 * see probe.c. Cells count from 0.
 *
 * A change checks that CLEAR is low, opens every switch, waits for CLEAR to rise, closes the next
 * cell's, checks that CLEAR has fallen, and lets the hold take up the new voltage. After a reset it
 * still finds a weld, but not whose it is. */
#ifndef ZB_SELECTOR_H
#define ZB_SELECTOR_H

#include "part.h"

enum {
    ZB_SELECTOR_OPEN_MS = 10,
    ZB_SELECTOR_WELDED_MS =
        200, /* after power-up, the circuit may take 70 to say that all is open */
    ZB_SELECTOR_CLOSE_MS = 20,
    ZB_SELECTOR_ACQUIRE_MS = 16, /* for the track-and-hold to come within 15 uV of a 4.5 V step */
};

typedef enum {
    ZB_SELECTOR_OPENING,
    ZB_SELECTOR_WELDED, /* it is still waiting for the switches to open */
    /* CLEAR is high although a cell is enabled. It would not show a weld, so that cell stays. */
    ZB_SELECTOR_STUCK_CLEAR,
    ZB_SELECTOR_CLOSING,
    ZB_SELECTOR_ACQUIRING,
    ZB_SELECTOR_CONNECTED,
} zb_selector_phase;

typedef struct {
    zb_part part;
    zb_selector_parts parts;
    zb_board *board;
    zb_selector_phase phase;
    uint32_t since_ms;
    uint32_t cell; /* whose switches were last closed, or ZB_CELLS_MAX if none's since the reset */
} zb_selector;

/* The selector's part in a request: ON_CELL, GET_STRING and SET_STRING. */
void zb_string_obey(zb_part *part, zb_app *app, const zb_message *message, zb_error *outcome);

#endif
