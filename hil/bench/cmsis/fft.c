/* The core's FFT, by arm_cfft_q31. */
#include "arm_const_structs.h"
#include "zoom_private.h"

_Static_assert(ZB_GRID == 2048, "the instance below has that size");

void __wrap_zb_fft_begin(zb_complex *x)
{
    arm_cfft_q31(&arm_cfft_sR_q31_len2048, &x->re, 0, 1);
}

zb_complex __wrap_zb_fft_line(const zb_complex *x, uint32_t line)
{
    return (zb_complex){2 * x[line].re, 2 * x[line].im};
}
