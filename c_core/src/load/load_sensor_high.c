/* What the high lines say of the pack's sensor. Ripple and steps show on them, and each group gives
 * a ratio of its own. */
#include "load_sensor_private.h"

enum {
    GAIN_PRECISION = 25, /* the priors: 1 or -1 within 0.2, */
    DELAY_SIGMA = 75,    /* 0 within half the lag of a slow Hall sensor, 1 ms at 150 kHz, */
    SHAPE_PRECISION = 4, /* and a pure lag, with a pure delay two sigmas away */
    FIT_STEPS = 8,       /* enough from a quarter of a turn away */
};

static zb_scaled real_part(zb_scaled a)
{
    return real(a.re, a.exponent);
}

static bool has_ratio(const zb_load_group *group)
{
    return !is_zero(group->weight) && !is_zero(group->variance);
}

/* The ratio is A / gain. This is it without A. */
static zb_scaled aligned(const zb_load_fit *fit, const zb_load_group *group)
{
    return zb_scaled_div(group->ratio, zb_load_advance(fit, group->centroid));
}

/* Of each part of that. */
static zb_scaled aligned_variance(const zb_load_fit *fit, const zb_load_group *group)
{
    return zb_scaled_div(group->variance, zb_scaled_norm(zb_load_advance(fit, group->centroid)));
}

/* Of its size. The noise is known only as a bound, so all of its bias is uncertain. */
static zb_scaled size_precision(const zb_load_fit *fit, const zb_load_group *group)
{
    return zb_scaled_div(real(1, 0), add_product(aligned_variance(fit, group), group->noise_ratio,
                                                 group->noise_ratio));
}

/* One over the gain, from the high groups alone. Groups that scatter more than they should make it
 * less precise. */
static zb_gaussian pool_groups(const zb_load_fit *fit)
{
    zb_scaled sum = real(0, 0), precision = real(0, 0), scatter = real(0, 0);
    const zb_load_group *end = fit->groups + fit->group_count;
    uint32_t count = 0;
    for (const zb_load_group *group = fit->groups; group != end; group++) {
        if (has_ratio(group)) {
            sum = add_product(sum, size_precision(fit, group), real_part(aligned(fit, group)));
            precision = zb_scaled_add(precision, size_precision(fit, group));
            count++;
        }
    }
    const zb_scaled mean = zb_scaled_div(sum, precision);
    for (const zb_load_group *group = fit->groups; group != end; group++) {
        if (has_ratio(group)) {
            const zb_scaled miss = zb_scaled_sub(real_part(aligned(fit, group)), mean);
            scatter = add_product(scatter, zb_scaled_norm(miss), size_precision(fit, group));
        }
    }
    scatter = larger(zb_scaled_div(scatter, real(count, 0)), real(1, 0));
    return (zb_gaussian){mean, zb_scaled_div(precision, scatter)};
}

/* Adds one part of a ratio to the normal equations, whose last row and column are the miss's. */
static void observe(zb_scaled normal[][ZB_TRAITS + 1], const zb_scaled *terms, zb_scaled precision)
{
    for (int row = 0; row <= ZB_TRAITS; row++) {
        const zb_scaled weighted = zb_scaled_mul(terms[row], precision);
        for (int column = row; column <= ZB_TRAITS; column++) {
            normal[row][column] = add_product(normal[row][column], weighted, terms[column]);
        }
    }
}

/* Returns the mean square of the groups' misses, in their own sigmas. */
static zb_scaled observe_groups(const zb_load_fit *fit, zb_scaled normal[][ZB_TRAITS + 1])
{
    const zb_scaled inverse_gain = fit->sensor[ZB_GAIN].value;
    uint32_t count = 0;
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        const zb_load_group *group = &fit->groups[n];
        if (!has_ratio(group)) {
            continue;
        }
        zb_scaled terms[ZB_TRAITS + 1] = {real(1, 0)}, along[ZB_TRAITS + 1], across[ZB_TRAITS + 1];
        for (int trait = ZB_DELAY; trait < ZB_TRAITS; trait++) {
            terms[trait] = zb_scaled_mul(
                inverse_gain, zb_load_slope(fit, trait, (uint32_t)group->centroid << 16));
        }
        terms[ZB_TRAITS] = zb_scaled_sub(aligned(fit, group), inverse_gain);
        for (int term = 0; term <= ZB_TRAITS; term++) {
            along[term] = real_part(terms[term]);
            across[term] = real(terms[term].im, terms[term].exponent);
        }
        observe(normal, along, size_precision(fit, group));
        observe(normal, across, zb_scaled_div(real(1, 0), aligned_variance(fit, group)));
        count += 2;
    }
    return zb_scaled_div(normal[ZB_TRAITS][ZB_TRAITS], real(count, 0));
}

/* A Gauss-Newton step on the groups' ratios, with the gain's inverse in its place. One tone cannot
 * tell the gain from the shape, so each precision is that with the other two traits unknown. */
OUT_OF_LINE static void improve(zb_load_fit *fit, const zb_gaussian *priors)
{
    zb_scaled normal[ZB_TRAITS + 1][ZB_TRAITS + 1], factors[ZB_TRAITS][ZB_TRAITS];
    for (int row = 0; row <= ZB_TRAITS; row++) {
        for (int column = 0; column <= ZB_TRAITS; column++) {
            normal[row][column] = real(0, 0);
        }
    }
    const zb_scaled scatter = larger(observe_groups(fit, normal), real(1, 0));
    for (int n = 0; n < ZB_TRAITS; n++) {
        const zb_scaled offset = zb_scaled_sub(priors[n].value, fit->sensor[n].value);
        normal[n][n] = zb_scaled_add(normal[n][n], priors[n].precision);
        normal[n][ZB_TRAITS] = add_product(normal[n][ZB_TRAITS], priors[n].precision, offset);
    }
    for (int pivot = 0; pivot < ZB_TRAITS; pivot++) {
        /* Only rounding could leave less than the prior. */
        normal[pivot][pivot] = larger(normal[pivot][pivot], priors[pivot].precision);
        for (int row = pivot + 1; row < ZB_TRAITS; row++) {
            factors[pivot][row] = zb_scaled_div(normal[pivot][row], normal[pivot][pivot]);
            for (int column = row; column <= ZB_TRAITS; column++) {
                normal[row][column] =
                    sub_product(normal[row][column], factors[pivot][row], normal[pivot][column]);
            }
        }
    }
    /* The inverse of the triangle of factors, but for signs, differs from it only in its corner. */
    factors[ZB_GAIN][ZB_SHAPE] = sub_product(factors[ZB_GAIN][ZB_SHAPE], factors[ZB_GAIN][ZB_DELAY],
                                             factors[ZB_DELAY][ZB_SHAPE]);
    for (int n = ZB_TRAITS - 1; n >= 0; n--) {
        zb_scaled value =
            zb_scaled_add(fit->sensor[n].value, zb_scaled_div(normal[n][ZB_TRAITS], normal[n][n]));
        value = n == ZB_SHAPE ? clamped(value, real(0, 0), real(1, 0)) : value;
        const zb_scaled step = zb_scaled_sub(value, fit->sensor[n].value);
        for (int row = 0; row < n; row++) {
            normal[row][ZB_TRAITS] = sub_product(normal[row][ZB_TRAITS], normal[row][n], step);
        }
        zb_scaled variance = zb_scaled_div(real(1, 0), normal[n][n]);
        for (int later = n + 1; later < ZB_TRAITS; later++) {
            variance = zb_scaled_add(
                variance, zb_scaled_div(zb_scaled_norm(factors[n][later]), normal[later][later]));
        }
        const zb_scaled precision = zb_scaled_div(real(1, 0), zb_scaled_mul(variance, scatter));
        fit->sensor[n] = (zb_gaussian){value, larger(precision, priors[n].precision)};
    }
}

static zb_gaussian inverted(zb_gaussian estimate)
{
    const zb_scaled fourth_power = zb_scaled_norm(zb_scaled_norm(estimate.value));
    return (zb_gaussian){zb_scaled_div(real(1, 0), estimate.value),
                         zb_scaled_mul(estimate.precision, fourth_power)};
}

/* Takes what is estimated so far as the priors. */
static void fit_groups(zb_load_fit *fit)
{
    fit->sensor[ZB_GAIN] = inverted(fit->sensor[ZB_GAIN]);
    const zb_gaussian priors[] = {fit->sensor[ZB_GAIN], fit->sensor[ZB_DELAY],
                                  fit->sensor[ZB_SHAPE]};
    for (int step = 0; step < FIT_STEPS; step++) {
        improve(fit, priors);
    }
    fit->sensor[ZB_GAIN] = inverted(fit->sensor[ZB_GAIN]);
}

void zb_forget_traits(zb_load_fit *fit)
{
    fit->sensor[ZB_GAIN] = (zb_gaussian){real(1, 0), real(GAIN_PRECISION, 0)};
    fit->sensor[ZB_DELAY] = (zb_gaussian){real(0, 0), ratio_of(1, DELAY_SIGMA * DELAY_SIGMA)};
    fit->sensor[ZB_SHAPE] = (zb_gaussian){real(1, 0), real(SHAPE_PRECISION, 0)};
    fit->learned = false;
}

static void fit_groups_afresh(zb_load_fit *fit)
{
    zb_forget_traits(fit);
    fit->sensor[ZB_GAIN].value = real(pool_groups(fit).value.re < 0 ? -1 : 1, 0);
    fit_groups(fit);
}

/* Drops the groups whose ratio is too small, or too large as well. Returns whether it found any. */
static bool deny_groups(zb_load_fit *fit, bool too_large)
{
    bool denied = false;
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        zb_load_group *group = &fit->groups[n];
        if (!has_ratio(group)) {
            continue;
        }
        const zb_scaled excess = excess_of(aligned(fit, group));
        if ((too_large || excess.re < 0) && is_proven(excess, size_precision(fit, group))) {
            group->weight = real(0, 0);
            denied = fit->disagreed = true;
        }
    }
    return denied;
}

OUT_OF_LINE void zb_learn_from_high_lines(zb_load_fit *fit)
{
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        zb_load_group *group = &fit->groups[n];
        if (!is_zero(group->weight) && !group->straight && zb_can_regress(group)) {
            zb_measure_ratio(fit, group);
        }
    }
    (void)deny_groups(fit, false); /* A large ratio may yet turn out to be the lag's. */
    fit_groups_afresh(fit);
    if (deny_groups(fit, true)) {
        fit_groups_afresh(fit);
    }
    const zb_gaussian inverse = pool_groups(fit);
    const zb_scaled excess = excess_of(inverse.value);
    if (is_zero(excess) && is_proven(inverse.value, inverse.precision)) {
        /* The pool has no prior in it, but takes the other traits as known. */
        const zb_gaussian pooled = inverted(inverse);
        fit->sensor[ZB_GAIN] = (zb_gaussian){
            pooled.value, clamped(fit->sensor[ZB_GAIN].precision, real(0, 0), pooled.precision)};
        fit->learned = true;
        return;
    }
    if (is_proven(excess, inverse.precision)) {
        drop_groups(fit, fit->low_groups, fit->group_count);
        fit->disagreed = true;
    }
    zb_forget_traits(fit);
}

OUT_OF_LINE void zb_reconcile_traits(zb_load_fit *fit)
{
    const zb_scaled of_gain = fit->sensor[ZB_GAIN].precision,
                    of_delay = fit->sensor[ZB_DELAY].precision;
    fit->sensor[ZB_SHAPE].precision = real(SHAPE_PRECISION, 0);
    fit_groups(fit);
    fit->sensor[ZB_GAIN].precision = of_gain;
    fit->sensor[ZB_DELAY].precision = of_delay;
}

OUT_OF_LINE void zb_refine_weights(zb_load_fit *fit)
{
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        zb_load_group *group = &fit->groups[n];
        if (!fit->learned && zb_can_regress(group)) {
            group->weight = real(0, 0);
        } else if (has_ratio(group)) {
            const zb_scaled miss = add_product(real(-1, 0), real_part(aligned(fit, group)),
                                               fit->sensor[ZB_GAIN].value);
            const zb_scaled unreal =
                zb_scaled_mul(zb_scaled_mul(miss, group->noise_ratio), size_precision(fit, group));
            const zb_scaled weight =
                add_product(group->weight, unreal, zb_scaled_sub(real(1, 0), group->weight));
            group->weight = clamped(weight, real(0, 0), real(1, 0));
        }
    }
}
