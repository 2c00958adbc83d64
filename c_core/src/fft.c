#include "arithmetic_private.h"
#include "zoom_private.h"

enum {
    QUARTER = ZB_GRID / 4
};

/* exp(-j 2 pi n / ZB_GRID) in Q30, for n below three quarters of a turn. A product's high word is
 * then a quarter of the value, which is the scaling that a stage needs. */
static zb_complex twiddle(uint32_t n)
{
    const int32_t sine = zb_sine[n % QUARTER] >> 1;
    const int32_t cosine = zb_sine[QUARTER - n % QUARTER] >> 1;
    if (n < QUARTER) {
        return (zb_complex){cosine, -sine};
    }
    return n < 2 * QUARTER ? (zb_complex){-sine, -cosine} : (zb_complex){-cosine, sine};
}

/* Decimation in frequency. Outputs 1 and 2 trade places, so that the order ends bit-reversed. */
static inline void butterflies(zb_complex *all, uint32_t first, uint32_t span, const zb_complex *w)
{
    for (uint32_t n = first; n < ZB_GRID; n += 4 * span) {
        zb_complex *x = all + n;
        const zb_complex a = x[0], b = x[span], c = x[2 * span], d = x[3 * span];
        const zb_complex even_sum = {a.re + c.re, a.im + c.im};
        const zb_complex even_gap = {a.re - c.re, a.im - c.im};
        const zb_complex odd_sum = {b.re + d.re, b.im + d.im};
        const zb_complex odd_gap = {b.re - d.re, b.im - d.im};
        x[0] = (zb_complex){(even_sum.re + odd_sum.re) >> 2, (even_sum.im + odd_sum.im) >> 2};
        x[span] = complex_mul_high((zb_complex){even_sum.re - odd_sum.re, even_sum.im - odd_sum.im},
                                   w[1]);
        x[2 * span] = complex_mul_high(
            (zb_complex){even_gap.re + odd_gap.im, even_gap.im - odd_gap.re}, w[0]);
        x[3 * span] = complex_mul_high(
            (zb_complex){even_gap.re - odd_gap.im, even_gap.im + odd_gap.re}, w[2]);
    }
}

void zb_fft_begin(zb_complex *x)
{
    for (uint32_t span = QUARTER, stride = 1; span > 1; span /= 4, stride *= 4) {
        for (uint32_t n = 0; n < span; n++) {
            const zb_complex w[3] = {twiddle(n * stride), twiddle(2 * n * stride),
                                     twiddle(3 * n * stride)};
            butterflies(x, n, span, w);
        }
    }
}

zb_complex zb_fft_line(const zb_complex *x, uint32_t line)
{
    static const uint8_t REVERSED[32] = {0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30,
                                         1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31};
    const zb_complex *pair = x + 64 * REVERSED[line % 32] + 2 * REVERSED[line / 32 % 32];
    if (line < ZB_GRID / 2) {
        return (zb_complex){pair[0].re + pair[1].re, pair[0].im + pair[1].im};
    }
    return (zb_complex){pair[0].re - pair[1].re, pair[0].im - pair[1].im};
}
