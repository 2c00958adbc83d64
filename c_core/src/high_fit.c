/* Above the low lines the drift has settled to T / k, and the excitation's random signs tell it
 * from the response. So a band is the least-squares fit, over its excited lines, of
 *
 *     V(k) = (Z + Z' d) I(k) + T t,   d = k - centre,   t = first / k.
 *
 * Any load that the sensor sees is part of I, and helps. */
#include "arithmetic_private.h"
#include "estimate_private.h"
#include "lines_private.h"

/* The terms, in the order of their elimination. */
enum {
    DRIFT,
    SLOPE,
    CURRENT,
    VOLTAGE,
    TERMS
};

typedef struct {
    int64_t re;
    int64_t im;
} wide_complex;

/* sum += conj(a) b. The lines' squares sum to less than 2^60, so nothing overflows. */
static inline void correlate(wide_complex *sum, zb_complex a, zb_complex b)
{
    sum->re = sum->re + (int64_t)a.re * b.re + (int64_t)a.im * b.im;
    sum->im = sum->im + (int64_t)a.re * b.im + (int64_t)-a.im * b.re;
}

static inline void add_square(wide_complex *sum, zb_complex a)
{
    sum->re = sum->re + (int64_t)a.re * a.re + (int64_t)a.im * a.im;
}

static inline void add_multiple(wide_complex *sum, int32_t a, zb_complex b)
{
    sum->re += (int64_t)a * b.re;
    sum->im += (int64_t)a * b.im;
}

/* The upper triangle of the normal equations. The slope's term is I d 2^-width_bits. */
static void sum_products(const zb_burst *burst, const zb_working_band *band, int32_t width_bits,
                         zb_scaled (*gram)[TERMS])
{
    const zb_sequence *sequence = &burst->sequence;
    wide_complex sums[TERMS][TERMS] = {0};
    for (uint32_t k = zb_next_line(sequence, band->first - 1U); k <= band->last;
         k = zb_next_line(sequence, k)) {
        const zb_raw_line line = zb_fold_raw_line(&burst->fold, k);
        const int32_t t = (int32_t)(((uint32_t)band->first << 19) / k);
        const int32_t d = (int32_t)(((k << 16) - band->centre_q16) << (16 - width_bits));
        const zb_complex sloped = {mul_high(line.current.re, d), mul_high(line.current.im, d)};
        sums[DRIFT][DRIFT].re += (int64_t)t * t;
        add_multiple(&sums[DRIFT][SLOPE], t, sloped);
        add_multiple(&sums[DRIFT][CURRENT], t, line.current);
        add_multiple(&sums[DRIFT][VOLTAGE], t, line.voltage);
        add_square(&sums[SLOPE][SLOPE], sloped);
        correlate(&sums[SLOPE][CURRENT], sloped, line.current);
        correlate(&sums[SLOPE][VOLTAGE], sloped, line.voltage);
        add_square(&sums[CURRENT][CURRENT], line.current);
        correlate(&sums[CURRENT][VOLTAGE], line.current, line.voltage);
        add_square(&sums[VOLTAGE][VOLTAGE], line.voltage);
    }
    for (int row = 0; row < TERMS; row++) {
        for (int column = row; column < TERMS; column++) {
            gram[row][column] = zb_scaled_from(sums[row][column].re, sums[row][column].im, 0);
        }
    }
}

static void eliminate(zb_scaled (*gram)[TERMS])
{
    for (int pivot = 0; pivot < VOLTAGE; pivot++) {
        for (int row = pivot + 1; row < TERMS; row++) {
            const zb_scaled factor = zb_scaled_div(conjugate(gram[pivot][row]), gram[pivot][pivot]);
            for (int column = row; column < TERMS; column++) {
                gram[row][column] = sub_product(gram[row][column], factor, gram[pivot][column]);
            }
            gram[row][row] = real(gram[row][row].re, gram[row][row].exponent);
        }
    }
}

zb_scaled zb_fit_high_band(const zb_burst *burst, zb_working_band *band)
{
    const int32_t width_bits = bit_length((uint32_t)(band->last - band->first)) + 1;
    zb_scaled gram[TERMS][TERMS];
    sum_products(burst, band, width_bits, gram);
    band->spread = times_power_of_two(zb_scaled_div(gram[SLOPE][SLOPE], gram[CURRENT][CURRENT]),
                                      2 * width_bits);
    /* The residual is a difference of 28-bit numbers, so it is not known below this. */
    const zb_scaled rounding = times_power_of_two(gram[VOLTAGE][VOLTAGE], -23);
    eliminate(gram);

    const zb_scaled *unit = burst->fold.unit;
    const zb_scaled residual = zb_scaled_div(zb_scaled_add(gram[VOLTAGE][VOLTAGE], rounding),
                                             real(band->line_count - VOLTAGE, 0));
    const zb_scaled noise = zb_scaled_mul(residual, zb_scaled_norm(unit[0]));
    const zb_scaled power = zb_scaled_mul(gram[CURRENT][CURRENT], zb_scaled_norm(unit[1]));
    band->impedance = zb_scaled_div(zb_scaled_mul(gram[CURRENT][VOLTAGE], unit[0]),
                                    zb_scaled_mul(gram[CURRENT][CURRENT], unit[1]));
    /* Undoing the curvature adds a twelfth to the band's own error, and some of its neighbours'. */
    band->variance = zb_scaled_mul(zb_scaled_div(noise, power), ratio_of(6, 5));
    return noise;
}
