/* The gain and the delay of the pack's sensor. The cell has one impedance for the excitation and
 * for the load, so the voltage compares the sensor with the board's own current wherever both flow.
 *
 * Ripple and steps show on the high lines, where each group gives a ratio of its own. A drive shows
 * on the low lines only, and there the two values are those that let the low fit leave least. */
#include "arithmetic_private.h"
#include "estimate_private.h"
#include "load_private.h"

enum {
    GAIN_PRECISION = 25, /* the priors: 1 or -1 within 0.2, and 0 within 20 samples */
    DELAY_SIGMA = 20,
    DENIAL_SIGMAS = 5,
    DELAY_STEPS = 6, /* enough from a quarter of a turn away */
    LOW_LINES_MIN = 16,
    LOW_FIT_LINES = 8, /* that the low fit's own coefficients use up */
    ROUNDS_MAX = 6,
    PROBE_BITS = 5,        /* a trial moves the gain by 2^-5, and the phase by as much at most */
    STRIDE_BITS = 3,       /* and a round by 2^3 times that */
    KNOWN_PHASE_BITS = 18, /* a variance of the phase, (0.2 %)^2, that needs no trials */
};

static zb_scaled real_part(zb_scaled a)
{
    return real(a.re, a.exponent);
}

static zb_scaled negated(zb_scaled a)
{
    return (zb_scaled){-a.re, -a.im, a.exponent};
}

static zb_scaled clamped(zb_scaled x, zb_scaled low, zb_scaled high)
{
    return zb_scaled_less(high, x) ? high : larger(x, low);
}

static zb_scaled size_of(zb_scaled a)
{
    return zb_scaled_sqrt(zb_scaled_norm(a));
}

/* Radians a sample. */
static zb_scaled frequency_of(const zb_load_fit *fit, uint32_t k)
{
    return zb_scaled_mul(real(PI_Q29, -28), ratio_of(k, fit->period));
}

/* Whether a gain, or its inverse, lies beyond doubt outside 2/3 to 3/2. */
static bool is_absurd(zb_scaled gain, zb_scaled variance)
{
    const zb_scaled size = size_of(gain);
    const zb_scaled excess = zb_scaled_sub(size, clamped(size, ratio_of(2, 3), ratio_of(3, 2)));
    return zb_scaled_less(zb_scaled_mul(variance, real(DENIAL_SIGMAS * DENIAL_SIGMAS, 0)),
                          zb_scaled_norm(excess));
}

static bool is_witness(const zb_load_group *group)
{
    return !is_zero(group->weight) && !is_zero(group->variance);
}

/* The ratio is weight exp(j w delay) / gain. This is it without the delay. */
static zb_scaled aligned(const zb_load_fit *fit, const zb_load_group *group)
{
    return zb_scaled_mul(group->ratio,
                         conjugate(zb_load_advance(fit, fit->delay.value, group->centroid)));
}

/* The noise is known only as a bound, so all that it takes from a weight is in doubt. */
static zb_scaled weight_variance(const zb_load_group *group)
{
    return zb_scaled_norm(zb_scaled_sub(real(1, 0), group->weight));
}

static zb_scaled size_variance(const zb_load_group *group)
{
    return zb_scaled_add(group->variance, weight_variance(group));
}

/* One over the gain, from the high groups alone. Groups that scatter more than they should make it
 * less precise. */
static zb_belief pool_groups(const zb_load_fit *fit)
{
    zb_scaled cross = real(0, 0), precision = real(0, 0), scatter = real(0, 0);
    const zb_load_group *end = fit->groups + fit->group_count;
    uint32_t count = 0;
    for (const zb_load_group *group = fit->groups; group != end; group++) {
        if (is_witness(group)) {
            const zb_scaled factor = zb_scaled_div(group->weight, size_variance(group));
            cross = add_product(cross, factor, real_part(aligned(fit, group)));
            precision = add_product(precision, factor, group->weight);
            count++;
        }
    }
    const zb_scaled mean = zb_scaled_div(cross, precision);
    for (const zb_load_group *group = fit->groups; group != end; group++) {
        if (is_witness(group)) {
            const zb_scaled miss = sub_product(real_part(aligned(fit, group)), mean, group->weight);
            scatter =
                zb_scaled_add(scatter, zb_scaled_div(zb_scaled_norm(miss), size_variance(group)));
        }
    }
    return (zb_belief){
        mean, zb_scaled_div(precision, larger(zb_scaled_div(scatter, real(count, 0)), real(1, 0)))};
}

/* A Gauss-Newton step on the groups' phases. */
static void improve_delay(zb_load_fit *fit, zb_scaled inverse_gain)
{
    zb_scaled precision = ratio_of(1, DELAY_SIGMA * DELAY_SIGMA);
    zb_scaled pull = negated(zb_scaled_mul(precision, fit->delay.value));
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        const zb_load_group *group = &fit->groups[n];
        if (is_witness(group)) {
            const zb_scaled ratio = aligned(fit, group);
            const zb_scaled slope = zb_scaled_mul(zb_scaled_mul(inverse_gain, group->weight),
                                                  frequency_of(fit, group->centroid));
            const zb_scaled factor = zb_scaled_div(slope, group->variance);
            pull = add_product(pull, factor, real(ratio.im, ratio.exponent));
            precision = add_product(precision, factor, slope);
        }
    }
    fit->delay =
        (zb_belief){zb_scaled_add(fit->delay.value, zb_scaled_div(pull, precision)), precision};
}

static void forget(zb_load_fit *fit)
{
    fit->gain = (zb_belief){real(1, 0), real(GAIN_PRECISION, 0)};
    fit->delay = (zb_belief){real(0, 0), ratio_of(1, DELAY_SIGMA * DELAY_SIGMA)};
    fit->learned = false;
}

static void drop_groups(zb_load_fit *fit, uint32_t first, uint32_t end)
{
    for (uint32_t n = first; n < end; n++) {
        fit->groups[n].weight = real(0, 0);
    }
}

static void learn_from_high_lines(zb_load_fit *fit)
{
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        zb_load_group *group = &fit->groups[n];
        if (!is_zero(group->weight) && zb_can_regress(group)) {
            zb_regress_load(fit, group);
        }
        if (is_witness(group) &&
            is_absurd(zb_scaled_div(group->ratio, group->weight),
                      zb_scaled_div(size_variance(group), zb_scaled_norm(group->weight)))) {
            group->weight = real(0, 0);
            fit->disagreed = true;
        }
    }
    /* It takes two sigmas to call the sensor reversed. */
    zb_belief inverse = pool_groups(fit);
    const bool reversed =
        inverse.value.re < 0 &&
        zb_scaled_less(real(4, 0), zb_scaled_mul(zb_scaled_norm(inverse.value), inverse.precision));
    const zb_scaled sign = real(reversed ? -1 : 1, 0);
    for (int step = 0; step < DELAY_STEPS; step++) {
        improve_delay(fit, sign);
    }
    inverse = pool_groups(fit);
    if (is_zero(inverse.precision)) {
        return;
    }
    if (is_absurd(inverse.value, zb_scaled_div(real(1, 0), inverse.precision))) {
        drop_groups(fit, fit->low_groups, fit->group_count);
        fit->disagreed = true;
        forget(fit);
        return;
    }
    fit->learned = zb_scaled_less(real(GAIN_PRECISION, 0), inverse.precision);
    const zb_scaled precision = zb_scaled_add(inverse.precision, real(GAIN_PRECISION, 0));
    const zb_scaled mean = zb_scaled_div(
        add_product(zb_scaled_mul(inverse.value, inverse.precision), sign, real(GAIN_PRECISION, 0)),
        precision);
    fit->gain = (zb_belief){zb_scaled_div(real(1, 0), mean),
                            zb_scaled_mul(precision, zb_scaled_norm(zb_scaled_norm(mean)))};
}

/* The low fit with a gain and a delay on trial. */
typedef struct {
    zb_scaled leftover;  /* the mean square of a line's residual */
    zb_scaled impedance; /* on the upper half of the lines */
} trial;

static trial try_low_fit(const zb_load_fit *fit, zb_scaled gain, zb_scaled delay, zb_scaled noise)
{
    zb_burst *burst = fit->burst;
    zb_merge_low_lines(fit, gain, delay);
    zb_working_band band = {.first = (uint16_t)(fit->low_lines / 2),
                            .last = (uint16_t)fit->low_lines,
                            .centre_q16 = 3 * fit->low_lines << 14};
    const zb_leftovers leftovers =
        zb_fit_low_bands(burst->low_lines, burst->config.kind == ZB_SEQUENCE_DST,
                         &burst->scratch.ladder, &band, 1, noise);
    return (trial){leftovers.all, band.impedance};
}

/* A Newton step for one value, from the leftovers a probe below it, at it and a probe above it.
 * The log-likelihood is -lines * leftover / noise. Returns whether the step hardly mattered. */
static bool descend(const zb_load_fit *fit, zb_belief *belief, zb_belief prior, zb_scaled probe,
                    const zb_scaled *leftovers)
{
    const zb_scaled lines = real(fit->low_lines - LOW_FIT_LINES, 0);
    const zb_scaled scale = zb_scaled_div(lines, zb_scaled_mul(leftovers[1], probe));
    const zb_scaled fall = zb_scaled_sub(leftovers[0], leftovers[1]);
    const zb_scaled rise = zb_scaled_sub(leftovers[2], leftovers[1]);
    const zb_scaled curvature =
        larger(zb_scaled_div(zb_scaled_mul(zb_scaled_add(fall, rise), scale), probe), real(0, 0));
    const zb_scaled pull =
        add_product(times_power_of_two(zb_scaled_mul(zb_scaled_sub(fall, rise), scale), -1),
                    prior.precision, zb_scaled_sub(prior.value, belief->value));
    belief->precision = zb_scaled_add(curvature, prior.precision);
    const zb_scaled stride = times_power_of_two(probe, STRIDE_BITS);
    const zb_scaled step = clamped(zb_scaled_div(pull, belief->precision), negated(stride), stride);
    belief->value = zb_scaled_add(belief->value, step);
    return zb_scaled_less(zb_scaled_mul(zb_scaled_norm(step), belief->precision),
                          times_power_of_two(lines, -2));
}

/* Returns the leftover at the last point tried. */
static zb_scaled search(zb_load_fit *fit, zb_scaled noise)
{
    const zb_belief gain_prior = fit->gain, delay_prior = fit->delay;
    const zb_scaled w = frequency_of(fit, fit->low_lines);
    const zb_scaled probe = real(1, -PROBE_BITS), delay_probe = zb_scaled_div(probe, w);
    const bool delay_known = zb_scaled_less(times_power_of_two(zb_scaled_norm(w), KNOWN_PHASE_BITS),
                                            fit->delay.precision);
    bool settled = false;
    for (int round = 0; round < ROUNDS_MAX && !settled; round++) {
        const zb_scaled gain = fit->gain.value, delay = fit->delay.value;
        zb_scaled leftovers[3] = {
            try_low_fit(fit, zb_scaled_sub(gain, probe), delay, noise).leftover,
            try_low_fit(fit, gain, delay, noise).leftover,
            try_low_fit(fit, zb_scaled_add(gain, probe), delay, noise).leftover,
        };
        settled = descend(fit, &fit->gain, gain_prior, probe, leftovers);
        if (!delay_known) {
            leftovers[0] =
                try_low_fit(fit, gain, zb_scaled_sub(delay, delay_probe), noise).leftover;
            leftovers[2] =
                try_low_fit(fit, gain, zb_scaled_add(delay, delay_probe), noise).leftover;
            settled = descend(fit, &fit->delay, delay_prior, delay_probe, leftovers) && settled;
        }
        noise = leftovers[1];
    }
    return noise;
}

static void learn_from_low_lines(zb_load_fit *fit)
{
    const zb_load_fit before = *fit;
    const zb_burst *burst = fit->burst;
    const zb_scaled own = zb_scaled_norm(
        zb_scaled_mul(burst->own_excitation, zb_chip_shape(burst, 3 * fit->low_lines / 4)));
    /* To begin with, the noise is taken as 1 % of an excited line. */
    const uint32_t line = zb_next_line(&burst->sequence, fit->low_lines - 5);
    const zb_scaled guess = times_power_of_two(zb_scaled_norm(burst->low_lines[line].voltage), -13);
    const trial without = try_low_fit(fit, real(0, 0), real(0, 0), guess);
    zb_scaled with = try_low_fit(fit, fit->gain.value, fit->delay.value, guess).leftover;
    if (!fit->learned) {
        const zb_scaled reversed =
            try_low_fit(fit, negated(fit->gain.value), fit->delay.value, guess).leftover;
        if (zb_scaled_less(times_power_of_two(reversed, 1), with)) {
            fit->gain.value = negated(fit->gain.value);
            with = reversed;
        }
    }
    with = search(fit, with);

    /* A wrong load explains a little of any voltage, since it gives the fit more to play with. The
     * right one explains nearly all, or leaves little beside the excitation. */
    const zb_scaled ohms = zb_scaled_norm(without.impedance);
    const bool convincing = fit->learned ||
                            zb_scaled_less(times_power_of_two(with, 4), without.leftover) ||
                            zb_scaled_less(times_power_of_two(with, 6), zb_scaled_mul(ohms, own));
    const bool absurd = is_absurd(fit->gain.value, zb_scaled_div(real(1, 0), fit->gain.precision));
    if (zb_scaled_less(with, without.leftover) && convincing && !absurd) {
        fit->learned =
            fit->learned || zb_scaled_less(real(2 * GAIN_PRECISION, 0), fit->gain.precision);
        return;
    }
    /* A smooth load is better left to the drift's terms, and that is no fault of the sensor's. */
    *fit = before;
    drop_groups(fit, 0, fit->low_groups);
    const zb_scaled harmless =
        times_power_of_two(add_product(without.leftover, ohms, fit->noise), 3);
    fit->disagreed = fit->disagreed || absurd || zb_scaled_less(harmless, with);
}

/* With the gain known, a group's ratio measures its weight, which matters where the noise does. */
static void refine_weights(zb_load_fit *fit)
{
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        zb_load_group *group = &fit->groups[n];
        if (is_witness(group)) {
            const zb_scaled measured =
                zb_scaled_mul(real_part(aligned(fit, group)), fit->gain.value);
            const zb_scaled trust = zb_scaled_div(weight_variance(group), size_variance(group));
            group->weight =
                clamped(add_product(group->weight, trust, zb_scaled_sub(measured, group->weight)),
                        real(0, 0), real(1, 0));
        }
    }
}

void zb_learn_sensor(zb_load_fit *fit)
{
    forget(fit);
    learn_from_high_lines(fit);
    bool any_low = false;
    for (uint32_t n = 0; n < fit->low_groups; n++) {
        any_low = any_low || !is_zero(fit->groups[n].weight);
    }
    if (any_low && fit->low_lines >= LOW_LINES_MIN) {
        learn_from_low_lines(fit);
    }
    if (fit->disagreed && !fit->learned) {
        zb_leave_load_out(fit);
        forget(fit);
    }
    refine_weights(fit);
}
