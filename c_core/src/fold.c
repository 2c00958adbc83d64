/* A DST's period has 12 p samples, and its excited lines are 1, 5, 7 and 11 mod 12. For those, the
 * DFT weights segment s by z^s, where z is a primitive twelfth root of 1. All four such roots have
 * z^4 = z^2 - 1 and z^6 = -1, so the twelve segments reduce to four by exact additions. Lines 7 and
 * 11 are the conjugates of -7 and -11, which are 5 and 1 mod 12: two transforms a channel.
 *
 * A QRT's period has 2 p samples, and the sum and difference of its halves give its even and odd
 * lines. */
#include <stddef.h>

#include "arithmetic_private.h"
#include "lines_private.h"
#include "zoom_private.h"

enum {
    DST_SEGMENTS = 12,
    QRT_SEGMENTS = 2,
};

static const int32_t ROOT_3_Q30 = 1859775393;

typedef int32_t channel_sums[4][ZB_PRIME_MAX];

static zb_fold_cursor start_of(const zb_sequence *sequence)
{
    const uint32_t prime = sequence->prime;
    return (zb_fold_cursor){prime, 2 * sequence->length / prime, ZB_DECIMATOR_START / prime,
                            ZB_DECIMATOR_START % prime};
}

static void clear(int32_t (*sums)[ZB_PRIME_MAX])
{
    for (uint32_t n = 0; n < ZB_PRIME_MAX; n++) {
        sums[0][n] = sums[1][n] = sums[2][n] = sums[3][n] = 0;
    }
}

void zb_fold_init(zb_fold *fold, const zb_sequence *sequence)
{
    fold->cursor = start_of(sequence);
    clear(fold->sums[0]);
    clear(fold->sums[1]);
}

void zb_single_fold_init(zb_single_fold *fold, const zb_sequence *sequence)
{
    fold->cursor = start_of(sequence);
    clear(fold->sums);
}

static void accumulate(zb_fold *fold, uint32_t power, int32_t sign, const zb_pair *sample,
                       uint32_t count)
{
    int32_t *voltage = &fold->sums[0][power][fold->cursor.index];
    int32_t *current = &fold->sums[1][power][fold->cursor.index];
    const int32_t *words = (const int32_t *)sample;
    UNROLL(2)
    for (uint32_t twos = count / 2; twos > 0; twos--, voltage += 2, current += 2) {
        const four_words x = load_four(&words);
        const four_words sum = {voltage[0] + sign * x.a, current[0] + sign * x.b,
                                voltage[1] + sign * x.c, current[1] + sign * x.d};
        voltage[0] = sum.a;
        voltage[1] = sum.c;
        current[0] = sum.b;
        current[1] = sum.d;
    }
    if (count % 2 != 0) {
        *voltage += sign * sample[count - 1].voltage;
        *current += sign * sample[count - 1].current;
    }
}

static void accumulate_single(zb_single_fold *fold, uint32_t power, int32_t sign,
                              const zb_pair *sample, uint32_t count)
{
    int32_t *sum = &fold->sums[power][fold->cursor.index];
    UNROLL(4)
    for (uint32_t n = 0; n < count; n++) {
        sum[n] += sign * sample[n].voltage;
    }
}

/* Adds to whichever of the two folds is given. */
IN_LINE static inline void add(zb_fold *both, zb_single_fold *single, zb_fold_cursor *at,
                               const zb_pair *samples, uint32_t count)
{
    while (count > 0) {
        const uint32_t run = smaller(count, at->prime - at->index);
        const uint32_t power = at->segment % 6;
        const int32_t sign = at->segment < 6 ? 1 : -1;
        const uint32_t first = power < 4 ? power : power - 2;
        if (single == NULL) {
            accumulate(both, first, sign, samples, run);
        } else {
            accumulate_single(single, first, sign, samples, run);
        }
        if (power >= 4 && single == NULL) {
            accumulate(both, power - 4, -sign, samples, run);
        } else if (power >= 4) {
            accumulate_single(single, power - 4, -sign, samples, run);
        }
        samples += run;
        count -= run;
        at->index += run;
        if (at->index == at->prime) {
            at->index = 0;
            at->segment = (at->segment + 1) % at->segments;
        }
    }
}

void zb_fold_add(zb_fold *fold, const zb_pair *samples, uint32_t count)
{
    add(fold, NULL, &fold->cursor, samples, count);
}

void zb_single_fold_add(zb_single_fold *fold, const zb_pair *samples, uint32_t count)
{
    add(NULL, fold, &fold->cursor, samples, count);
}

/* Turns the four sums into the real and imaginary parts of two sequences, which are under three
 * times the largest sum. */
static void evaluate_roots(int32_t (*sums)[ZB_PRIME_MAX], const zb_fold_cursor *fold)
{
    for (uint32_t n = 0; n < fold->prime; n++) {
        const int32_t c0 = sums[0][n], c1 = sums[1][n], c2 = sums[2][n], c3 = sums[3][n];
        if (fold->segments == QRT_SEGMENTS) {
            sums[0][n] = c0 + c1;
            sums[1][n] = 0;
            sums[2][n] = c0 - c1;
            continue;
        }
        const int32_t re = c0 + (c2 >> 1);
        const int32_t im = -c3 - (c1 >> 1);
        sums[0][n] = mul_add(re, 2 * c1, ROOT_3_Q30);
        sums[1][n] = mul_sub(im, 2 * c2, ROOT_3_Q30);
        sums[2][n] = mul_sub(re, 2 * c1, ROOT_3_Q30);
        sums[3][n] = mul_add(im, 2 * c2, ROOT_3_Q30);
    }
}

static uint32_t reach_of(const zb_fold_cursor *fold)
{
    return fold->prime / 3 + 1;
}

/* `row` holds the real parts of the lines that are `residue` above a multiple of the segments. */
static void undo_droop(channel_sums *sums, int channels, const zb_fold_cursor *fold,
                       const zb_droop *droop, int row, int32_t residue)
{
    const int32_t reach = (int32_t)reach_of(fold);
    const int32_t segments = (int32_t)fold->segments;
    /* Straight lines between gains this far apart are within 3e-5 of the rest. */
    const int32_t stride = 1 + reach / 48;
    zb_complex next = zb_droop_gain(droop, residue - reach * segments);
    for (int32_t start = 0; start <= 2 * reach; start += stride) {
        const zb_complex first = next;
        next = zb_droop_gain(droop, residue + (start + stride - reach) * segments);
        const zb_complex step = {(next.re - first.re) / stride, (next.im - first.im) / stride};
        const uint32_t count = smaller((uint32_t)stride, (uint32_t)(2 * reach + 1 - start));
        for (int channel = 0; channel < channels; channel++) {
            int32_t *re = &sums[channel][row][start];
            zb_complex gain = first; /* Q28 */
            for (int32_t *im = &sums[channel][row + 1][start], *end = re + count; re != end;) {
                const zb_complex line = complex_mul_high((zb_complex){4 * *re, 4 * *im},
                                                         (zb_complex){4 * gain.re, 4 * gain.im});
                *re++ = line.re;
                *im++ = line.im;
                gain = (zb_complex){gain.re + step.re, gain.im + step.im};
            }
        }
    }
}

IN_LINE static inline void transform(channel_sums *all, zb_scaled *units, int channels,
                                     const zb_fold_cursor *fold, uint32_t periods,
                                     const zb_droop *droop, zb_scratch *scratch)
{
    const bool qrt = fold->segments == QRT_SEGMENTS;
    for (int channel = 0; channel < channels; channel++) {
        int32_t (*sums)[ZB_PRIME_MAX] = all[channel];
        /* Only a QRT's sums still hold the cell's DC voltage. */
        const int32_t shift = zb_zoom_normalise(sums, qrt ? 2 : 4, fold->prime,
                                                qrt ? sums[0][0] : 0, ZB_ZOOM_INPUT_BITS - 2);
        evaluate_roots(sums, fold);
        const zb_zoom_job jobs[2] = {
            {sums[0], sums[1], fold->prime, qrt ? 0 : 1, reach_of(fold)},
            {sums[2], sums[3], fold->prime, qrt ? 6 : 5, reach_of(fold)},
        };
        zb_zoom(&jobs[0], scratch->transform.grid);
        zb_zoom(&jobs[1], scratch->transform.grid);
        units[channel] =
            times_power_of_two(ratio_of(ZB_GRID, fold->segments * fold->prime * periods), -shift);
    }
    undo_droop(all, channels, fold, droop, 0, qrt ? 0 : 1);
    undo_droop(all, channels, fold, droop, 2, qrt ? 1 : 5);
}

void zb_fold_transform(zb_fold *fold, uint32_t periods, const zb_droop *droop, zb_scratch *scratch)
{
    transform(fold->sums, fold->unit, 2, &fold->cursor, periods, droop, scratch);
}

void zb_single_fold_transform(zb_single_fold *fold, uint32_t periods, const zb_droop *droop,
                              zb_scratch *scratch)
{
    transform(&fold->sums, &fold->unit, 1, &fold->cursor, periods, droop, scratch);
}

/* Where the transform left a line. Its imaginary part is in the next row, times `sign`. */
typedef struct {
    uint32_t row;
    uint32_t at;
    int32_t sign;
} place;

IN_LINE static inline place place_of(const zb_fold_cursor *fold, uint32_t number)
{
    const uint32_t residue = number % fold->segments;
    const uint32_t m = number / fold->segments;
    const bool mirrored = residue > 6;
    const bool second =
        fold->segments == QRT_SEGMENTS ? residue == 1 : residue == 5 || residue == 7;
    return (place){second ? 2 : 0, mirrored ? reach_of(fold) - m - 1 : reach_of(fold) + m,
                   mirrored ? -1 : 1};
}

zb_raw_line zb_fold_raw_line(const zb_fold *fold, uint32_t number)
{
    const place line = place_of(&fold->cursor, number);
    const int32_t (*voltage)[ZB_PRIME_MAX] = fold->sums[0] + line.row;
    const int32_t (*current)[ZB_PRIME_MAX] = fold->sums[1] + line.row;
    return (zb_raw_line){{voltage[0][line.at], line.sign * voltage[1][line.at]},
                         {current[0][line.at], line.sign * current[1][line.at]}};
}

void zb_fold_set_current(zb_fold *fold, uint32_t number, zb_complex raw)
{
    const place line = place_of(&fold->cursor, number);
    fold->sums[1][line.row][line.at] = raw.re;
    fold->sums[1][line.row + 1][line.at] = line.sign * raw.im;
}

void zb_fold_set_voltage(zb_fold *fold, uint32_t number, zb_complex raw)
{
    const place line = place_of(&fold->cursor, number);
    fold->sums[0][line.row][line.at] = raw.re;
    fold->sums[0][line.row + 1][line.at] = line.sign * raw.im;
}

zb_scaled zb_single_fold_line(const zb_single_fold *fold, uint32_t number)
{
    const place line = place_of(&fold->cursor, number);
    const int32_t (*sums)[ZB_PRIME_MAX] = fold->sums + line.row;
    return zb_scaled_mul(zb_scaled_from(sums[0][line.at], line.sign * sums[1][line.at], 0),
                         fold->unit);
}

zb_line zb_fold_line(const zb_fold *fold, uint32_t number)
{
    const zb_raw_line raw = zb_fold_raw_line(fold, number);
    return (zb_line){
        zb_scaled_mul(zb_scaled_from(raw.voltage.re, raw.voltage.im, 0), fold->unit[0]),
        zb_scaled_mul(zb_scaled_from(raw.current.re, raw.current.im, 0), fold->unit[1])};
}
