/* A ternary burst: plays the sequence, and feeds the samples to the core. */
#ifndef ZB_BURST_PROGRAM_H
#define ZB_BURST_PROGRAM_H

#include "run.h"

typedef struct {
    zb_setpoint levels[3]; /* for the chips -1, 0 and 1 */
    zb_setpoint level;
    uint32_t blocks_per_chip;
    uint32_t blocks_left; /* of the chip being played */
    uint32_t next_chip;
    uint32_t chip_count;
    zb_burst_summary summary;
    zb_spectrum spectrum;
    zb_burst burst;
} zb_burst_memory;

extern const zb_program zb_burst_program;

#endif
