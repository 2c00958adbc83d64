/* Complex arithmetic with an exponent, good to 28 bits, for the few values that have no fixed
 * range. These cannot fail, so they return their result. */
#ifndef ZB_SCALED_H
#define ZB_SCALED_H

#include "zb/types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* (re + j im) * 2^exponent, normalised. */
zb_scaled zb_scaled_from(int64_t re, int64_t im, int32_t exponent);
zb_scaled zb_scaled_add(zb_scaled a, zb_scaled b);
zb_scaled zb_scaled_sub(zb_scaled a, zb_scaled b);
zb_scaled zb_scaled_mul(zb_scaled a, zb_scaled b);
/* Division by zero gives zero: test the divisor where that matters. */
zb_scaled zb_scaled_div(zb_scaled a, zb_scaled b);
/* |a|^2 */
zb_scaled zb_scaled_norm(zb_scaled a);
/* The root of the real part, or 0 if that is negative. */
zb_scaled zb_scaled_sqrt(zb_scaled a);
/* Compares real parts. */
bool zb_scaled_less(zb_scaled a, zb_scaled b);
/* The real part times 2^fraction_bits, rounded down, and saturated at +-INT32_MAX. */
int32_t zb_scaled_to_fixed(zb_scaled a, int32_t fraction_bits);

/* exp(j 2 pi turns / 2^32) in Q31, within 4 units. */
zb_complex zb_phasor(uint32_t turns);

#ifdef __cplusplus
}
#endif

#endif
