/* A non-uniform FFT. Each sample is spread over eight points of a power-of-two grid that spans the
 * same time; the grid's FFT is the wanted DFT times the kernel's transform, which is divided out.
 * The error is below 1e-6, at a third of the cost of Bluestein's exact route. */
#include "arithmetic_private.h"
#include "zoom_private.h"

enum {
    MARGIN = 3 /* grid points that the kernel reaches before its sample */
};

int32_t zb_zoom_normalise(int32_t (*rows)[ZB_PRIME_MAX], int row_count, uint32_t length,
                          int32_t offset, int32_t bits)
{
    uint32_t used = 0;
    for (int row = 0; row < row_count; row++) {
        UNROLL(8)
        for (uint32_t n = 0; n < length; n++) {
            used |= magnitude(rows[row][n] - offset);
        }
    }
    const int32_t shift = bits - bit_length(used);
    const uint32_t up = shift > 0 ? (uint32_t)shift : 0;
    const uint32_t down = shift < 0 ? (uint32_t)-shift : 0;
    for (int row = 0; row < row_count; row++) {
        UNROLL(8)
        for (int32_t *x = rows[row], *end = x + length; x != end; x++) {
            *x = (int32_t)((uint32_t)(*x - offset) << up) >> down;
        }
    }
    return shift;
}

static inline void add_tap(zb_complex *cell, zb_complex x, int32_t weight)
{
    *cell = (zb_complex){mul_add(cell->re, x.re, weight), mul_add(cell->im, x.im, weight)};
}

/* Two Q31 factors halve twice and the kernels overlap to at most 2, so moduli stay below 2^29. */
static void spread(const zb_zoom_job *job, zb_complex *grid)
{
    const uint64_t spacing = UINT64_MAX / job->length; /* in turns, Q64 */
    const zb_complex turn = zb_phasor(0U - (uint32_t)((spacing / 12 * job->offset) >> 32));
    zb_complex mixer = {INT32_MAX - 16383, 0}; /* Q31, with room for rounding to add up */
    uint64_t time = 0;
    for (uint32_t n = 0; n < job->length; n++, time += spacing) {
        const zb_complex x = complex_mul_high((zb_complex){job->re[n], job->im[n]}, mixer);
        const uint32_t coarse = (uint32_t)(time >> 32); /* 11 bits of cell, 7 of phase, 14 more */
        zb_complex *cell = grid + (coarse >> 21);
        const int32_t *row = zb_kernel[(coarse >> 14) % ZB_KERNEL_PHASES];
        const int32_t between = (int32_t)((coarse << 18) >> 1);
        UNROLL(4)
        for (int tap = 0; tap < ZB_KERNEL_TAPS; tap += 2) {
            const four_words kernel = load_four(&row);
            add_tap(cell + tap, x, mul_add(kernel.a, kernel.b, between));
            add_tap(cell + tap + 1, x, mul_add(kernel.c, kernel.d, between));
        }
        mixer = complex_mul_high(mixer, turn);
        mixer = (zb_complex){2 * mixer.re, 2 * mixer.im};
    }
}

static void add_to(zb_complex *sum, zb_complex x)
{
    *sum = (zb_complex){sum->re + x.re, sum->im + x.im};
}

void zb_zoom(const zb_zoom_job *job, zb_complex *grid)
{
    for (int n = 0; n < ZB_GRID + ZB_KERNEL_TAPS; n++) {
        grid[n] = (zb_complex){0, 0};
    }
    spread(job, grid);
    for (int n = 0; n < MARGIN; n++) {
        add_to(&grid[ZB_GRID + n], grid[n]);
    }
    for (int n = MARGIN; n < ZB_KERNEL_TAPS; n++) {
        add_to(&grid[n], grid[ZB_GRID + n]);
    }
    zb_fft_begin(grid + MARGIN);
    const int32_t reach = (int32_t)job->reach;
    for (int32_t m = -reach; m <= reach; m++) {
        const zb_complex line = zb_fft_line(grid + MARGIN, (uint32_t)m % ZB_GRID);
        const int64_t correction = zb_kernel_correction[m < 0 ? -m : m];
        job->re[reach + m] = (int32_t)((line.re * correction) >> 29);
        job->im[reach + m] = (int32_t)((line.im * correction) >> 29);
    }
}
