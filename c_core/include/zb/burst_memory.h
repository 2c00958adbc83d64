/* The large parts of a zb_burst. Nothing here is for callers. */
#ifndef ZB_BURST_MEMORY_H
#define ZB_BURST_MEMORY_H

#include "zb/decimator.h"
#include "zb/sequence.h"
#include "zb/types.h"

enum {
    ZB_GRID = 2048, /* points of the FFT */
    ZB_KERNEL_TAPS = 8,
    ZB_LOW_LINES = 110, /* up to this number, the unexcited lines are known too */
    ZB_SIDE_RATIO_MAX = 12,
    ZB_LADDER_POLES = 12,
    ZB_LADDER_TERMS = ZB_LADDER_POLES + 2, /* with a resistor and a capacitor */
    ZB_LADDER_UNKNOWNS = 2 * ZB_LADDER_TERMS,
    ZB_LADDER_ROWS = 2 * ZB_LOW_LINES + ZB_LADDER_UNKNOWNS, /* a multiple of 8 */
};

typedef struct {
    uint32_t prime;
    uint32_t segments;
    uint32_t segment; /* where the next sample goes */
    uint32_t index;
} zb_fold_cursor;

/* The period, cut into `segments` of one prime each and summed so that only the excited lines
 * survive. The transform then replaces the sums with those lines. */
typedef struct {
    int32_t sums[2][4][ZB_PRIME_MAX]; /* by channel; at most 4 x 15 samples each, so 30 bits */
    zb_scaled unit[2];                /* by channel: what 1 in a line is worth */
    zb_fold_cursor cursor;
} zb_fold;

/* The same for one channel alone. */
typedef struct {
    int32_t sums[4][ZB_PRIME_MAX];
    zb_scaled unit;
    zb_fold_cursor cursor;
} zb_single_fold;

/* A slow copy of the period, from which the low lines come. */
typedef struct {
    int32_t taps[ZB_SIDE_RATIO_MAX][ZB_CIC_ORDER]; /* by phase and output, from the oldest */
    int32_t sums[2][ZB_CIC_ORDER];                 /* by channel: the outputs under way */
    int32_t fraction_bits;                         /* of an output */
    uint32_t ratio;
    uint32_t phase;
    uint32_t length;
    uint32_t index;
} zb_side;

/* The least-squares problem of the low lines. */
typedef struct {
    int32_t columns[ZB_LADDER_UNKNOWNS + 1][ZB_LADDER_ROWS]; /* no column's norm passes 2^29 */
    int32_t leverage[ZB_LOW_LINES];                          /* Q30 */
    zb_scaled multiples[ZB_LADDER_TERMS * (ZB_LADDER_TERMS + 1) / 2];
    zb_scaled inverse_norms[ZB_LADDER_TERMS];
} zb_ladder_memory;

/* The fit begins after the transforms have ended. */
typedef union {
    struct {
        int32_t side[2][ZB_PRIME_MAX]; /* by channel; with as many fraction bits as fit 30 */
        zb_complex grid[ZB_GRID + ZB_KERNEL_TAPS];
    } transform;
    zb_ladder_memory ladder;
} zb_scratch;

#endif
