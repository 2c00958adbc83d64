/* What the low lines say of the pack's sensor. A drive shows only on them, and there the traits are
 * those that let the low fit leave least. */
#include "../estimate/estimate_private.h"
#include "load_sensor_private.h"

enum {
    LOW_LINES_MIN = 16,
    LOW_FIT_LINES = 8, /* that the low fit's own coefficients use up */
    ROUNDS_MAX = 6,
    ROUNDS_TO_GO = 2,  /* like its last, for a search that has not settled */
    PROBE_BITS = 5,    /* a trial moves the top line by 2^-5; twice for the delay, which goes far */
    STRIDE_BITS = 3,   /* and a round by 2^3 times that */
    KNOWN_BITS = 18,   /* a variance of the top line, (0.2 %)^2, that needs no trials */
    GUESS_BITS = 13,   /* the square of 1 % */
    TRUSTED_BITS = 10, /* the low lines must give the gain to 3 %, whose square this is */
    /* Ratios of mean squares, as powers of two, by which the low lines judge the sensor. */
    EXPLAINS_BITS = 4,
    CLEAN_BITS = 6,
    SPOILT_BITS = 3,
    CONSTANT_BITS = 2, /* lines are mostly a constant if it has 2^-2 of their power */
    ENDS_BITS = 4,     /* simulated jumps then put the gain off by up to a quarter of the phase */
};

/* The low fit with a gain on trial. */
typedef struct {
    zb_scaled leftover;  /* the mean square of a line's residual */
    zb_scaled impedance; /* on the upper half of the lines */
} low_fit_result;

static low_fit_result try_low_fit(const zb_load_fit *fit, zb_scaled gain, zb_scaled noise)
{
    zb_burst *burst = fit->burst;
    zb_merge_low_lines(fit, gain);
    zb_working_band band = {.first = (uint16_t)(fit->low_lines / 2),
                            .last = (uint16_t)fit->low_lines,
                            .centre_q16 = 3 * fit->low_lines << 14};
    const zb_leftovers leftovers =
        zb_fit_low_bands(burst->low_lines, burst->config.kind == ZB_SEQUENCE_DST,
                         &burst->scratch.fit.work.ladder, &band, 1, noise);
    return (low_fit_result){leftovers.all, band.impedance};
}

/* Above a lag's corner only lag / gain shows, so the delay moves this much with the gain. */
static zb_scaled tie_of(const zb_load_fit *fit)
{
    return zb_scaled_div(zb_scaled_mul(fit->sensor[ZB_DELAY].value, fit->sensor[ZB_SHAPE].value),
                         fit->sensor[ZB_GAIN].value);
}

/* A Newton step for one trait, from the leftovers a probe below it, at it and a probe above it.
 * The log-likelihood is -lines * leftover / noise, and the middle one becomes the noise. Returns
 * whether the step hardly mattered. */
static bool descend(zb_load_fit *fit, int trait, zb_gaussian prior, zb_scaled probe,
                    zb_scaled *noise)
{
    zb_gaussian *estimate = &fit->sensor[trait], *tied = &fit->sensor[ZB_DELAY];
    const zb_scaled value = estimate->value, delay = tied->value;
    const zb_scaled tie = trait == ZB_GAIN ? tie_of(fit) : real(0, 0);
    zb_scaled leftovers[3];
    for (int n = 0; n < 3; n++) {
        const zb_scaled move = zb_scaled_mul(probe, real(n - 1, 0));
        tied->value = add_product(delay, tie, move);
        estimate->value = zb_scaled_add(value, move);
        leftovers[n] = try_low_fit(fit, fit->sensor[ZB_GAIN].value, *noise).leftover;
    }
    *noise = leftovers[1];
    const zb_scaled lines = real(fit->low_lines - LOW_FIT_LINES, 0);
    const zb_scaled scale = zb_scaled_div(lines, zb_scaled_mul(leftovers[1], probe));
    const zb_scaled fall = zb_scaled_sub(leftovers[0], leftovers[1]);
    const zb_scaled rise = zb_scaled_sub(leftovers[2], leftovers[1]);
    const zb_scaled curvature =
        larger(zb_scaled_div(zb_scaled_mul(zb_scaled_add(fall, rise), scale), probe), real(0, 0));
    const zb_scaled pull =
        add_product(times_power_of_two(zb_scaled_mul(zb_scaled_sub(fall, rise), scale), -1),
                    prior.precision, zb_scaled_sub(prior.value, value));
    estimate->precision = zb_scaled_add(curvature, prior.precision);
    const zb_scaled stride = times_power_of_two(probe, STRIDE_BITS);
    const zb_scaled step = zb_scaled_div(pull, estimate->precision);
    const zb_scaled move = clamped(step, negated(stride), stride);
    tied->value = add_product(delay, tie, move);
    estimate->value = zb_scaled_add(value, move);
    return zb_scaled_less(zb_scaled_norm(step), zb_scaled_norm(times_power_of_two(probe, 1))) &&
           zb_scaled_less(zb_scaled_mul(zb_scaled_norm(step), estimate->precision),
                          times_power_of_two(lines, -2));
}

/* Adds a variance to what an estimate has gained on an earlier one, and returns what is kept. */
static zb_scaled discount(zb_gaussian *estimate, zb_gaussian before, zb_scaled variance)
{
    const zb_scaled gained = zb_scaled_sub(estimate->precision, before.precision);
    const zb_scaled kept = zb_scaled_div(gained, add_product(real(1, 0), gained, variance));
    estimate->precision = zb_scaled_add(before.precision, kept);
    return kept;
}

/* The gain can stand in for the shape here, so the shape gets only this trial, and no surer. */
static bool takes_pure_delay(zb_load_fit *fit, zb_scaled noise)
{
    zb_gaussian *shape = &fit->sensor[ZB_SHAPE];
    const zb_scaled value = shape->value, gain = fit->sensor[ZB_GAIN].value;
    const zb_scaled variance = zb_load_trait_variance(fit, ZB_SHAPE, fit->low_lines << 16);
    if (is_zero(value) || zb_scaled_less(variance, real(1, -KNOWN_BITS))) {
        return false;
    }
    const zb_scaled lagging = try_low_fit(fit, gain, noise).leftover;
    shape->value = real(0, 0);
    const zb_scaled fall = zb_scaled_sub(lagging, try_low_fit(fit, gain, noise).leftover);
    const zb_scaled evidence =
        zb_scaled_mul(zb_scaled_div(fall, lagging), real(fit->low_lines - LOW_FIT_LINES, 1));
    const bool taken =
        zb_scaled_less(zb_scaled_mul(zb_scaled_norm(value), shape->precision), evidence);
    shape->value = taken ? shape->value : value;
    return taken;
}

/* Returns the leftover at the last point tried. */
static zb_scaled search(zb_load_fit *fit, zb_scaled noise)
{
    const zb_gaussian priors[] = {fit->sensor[ZB_GAIN], fit->sensor[ZB_DELAY]};
    zb_scaled last[ZB_SHAPE];
    bool settled = false;
    for (int round = 0; round < ROUNDS_MAX && !settled; round++) {
        last[ZB_GAIN] = fit->sensor[ZB_GAIN].value;
        last[ZB_DELAY] = fit->sensor[ZB_DELAY].value;
        settled = descend(fit, ZB_GAIN, priors[ZB_GAIN], real(1, -PROBE_BITS), &noise);
        const zb_scaled reach = zb_scaled_norm(zb_load_slope(fit, ZB_DELAY, fit->low_lines << 16));
        if (!zb_scaled_less(times_power_of_two(reach, KNOWN_BITS), priors[ZB_DELAY].precision)) {
            const zb_scaled probe = zb_scaled_div(real(2, -PROBE_BITS), zb_scaled_sqrt(reach));
            settled = descend(fit, ZB_DELAY, priors[ZB_DELAY], probe, &noise) && settled;
        }
        settled = settled && !takes_pure_delay(fit, noise);
    }
    for (int trait = 0; trait < ZB_SHAPE && !settled; trait++) {
        const zb_scaled moved = zb_scaled_sub(fit->sensor[trait].value, last[trait]);
        (void)discount(&fit->sensor[trait], priors[trait],
                       zb_scaled_norm(zb_scaled_mul(moved, real(ROUNDS_TO_GO, 0))));
    }
    return noise;
}

/* Takes the better sign, and returns the leftover with it. */
static zb_scaled choose_sign(zb_load_fit *fit)
{
    /* To begin with, the noise is taken as 1 % of one of the last excited lines. */
    const uint32_t k = zb_next_line(&fit->burst->sequence, fit->low_lines - 5);
    const zb_scaled guess =
        times_power_of_two(zb_scaled_norm(fit->burst->low_lines[k].voltage), -GUESS_BITS);
    const zb_scaled gain = fit->sensor[ZB_GAIN].value;
    const zb_scaled straight = try_low_fit(fit, gain, guess).leftover;
    if (!fit->learned) {
        const zb_scaled reversed = try_low_fit(fit, negated(gain), guess).leftover;
        if (zb_scaled_less(times_power_of_two(reversed, 1), straight)) {
            fit->sensor[ZB_GAIN].value = negated(gain);
            return reversed;
        }
    }
    return straight;
}

/* The drift's terms follow most of a smooth load, and what they leave of it tells more of their
 * priors than of the sensor. So a search that learns little is undone. Returns the leftover. */
static zb_scaled fit_with_load(zb_load_fit *fit)
{
    const zb_scaled first = choose_sign(fit);
    const zb_gaussian gain = fit->sensor[ZB_GAIN], delay = fit->sensor[ZB_DELAY],
                      shape = fit->sensor[ZB_SHAPE];
    const zb_scaled leftover = search(fit, first);
    if (zb_scaled_less(real(1, TRUSTED_BITS),
                       zb_scaled_sub(fit->sensor[ZB_GAIN].precision, gain.precision))) {
        return leftover;
    }
    fit->sensor[ZB_GAIN] = gain;
    fit->sensor[ZB_DELAY] = delay;
    fit->sensor[ZB_SHAPE] = shape;
    return try_low_fit(fit, gain.value, leftover).leftover;
}

/* Where the low lines say most. The drift's terms take more of a line the lower it is. */
static const zb_load_group *telling_group(const zb_load_fit *fit)
{
    const zb_load_group *best = fit->groups;
    zb_scaled most = real(0, 0);
    for (uint32_t n = 0; n < fit->low_groups; n++) {
        const zb_load_group *group = &fit->groups[n];
        const zb_scaled say = zb_scaled_mul(zb_scaled_mul(group->power, group->weight),
                                            real(group->count * group->centroid, 0));
        if (zb_scaled_less(most, say)) {
            most = say;
            best = group;
        }
    }
    return best;
}

/* After a jump near either end of the burst, the lines are mostly one constant. A slow sensor
 * misses another, so it then reads wrong by some part of its phase. This is that part's square. */
static zb_scaled variance_of_ends(const zb_load_fit *fit, const zb_load_group *group)
{
    zb_scaled sum = real(0, 0);
    for (uint32_t k = group->first; k <= group->last; k++) {
        sum = zb_scaled_add(sum, zb_load_remainder(fit, k));
    }
    const zb_scaled constant = zb_scaled_norm(zb_scaled_div(sum, real(group->count, 0)));
    if (group->count < LOW_LINES_MIN ||
        zb_scaled_less(times_power_of_two(constant, CONSTANT_BITS), group->power)) {
        return real(0, 0);
    }
    const zb_scaled w = zb_load_frequency(fit, (uint32_t)group->centroid << 16);
    return times_power_of_two(zb_scaled_norm(zb_scaled_mul(w, fit->sensor[ZB_DELAY].value)),
                              -ENDS_BITS);
}

static void learn_from_low_lines(zb_load_fit *fit)
{
    const zb_load_fit before = *fit;
    const zb_scaled with = fit_with_load(fit);
    const zb_scaled distortion = times_power_of_two(zb_low_load_power(fit), -ZB_NONLINEARITY_BITS);
    const low_fit_result without = try_low_fit(fit, real(0, 0), with);
    const zb_scaled impedance_squared = zb_scaled_norm(without.impedance);
    const zb_scaled response =
        zb_scaled_mul(impedance_squared, zb_excitation_power(fit, 3 * fit->low_lines / 4));

    /* A wrong load explains a little of any voltage, since it gives the fit more to play with. The
     * right one explains nearly all, or leaves little beside the response to the excitation. */
    const bool helps = zb_scaled_less(with, zb_scaled_mul(without.leftover, ratio_of(3, 4)));
    const bool explains = zb_scaled_less(times_power_of_two(with, EXPLAINS_BITS), without.leftover);
    const bool clean = zb_scaled_less(times_power_of_two(with, CLEAN_BITS), response);
    if (helps && (explains || clean || fit->learned) &&
        is_zero(excess_of(fit->sensor[ZB_GAIN].value))) {
        /* What is left may be the sensor's own errors, which shrink the load that is fitted. */
        const zb_scaled noise_ratio = zb_scaled_div(with, zb_scaled_sub(without.leftover, with));
        const zb_load_group *telling = telling_group(fit);
        const uint32_t line_q16 = (uint32_t)telling->centroid << 16;
        const zb_scaled of_model = zb_scaled_add(zb_load_trait_variance(fit, ZB_SHAPE, line_q16),
                                                 variance_of_ends(fit, telling));
        const zb_scaled kept = discount(&fit->sensor[ZB_GAIN], before.sensor[ZB_GAIN],
                                        add_product(of_model, noise_ratio, noise_ratio));
        const zb_scaled of_others = zb_scaled_add(
            zb_scaled_div(of_model, zb_scaled_norm(zb_load_slope(fit, ZB_DELAY, line_q16))),
            zb_scaled_div(zb_scaled_norm(tie_of(fit)), fit->sensor[ZB_GAIN].precision));
        (void)discount(&fit->sensor[ZB_DELAY], before.sensor[ZB_DELAY], of_others);
        if (before.learned) {
            zb_reconcile_traits(fit);
        }
        fit->learned = fit->learned || explains || is_proven(fit->sensor[ZB_GAIN].value, kept);
        fit->leftover = with;
        return;
    }
    /* A smooth load is better left to the drift's terms, and that is no fault of the sensor's. It
     * is one if the voltage follows it with an absurd gain, or is spoilt by more than its noise. */
    *fit = before;
    drop_groups(fit, 0, fit->low_groups);

    const zb_scaled expected =
        add_product(without.leftover, impedance_squared, zb_scaled_add(fit->noise, distortion));
    if (explains || zb_scaled_less(times_power_of_two(expected, SPOILT_BITS), with)) {
        fit->disagreed = true;
        fit->learned = false;
    }
}

void zb_learn_from_low_lines(zb_load_fit *fit)
{
    bool any_low = false;
    for (uint32_t n = 0; n < fit->low_groups; n++) {
        any_low = any_low || !is_zero(fit->groups[n].weight);
    }
    if (any_low && fit->low_lines >= LOW_LINES_MIN) {
        learn_from_low_lines(fit);
    }
}
