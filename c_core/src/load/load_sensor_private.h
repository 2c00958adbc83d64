/* What the steps of learning the pack's sensor share. */
#ifndef ZB_LOAD_SENSOR_PRIVATE_H
#define ZB_LOAD_SENSOR_PRIVATE_H

#include "../arithmetic_private.h"
#include "load_private.h"

enum {
    PROOF_SIGMAS = 5
};

static inline zb_scaled clamped(zb_scaled x, zb_scaled low, zb_scaled high)
{
    return zb_scaled_less(high, x) ? high : larger(x, low);
}

/* How far a gain, or its inverse, lies outside 2/3 to 3/2 in size. */
static inline zb_scaled excess_of(zb_scaled gain)
{
    const zb_scaled size = zb_scaled_sqrt(zb_scaled_norm(gain));
    return zb_scaled_sub(size, clamped(size, ratio_of(2, 3), ratio_of(3, 2)));
}

static inline bool is_proven(zb_scaled distance, zb_scaled precision)
{
    return zb_scaled_less(real(PROOF_SIGMAS * PROOF_SIGMAS, 0),
                          zb_scaled_mul(zb_scaled_norm(distance), precision));
}

static inline void drop_groups(zb_load_fit *fit, uint32_t first, uint32_t end)
{
    for (uint32_t n = first; n < end; n++) {
        fit->groups[n].weight = real(0, 0);
    }
}

/* Goes back to the priors. */
void zb_forget_traits(zb_load_fit *fit);

void zb_learn_from_high_lines(zb_load_fit *fit);
/* After the high lines. It does nothing unless some low group has a weight. */
void zb_learn_from_low_lines(zb_load_fit *fit);

/* The high groups' ratios hold the traits together, so when one has moved the others follow. The
 * precisions of the gain and the delay have the ratios in them already. */
void zb_reconcile_traits(zb_load_fit *fit);

/* With the gain known, a group's ratio tells how much of its noise was real. If it is not, the
 * groups that had the lines to tell it and could not are of no use. */
void zb_refine_weights(zb_load_fit *fit);

#endif
