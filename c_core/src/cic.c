/* A fourth-order cascaded integrator-comb filter with a gain of 1. Samples of 29 bits grow by at
 * most 32, so the 64-bit arithmetic is exact. */
#include "arithmetic_private.h"
#include "filters_private.h"

void zb_cic_init(zb_cic *cic, uint32_t ratio, uint32_t due, uint32_t fraction_bits)
{
    const uint64_t gain = (uint64_t)(ratio * ratio) * (ratio * ratio);
    const uint32_t bits = (uint32_t)bit_length((uint32_t)(gain - 1));
    const uint32_t shift = bits - smaller(bits, fraction_bits + 1);
    const zb_scaled inverse = zb_scaled_div(real(1, (int32_t)shift), real((int64_t)gain, 0));
    *cic = (zb_cic){.ratio = ratio,
                    .due = due,
                    .shift = shift,
                    .fraction_bits = fraction_bits,
                    .inverse_gain = zb_scaled_to_fixed(inverse, 30)};
}

static inline void integrate(uint64_t *state, const zb_pair *sample, uint32_t count, int channel)
{
    uint64_t a = state[0], b = state[1], c = state[2], d = state[3];
    for (const zb_pair *end = sample + count; sample != end; sample++) {
        a += (uint64_t)(int64_t)(channel == 0 ? sample->voltage : sample->current);
        b += a;
        c += b;
        d += c;
    }
    state[0] = a;
    state[1] = b;
    state[2] = c;
    state[3] = d;
}

static int32_t comb(zb_cic *cic, int channel)
{
    uint64_t value = cic->integrators[channel][ZB_CIC_ORDER - 1];
    for (int stage = 0; stage < ZB_CIC_ORDER; stage++) {
        const uint64_t before = cic->combs[channel][stage];
        cic->combs[channel][stage] = value;
        value -= before;
    }
    const int32_t coarse = (int32_t)((int64_t)value >> cic->shift);
    return (int32_t)(((int64_t)coarse * cic->inverse_gain) >> (30 - cic->fraction_bits));
}

bool zb_cic_run(zb_cic *cic, const zb_pair *samples, uint32_t *count, zb_pair *out)
{
    *count = smaller(*count, cic->due);
    integrate(cic->integrators[0], samples, *count, 0);
    integrate(cic->integrators[1], samples, *count, 1);
    cic->due -= *count;
    if (cic->due != 0) {
        return false;
    }
    cic->due = cic->ratio;
    out->voltage = comb(cic, 0);
    out->current = comb(cic, 1);
    return true;
}
