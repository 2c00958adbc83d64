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
    ZB_TONES_MAX = 3,
    ZB_TONE_SHAPES = 3,
    ZB_TONE_COLUMNS = 9,
    ZB_TONE_WINDOW = 32, /* lines in a tone's fit: four for each unknown */
    ZB_TONE_STRETCH_MAX = 128,
    ZB_TONE_SUSPECTS = 6, /* that one scan may have fitted, which bounds the cost */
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

/* A run of lines in the search for tones, and the least-squares problem on it. */
typedef struct {
    uint32_t highest_start; /* the first of the last lines that make a whole window */
    uint32_t count;
    uint16_t numbers[ZB_TONE_STRETCH_MAX];
    int32_t shifts[2];                        /* by channel: how far its lines were scaled down */
    zb_complex lines[2][ZB_TONE_STRETCH_MAX]; /* 24 bits and a sign */
    zb_complex columns[ZB_TONE_COLUMNS][ZB_TONE_STRETCH_MAX]; /* no norm passes 2^28 */
    zb_scaled multiples[ZB_TONE_COLUMNS][ZB_TONE_COLUMNS];
    zb_complex signs[ZB_TONE_WINDOW]; /* the sequence's, in Q24 */
    zb_scaled shapes[ZB_TONE_WINDOW][ZB_TONE_SHAPES];
} zb_tone_window;

typedef struct {
    uint32_t line;
    int32_t channel;    /* in which it stands out */
    zb_scaled strength; /* a square of the voltage */
} zb_tone_suspect;

typedef struct {
    zb_tone_suspect suspect;
    int32_t pole;                         /* its line number, in Q10 */
    zb_scaled weights[2][ZB_TONE_SHAPES]; /* by channel */
    zb_scaled steady;                     /* the a of the voltage's nearest a / (k - pole) */
} zb_tone_fit;

typedef struct {
    zb_tone_window window;
    zb_tone_suspect suspects[ZB_TONE_SUSPECTS];
    zb_tone_fit fits[ZB_TONES_MAX + 1]; /* the last is for a second attempt */
} zb_tone_memory;

/* The transforms, the search for tones and the fit take turns. */
typedef union {
    struct {
        int32_t side[2][ZB_PRIME_MAX]; /* by channel; with as many fraction bits as fit 30 */
        zb_complex grid[ZB_GRID + ZB_KERNEL_TAPS];
    } transform;
    zb_tone_memory tones;
    zb_ladder_memory ladder;
} zb_scratch;

#endif
