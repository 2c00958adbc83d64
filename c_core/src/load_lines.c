/* What each line of the pack's sensor is worth.
 *
 * A ramp or a gentle curve reaches far up the spectrum, but two numbers describe it, so it is added
 * with no noise. What remains gets Wiener's weight, 1 - noise / power, in groups of lines. The part
 * of the load that this leaves out is uncorrelated with the part that it takes, and biases nothing.
 */
#include "arithmetic_private.h"
#include "estimate_private.h"
#include "lines_private.h"
#include "load_private.h"

enum {
    FIRST_GROUP_LINES = 4, /* the low groups then double */
    HIGH_GROUP_LINES = 20, /* the fewest excited lines; further up, a group is a quarter wide */
    NOISE_GROUPS = 3,      /* at the top of the spectrum; a tone can spoil one or two */
    ASSUMED_NOISE = 2,     /* codes rms, for a sequence too short to measure it */
    TREND_PASSES = 3,
    TREND_SIGMAS = 4,
    ECHO_LINES = 16, /* a smaller group may resemble the excitation by chance */
    ECHO_SIGMAS = 5,
    ECHO_BITS = 4, /* the square of the quarter of the excitation that counts as carrying it */
};

static bool is_low(const zb_load_fit *fit, uint32_t k)
{
    return k <= fit->low_lines;
}

/* The first line above k that the sensor has. */
static uint32_t next_line(const zb_load_fit *fit, uint32_t k)
{
    return is_low(fit, k + 1) ? k + 1 : zb_next_line(&fit->burst->sequence, k);
}

/* Takes the lines up to `end` too, if they would make less than half such a group. */
static uint32_t add_group(zb_load_fit *fit, uint32_t first, uint32_t width, uint32_t end)
{
    const uint32_t last = first + width + width / 2 > end ? end : first + width - 1;
    uint16_t count = 0;
    for (uint32_t k = next_line(fit, first - 1); k <= last; k = next_line(fit, k)) {
        count++;
    }
    fit->groups[fit->group_count++] =
        (zb_load_group){.first = (uint16_t)first, .last = (uint16_t)last, .count = count};
    return last + 1;
}

static void lay_out_groups(zb_load_fit *fit)
{
    const uint32_t top = zb_top_line(&fit->burst->sequence);
    const uint32_t narrowest =
        HIGH_GROUP_LINES * (fit->burst->config.kind == ZB_SEQUENCE_DST ? 3 : 1);
    uint32_t first = 1;
    while (first <= fit->low_lines) {
        first = add_group(fit, first, first == 1 ? FIRST_GROUP_LINES : first - 1, fit->low_lines);
    }
    fit->low_groups = fit->group_count;
    while (next_line(fit, first - 1) <= top) {
        first = add_group(fit, first, first / 4 > narrowest ? first / 4 : narrowest, top);
    }
}

static zb_scaled inverse_of(uint32_t k)
{
    return real(UINT32_MAX / k, -32);
}

static zb_scaled trend(const zb_load_fit *fit, uint32_t k)
{
    if (is_zero(fit->ramp) && is_zero(fit->bow)) {
        return fit->ramp;
    }
    /* A sampled ramp ends half a sample before its period does, which gives the real part. */
    const zb_scaled ramp =
        zb_scaled_from(8 * (int64_t)(PI_Q29 / fit->period), -(int64_t)(UINT32_MAX / k), -32);
    return add_product(zb_scaled_mul(fit->ramp, ramp), fit->bow, zb_scaled_norm(inverse_of(k)));
}

zb_scaled zb_load_remainder(const zb_load_fit *fit, uint32_t k)
{
    return zb_scaled_sub(is_low(fit, k) ? fit->load->memory.fit.low_lines[k].voltage
                                        : zb_single_fold_line(&fit->load->fold, k),
                         trend(fit, k));
}

static void measure_power(const zb_load_fit *fit, zb_load_group *group)
{
    zb_scaled sum = real(0, 0);
    zb_scaled moment = real(0, 0);
    for (uint32_t k = next_line(fit, group->first - 1U); k <= group->last; k = next_line(fit, k)) {
        const zb_scaled square = zb_scaled_norm(zb_load_remainder(fit, k));
        sum = zb_scaled_add(sum, square);
        moment = add_product(moment, square, real(k - group->first, 0));
    }
    group->power = zb_scaled_div(sum, real(group->count, 0));
    const int32_t halves = zb_scaled_to_fixed(zb_scaled_div(moment, sum), 1);
    group->centroid = (uint16_t)(group->first + (halves + 1) / 2);
}

/* Whether the group's lines are a fair part of the excitation's, beyond chance. */
static bool echoes(const zb_load_fit *fit, const zb_load_group *group)
{
    zb_scaled cross = real(0, 0);
    zb_scaled power = real(0, 0);
    for (uint32_t k = next_line(fit, group->first - 1U); k <= group->last; k = next_line(fit, k)) {
        const zb_scaled own = is_low(fit, k) ? fit->burst->low_lines[k].current
                                             : zb_fold_line(&fit->burst->fold, k).current;
        cross = add_product(cross, conjugate(own), zb_load_remainder(fit, k));
        power = zb_scaled_add(power, zb_scaled_norm(own));
    }
    const zb_scaled echo = zb_scaled_div(zb_scaled_norm(cross), power);
    const zb_scaled rest = zb_scaled_sub(zb_scaled_mul(group->power, real(group->count, 0)), echo);
    return zb_scaled_less(times_power_of_two(power, -ECHO_BITS), echo) &&
           zb_scaled_less(
               zb_scaled_mul(rest, ratio_of(ECHO_SIGMAS * ECHO_SIGMAS, group->count - 1)), echo);
}

/* x / sqrt(count) */
static zb_scaled over_root(int32_t x, uint32_t count)
{
    return zb_scaled_sqrt(ratio_of(x * x, count));
}

/* A step covers the whole spectrum, so the noise is not just the weakest group. It is the part of
 * that group which the voltage does not confirm, taken two standard errors high. */
static void measure_noise(zb_load_fit *fit)
{
    const zb_scaled code = times_power_of_two(fit->load->config.weight, ZB_CODE_SHIFT);
    const int64_t samples = (int64_t)fit->period * zb_analysed_periods(&fit->burst->config);
    const zb_scaled of_one_code = zb_scaled_div(zb_scaled_norm(code), real(samples, 0));
    bool measured = false;
    fit->noise = zb_scaled_mul(of_one_code, real(ASSUMED_NOISE * ASSUMED_NOISE, 0));
    for (uint32_t n = fit->low_groups; n < fit->group_count; n++) {
        zb_load_group group = fit->groups[n];
        if (n + NOISE_GROUPS >= fit->group_count && zb_can_regress(&group)) {
            measure_power(fit, &group);
            const zb_scaled noise = zb_regress_load(fit, &group);
            const zb_scaled bound = add_product(noise, noise, over_root(2, group.count));
            fit->noise = measured && zb_scaled_less(fit->noise, bound) ? fit->noise : bound;
            measured = true;
        }
    }
    fit->noise = larger(fit->noise, zb_scaled_div(of_one_code, real(12, 0))); /* quantisation */
}

/* Least squares on the low lines, each group weighted by what the trend so far leaves of it. The
 * ramp is imaginary and the bow real, so they do not interact. The last pass drops either if it
 * could be chance. */
static void improve_trend(zb_load_fit *fit, bool last_pass)
{
    zb_scaled *const terms[2] = {&fit->ramp, &fit->bow};
    zb_scaled cross[2] = {0};
    zb_scaled precision[2] = {0};
    for (zb_load_group *group = fit->groups; group != fit->groups + fit->low_groups; group++) {
        measure_power(fit, group);
        const zb_scaled weight = zb_scaled_div(real(2, 0), larger(group->power, fit->noise));
        for (uint32_t k = group->first; k <= group->last; k++) {
            const zb_scaled rest = zb_load_remainder(fit, k);
            const zb_scaled parts[2] = {real(-rest.im, rest.exponent),
                                        real(rest.re, rest.exponent)};
            const zb_scaled shapes[2] = {inverse_of(k), zb_scaled_norm(inverse_of(k))};
            for (int n = 0; n < 2; n++) {
                const zb_scaled weighted = zb_scaled_mul(weight, shapes[n]);
                cross[n] = add_product(cross[n], weighted, parts[n]);
                precision[n] = add_product(precision[n], weighted, shapes[n]);
            }
        }
    }
    for (int n = 0; n < 2; n++) {
        *terms[n] = zb_scaled_add(*terms[n], zb_scaled_div(cross[n], precision[n]));
        if (last_pass && zb_scaled_less(zb_scaled_mul(zb_scaled_norm(*terms[n]), precision[n]),
                                        real(TREND_SIGMAS * TREND_SIGMAS, 0))) {
            *terms[n] = real(0, 0);
        }
    }
}

bool zb_weigh_load(zb_load_fit *fit)
{
    lay_out_groups(fit);
    measure_noise(fit);
    for (int pass = 1; pass <= TREND_PASSES; pass++) {
        improve_trend(fit, pass == TREND_PASSES);
    }
    for (uint32_t n = 0; n < fit->group_count; n++) {
        zb_load_group *group = &fit->groups[n];
        measure_power(fit, group);
        /* Noise alone passes 1 + 4 / sqrt(n) + 4 / n times its mean once in ten thousand. */
        const zb_scaled margin =
            zb_scaled_add(over_root(4, group->count), ratio_of(4, group->count));
        if (zb_scaled_less(add_product(fit->noise, fit->noise, margin), group->power)) {
            group->weight = zb_scaled_sub(real(1, 0), zb_scaled_div(fit->noise, group->power));
            if ((group->count >= ECHO_LINES || n + 1 == fit->group_count) && group->count > 1 &&
                echoes(fit, group)) {
                return false;
            }
        }
    }
    return true;
}

void zb_leave_load_out(zb_load_fit *fit)
{
    fit->ramp = fit->bow = real(0, 0);
    for (uint32_t n = 0; n < fit->group_count; n++) {
        fit->groups[n].weight = real(0, 0);
    }
}

bool zb_load_matters(const zb_load_fit *fit)
{
    bool matters = !is_zero(fit->ramp) || !is_zero(fit->bow);
    for (uint32_t n = 0; n < fit->group_count; n++) {
        matters = matters || !is_zero(fit->groups[n].weight);
    }
    return matters;
}

zb_scaled zb_load_weight(const zb_load_fit *fit, uint32_t k)
{
    const zb_load_group *group = &fit->groups[fit->group_count - 1];
    while (group->first > k) {
        group--;
    }
    return group->weight;
}

zb_scaled zb_load_advance(const zb_load_fit *fit, zb_scaled delay, uint32_t k)
{
    const zb_scaled turns = zb_scaled_mul(delay, real((int64_t)(UINT64_MAX / fit->period), -64));
    const zb_complex phase = zb_phasor((uint32_t)zb_scaled_to_fixed(turns, 32) * k);
    return zb_scaled_from(phase.re, phase.im, -31);
}

/* The trend comes of the period's two ends, which the sensor's delay does not move. */
static zb_scaled load_line(const zb_load_fit *fit, zb_scaled inverse_gain, zb_scaled delay,
                           uint32_t k)
{
    const zb_scaled weight = zb_load_weight(fit, k);
    zb_scaled line = trend(fit, k);
    if (!is_zero(weight)) {
        line = add_product(line, zb_scaled_mul(weight, zb_load_remainder(fit, k)),
                           zb_load_advance(fit, delay, k));
    }
    return zb_scaled_mul(line, inverse_gain);
}

void zb_merge_low_lines(const zb_load_fit *fit, zb_scaled gain, zb_scaled delay)
{
    const zb_scaled inverse_gain = zb_scaled_div(real(1, 0), gain);
    for (uint32_t k = 1; k <= fit->low_lines; k++) {
        fit->burst->low_lines[k].current = zb_scaled_add(fit->load->memory.fit.low_lines[k].current,
                                                         load_line(fit, inverse_gain, delay, k));
    }
}

void zb_merge_fold(const zb_load_fit *fit)
{
    zb_fold *fold = &fit->burst->fold;
    const zb_sequence *sequence = &fit->burst->sequence;
    const zb_scaled inverse_gain = zb_scaled_div(real(1, 0), fit->gain.value);
    /* The sum of the load's squares is under 3 times that of its parts', and a part of the trend
     * has under twice the square of its first line. */
    zb_scaled parts = zb_scaled_add(zb_scaled_norm(fit->ramp), zb_scaled_norm(fit->bow));
    parts = times_power_of_two(parts, 1);
    for (uint32_t n = 0; n < fit->group_count; n++) {
        const zb_load_group *group = &fit->groups[n];
        parts =
            add_product(parts, zb_scaled_mul(group->power, group->weight), real(group->count, 0));
    }
    const zb_scaled to_raw = zb_scaled_div(inverse_gain, fold->unit[1]);
    /* With the load's and the current's squares each under 2^58, their sum's are under 2^60. */
    const zb_scaled bound = larger(
        zb_scaled_mul(zb_scaled_mul(parts, real(3, 0)), zb_scaled_norm(to_raw)), real(1, 59));
    const int32_t shift = (bound.exponent + 29 - 58 + 1) / 2;
    for (uint32_t k = 1; k <= zb_top_line(sequence); k = zb_next_line(sequence, k)) {
        const zb_complex own = zb_fold_raw_line(fold, k).current;
        const zb_scaled sum = zb_scaled_add(zb_scaled_from(own.re, own.im, 0),
                                            load_line(fit, to_raw, fit->delay.value, k));
        zb_fold_set_current(fold, k, to_complex(sum, -shift));
    }
    fold->unit[1] = times_power_of_two(fold->unit[1], shift);
}
