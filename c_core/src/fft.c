#include "arithmetic_private.h"
#include "zoom_private.h"

enum {
    QUARTER = ZB_GRID / 4
};

/* exp(-j 2 pi n / ZB_GRID) in Q30, for n below three quarters of a turn. A product's high word is
 * then a quarter of the value, which is the scaling that a stage needs. */
static zb_complex twiddle(uint32_t n)
{
    return (zb_complex){zb_cosine[n] >> 1, zb_cosine[n + QUARTER] >> 1};
}

/* Decimation in frequency. Outputs 1 and 2 trade places, so that the order ends bit-reversed. */
IN_LINE static inline void butterfly(zb_complex *x, uint32_t span, const zb_complex *w)
{
    OPAQUE(w);
    const zb_complex a = *x;
    x += span;
    OPAQUE(x);
    const zb_complex b = *x;
    x += span;
    OPAQUE(x);
    const zb_complex c = *x;
    x += span;
    OPAQUE(x);
    const zb_complex d = *x;
    const zb_complex even_sum = {a.re + c.re, a.im + c.im};
    const zb_complex even_gap = {a.re - c.re, a.im - c.im};
    const zb_complex odd_sum = {b.re + d.re, b.im + d.im};
    const zb_complex odd_gap = {b.re - d.re, b.im - d.im};
    *x = complex_mul_high((zb_complex){even_gap.re - odd_gap.im, even_gap.im + odd_gap.re}, w[2]);
    x -= span;
    OPAQUE(x);
    *x = complex_mul_high((zb_complex){even_gap.re + odd_gap.im, even_gap.im - odd_gap.re}, w[0]);
    x -= span;
    OPAQUE(x);
    *x = complex_mul_high((zb_complex){even_sum.re - odd_sum.re, even_sum.im - odd_sum.im}, w[1]);
    x -= span;
    OPAQUE(x);
    *x = (zb_complex){(even_sum.re + odd_sum.re) >> 2, (even_sum.im + odd_sum.im) >> 2};
}

IN_LINE static inline void stage(zb_complex *x, uint32_t span)
{
    const uint32_t stride = QUARTER / span;
    for (uint32_t n = 0; n < span; n++) {
        const zb_complex w[3] = {twiddle(n * stride), twiddle(2 * n * stride),
                                 twiddle(3 * n * stride)};
        for (uint32_t first = n; first < ZB_GRID; first += 4 * span) {
            butterfly(x + first, span, w);
        }
    }
}

void zb_fft_begin(zb_complex *x)
{
    /* Written out, so that each span is a constant. */
    stage(x, 512);
    stage(x, 128);
    stage(x, 32);
    stage(x, 8);
    stage(x, 2);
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
