/* A fourth-order cascaded integrator-comb filter with a gain of 1. Samples of 29 bits grow by at
 * most 32, so the 64-bit integrators are exact. The combs keep 32 of those bits, and shape what
 * they lose away from the low frequencies. */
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

static inline int32_t comb(const zb_cic *cic, uint32_t *combs, uint64_t integral)
{
    const uint32_t a = (uint32_t)(integral >> cic->shift);
    const uint32_t b = a - combs[0], c = b - combs[1], d = c - combs[2];
    const int64_t difference = (int32_t)(d - combs[3]);
    combs[0] = a;
    combs[1] = b;
    combs[2] = c;
    combs[3] = d;
    return (int32_t)((difference * cic->inverse_gain) >> (30 - cic->fraction_bits));
}

IN_LINE static inline void run_channel(zb_cic *cic, const zb_pair *sample, uint32_t count,
                                       zb_pair *out, int channel)
{
    uint64_t *state = cic->integrators[channel];
    uint64_t a = state[0], b = state[1], c = state[2], d = state[3];
    for (uint32_t due = cic->due; count > 0; due = cic->ratio) {
        const uint32_t run = smaller(count, due);
        count -= run;
        for (const zb_pair *end = sample + run; sample != end; sample++) {
            OPAQUE(sample);
            a += (uint64_t)(int64_t)(channel == 0 ? sample->voltage : sample->current);
            b += a;
            c += b;
            d += c;
        }
        if (run == due) {
            *(channel == 0 ? &out->voltage : &out->current) = comb(cic, cic->combs[channel], d);
            out++;
        }
    }
    state[0] = a;
    state[1] = b;
    state[2] = c;
    state[3] = d;
}

uint32_t zb_cic_run(zb_cic *cic, const zb_pair *samples, uint32_t count, zb_pair *out)
{
    run_channel(cic, samples, count, out, 0);
    run_channel(cic, samples, count, out, 1);
    const uint32_t since_output = cic->ratio - cic->due + count;
    cic->due = cic->ratio - since_output % cic->ratio;
    return since_output / cic->ratio;
}
