/* The large parts of a zb_burst. Nothing here is for callers. */
#ifndef ZB_BURST_MEMORY_H
#define ZB_BURST_MEMORY_H

#include "zb/decimator.h"
#include "zb/sequence.h"
#include "zb/types.h"

enum {
    ZB_GRID = 2048, /* points of the FFT */
    ZB_SMALL_GRID = ZB_GRID / 4,
    ZB_KERNEL_TAPS = 8,
    ZB_LOW_LINES = 110, /* up to this number, the unexcited lines are known too */
    ZB_SIDE_RATIO_MAX = 12,
    ZB_SIDE_LENGTH_MAX = ZB_LONG_PRIME,
    ZB_FOLD_ROWS = 4, /* of one prime each, for each channel */
    /* For a short prime, the fold and the side stream have this many words between them. */
    ZB_SHORT_SUMS = 12 * ZB_SHORT_PRIME,
    ZB_LADDER_POLES = 12,
    ZB_LADDER_TERMS = ZB_LADDER_POLES + 2, /* with a resistor and a capacitor */
    ZB_LADDER_UNKNOWNS = 2 * ZB_LADDER_TERMS,
    ZB_LADDER_ROWS = 2 * ZB_LOW_LINES + ZB_LADDER_UNKNOWNS, /* a multiple of 8 */
    ZB_TONES_MAX = 3,
    ZB_TONE_SHAPES = 3,
    ZB_TONE_COLUMNS = 9,
    ZB_TONE_WINDOW = 32,       /* lines in a tone's fit: four for each unknown */
    ZB_TONE_STRETCH_MAX = 128, /* lines in a stretch of the scan, which has four columns */
    ZB_TONE_SUSPECTS = 6,      /* that one scan may have fitted, which bounds the cost */
};

/* What depends on the build. */
#if defined(ZB_PRIME_MAX) && ZB_PRIME_MAX <= 401 /* ZB_SHORT_PRIME */
enum {
    ZB_SUMS = ZB_SHORT_SUMS,
    ZB_GRID_MAX = ZB_SMALL_GRID,
    ZB_LADDER_BLOCK = 48, /* a multiple of 8 that fits beside the lines */
};
#else
enum {
    ZB_SUMS = 2 * (ZB_FOLD_ROWS * ZB_PRIME_MAX + ZB_SIDE_LENGTH_MAX),
    ZB_GRID_MAX = ZB_GRID,
    ZB_LADDER_BLOCK = ZB_LADDER_ROWS,
};
#endif

/* The period, cut into `segments` of one prime each and summed so that only the excited lines
 * survive. The transform then replaces the sums with those lines. */
typedef struct {
    int32_t *sums;     /* by channel and row; at most 4 x 15 samples each, so 30 bits */
    uint32_t channels; /* 2, or 1 for the samples' `voltage` alone */
    zb_scaled unit[2]; /* by channel: what 1 in a line is worth */
    uint32_t prime;
    uint32_t segments;
    uint32_t segment; /* where the next sample goes */
    uint32_t index;
} zb_fold;

/* A slow copy of the period, from which the low lines come. */
typedef struct {
    int32_t taps[ZB_SIDE_RATIO_MAX][ZB_CIC_ORDER]; /* by phase and output, from the oldest */
    int32_t sums[2][ZB_CIC_ORDER];                 /* by channel: the outputs under way */
    int32_t *rows;         /* by channel, `length` outputs with as many fraction bits as fit 30 */
    int32_t fraction_bits; /* of an output */
    uint32_t ratio;
    uint32_t phase;
    uint32_t length;
    uint32_t index;
} zb_side;

/* The least-squares problem of the low lines. */
typedef struct {
    int32_t columns[ZB_LADDER_UNKNOWNS + 1][ZB_LADDER_BLOCK]; /* no column's norm passes 2^29 */
    int32_t steps[ZB_LADDER_UNKNOWNS * (ZB_LADDER_UNKNOWNS + 1) / 2]; /* Q32 */
    int32_t shifts[ZB_LADDER_UNKNOWNS];
    int32_t inverses[ZB_LADDER_UNKNOWNS]; /* of the shifted columns' squares, in Q90 */
    zb_complex residuals[ZB_LOW_LINES];
    int32_t leverage[ZB_LOW_LINES]; /* Q30 */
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
    zb_complex columns[4 * ZB_TONE_STRETCH_MAX]; /* no norm passes 2^28 */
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

/* The transforms, the search for tones and the fit take turns. Only the fold's lines stay. */
typedef union {
    struct {
        int32_t sums[ZB_SUMS]; /* the fold's, and straight after them the side stream's */
        zb_complex grid[ZB_GRID_MAX + ZB_KERNEL_TAPS];
    } transform;
    struct {
        int32_t lines[2 * ZB_FOLD_ROWS * ZB_PRIME_MAX];
        union {
            zb_tone_memory tones;
            zb_ladder_memory ladder;
        } work;
    } fit;
} zb_scratch;

#endif
