/* Finds an open lead or a stuck FET: a current that does not follow its set-points.
 *
 * The sensed current less the set-point is the load. A sensor of the board's own current has none,
 * so any is a fault. To a sensor of the whole current a broken stage looks like a load, and only
 * turning the stage off tells them apart. While the load is calm, one block off does it: the quick
 * test. A restless load could pass that test by chance, and is left to guard_trials.c.
 *
 *                   stage on | off | on
 *     stuck FET     ____/~~~~\______        back where it was, and flat: a fault
 *     load step     ____/~~~~~~~~~~~~~~     flat at a new level: the output goes on
 *     ripple        _/\_/\_/\_/\_/\_/\_     not flat: the load is restless
 *
 * A load is restless if it varies within one block, before the output or during a quick test, or if
 * it sets off more tests than are affordable. Blocks lost to tests hardly harm a spectrum, which
 * uses the measured current. Balancing counts them as delivered. */
#include "guard_private.h"

enum {
    /* The least tolerance. Two codes may be 3 off in opposite directions, and there is noise. */
    TOLERANCE_MIN_CODES = 10,
    /* What one reading must show to prove anything: those 6 codes, and over 4 times 3 of noise. */
    PROOF_MIN_CODES = 20,
    NOISE_SPAN_CODES = 6, /* of a block's readings, between a typical converter's and the worst */
    /* A flat block moves by less than the jump over this. One tone that comes back within a block
     * moves by a sixth, even at its crest, and several together can move less. */
    FLATNESS = 16,
    /* By this sample the stage has obeyed an interrupt that took as long as 0.1 ms. */
    OBEYED_SAMPLES = 15 + ZB_SETTLING_SAMPLES,
    RETRIAL_BLOCKS = 3,     /* a burst's set-point is zero for at most two blocks running */
    RESTLESS_BLOCKS = 3000, /* 2 s */
    /* Tests may turn the stage off for one block in this many, and save up a reserve. */
    BLOCKS_PER_TEST = 256,
    RESERVE_BLOCKS = 32 * BLOCKS_PER_TEST,
};

/* The median of the three samples before `end`, so that one spike counts for nothing. */
static int32_t current_at(const zb_codes *samples, uint32_t end)
{
    const int32_t first = (int32_t)(samples[end - 3] >> 16);
    const zb_interval two =
        zb_including((zb_interval){first, first}, (int32_t)(samples[end - 2] >> 16));
    return zb_nearest((int32_t)(samples[end - 1] >> 16), two);
}

/* All that the current does in a block, once the stage has had time to go off. */
static zb_interval currents_in(const zb_codes *samples)
{
    zb_interval currents = {INT32_MAX, INT32_MIN};
    for (uint32_t end = ZB_BLOCK_SAMPLES; end > OBEYED_SAMPLES; end -= 3) {
        currents = zb_including(currents, current_at(samples, end));
    }
    return currents;
}

/* The stage lags, so a set-point that has just moved leaves the load uncertain. */
static zb_interval loads_from(const zb_guard *guard, int32_t current, int32_t mean,
                              zb_interval departures)
{
    return (zb_interval){current - zb_guard_sensed(guard, mean + departures.most),
                         current - zb_guard_sensed(guard, mean + departures.least)};
}

static bool proves(const zb_guard *guard, int32_t difference)
{
    return zb_size(difference) > zb_greater(guard->tolerance, PROOF_MIN_CODES);
}

static bool is_slight(int32_t difference, int32_t jump)
{
    return 3 * zb_size(difference) < zb_size(jump);
}

static void become_restless(zb_guard *guard)
{
    guard->following.restless = RESTLESS_BLOCKS;
    guard->following.retrial = 0;
    zb_trials_begin(&guard->following.trials, guard->load);
}

void zb_guard_listen(zb_guard *guard, const zb_codes *samples)
{
    const zb_interval currents = currents_in(samples);
    guard->idle_swing = zb_greater(guard->idle_swing, currents.most - currents.least);
}

void zb_following_arm(zb_guard *guard, int32_t tolerance_ua, int32_t load_ua)
{
    const zb_scale scale = guard->spec->current;
    guard->tolerance = zb_greater(zb_codes_in(tolerance_ua, scale), TOLERANCE_MIN_CODES);
    guard->load = guard->following.tested_load = zb_codes_in(load_ua - scale.zero, scale);
    guard->load_moves = guard->spec->senses_whole_current;
    if (guard->load_moves && proves(guard, guard->idle_swing)) {
        become_restless(guard);
    }
}

/* Whether a jump was there early in its block. An open lead's may not have been, if the set-point
 * was passing zero, but then the current has stood still. */
static bool has_lasted(const zb_guard *guard, const zb_drive *drive, const zb_codes *samples)
{
    const int32_t early = current_at(samples, ZB_SETTLING_SAMPLES);
    const zb_interval loads = loads_from(guard, early, drive->mean, drive->early);
    const int32_t early_jump = zb_nearest(guard->load, loads) - guard->load;
    const int32_t jump = guard->following.jump;
    /* Ripple of about half the blocks' rate is off early too, but the other way. */
    return (proves(guard, early_jump) && (early_jump ^ jump) >= 0) ||
           is_slight(current_at(samples, ZB_BLOCK_SAMPLES) - early, jump);
}

/* Begins the quick test if a calm load has jumped. A smooth wave makes no jumps, so a load that has
 * crept far is tested too: it may be the mirror of a set-point that nothing follows. */
static void watch(zb_guard *guard, int32_t load, bool affordable)
{
    zb_following *following = &guard->following;
    if (zb_size(load - guard->load) <= guard->tolerance) {
        const bool crept = zb_size(load - following->tested_load) > 2 * guard->tolerance;
        guard->load = crept ? following->tested_load : load;
    }
    const int32_t jump = load - guard->load;
    if (jump != 0 && affordable) {
        following->jump = jump;
    } else if (jump != 0 || (following->retrial != 0 && --following->retrial == 0)) {
        become_restless(guard);
    }
}

/* Ends the quick test. The stage made the jump if, with the stage off, the current is back at the
 * load as it was. A brief jump may also be a pulse that ended by itself, so it has to come again.
 */
static bool convicts(zb_guard *guard, const zb_codes *samples)
{
    zb_following *following = &guard->following;
    const zb_interval currents = currents_in(samples);
    const int32_t current = current_at(samples, ZB_BLOCK_SAMPLES);
    const int32_t swing = currents.most - currents.least - NOISE_SPAN_CODES;
    const bool flat = FLATNESS * swing < zb_size(following->jump);
    const bool back = flat && is_slight(current - guard->load, following->jump);
    const bool broken = back && following->lasted && proves(guard, following->jump);
    guard->load = current;
    following->jump = 0;
    if (back && following->retrial == 0) {
        following->retrial = RETRIAL_BLOCKS;
    } else if (back || !flat) {
        become_restless(guard);
    }
    return broken;
}

static bool convicts_by_trials(zb_guard *guard, zb_interval loads)
{
    zb_following *following = &guard->following;
    const int32_t before = guard->load;
    const bool broken =
        zb_trials_judge(&following->trials, loads, following->off, guard->tolerance, &guard->load);
    const bool jumped = zb_size(guard->load - before) > guard->tolerance;
    following->restless = jumped ? RESTLESS_BLOCKS : following->restless - 1;
    return broken;
}

/* A switch that is stuck, or has lost its lead, looks sound at one of its two levels. So the end of
 * each level is checked, and not only that of the block. Every level lasts long enough to settle.
 */
static bool strayed_before_edge(const zb_guard *guard, const zb_drive *drive,
                                const zb_codes *samples)
{
    return drive->edge != 0 &&
           proves(guard, current_at(samples, drive->edge) - zb_guard_sensed(guard, drive->first) -
                             guard->load);
}

zb_error zb_following_check(zb_guard *guard, uint32_t block, const zb_codes *samples, bool *resume)
{
    zb_following *following = &guard->following;
    const zb_drive *drive = &guard->drives[block % ZB_SETPOINT_LEAD];
    const int32_t current = current_at(samples, ZB_BLOCK_SAMPLES);
    const zb_interval loads = loads_from(guard, current, drive->mean, drive->late);
    const int32_t load = zb_nearest(guard->load, loads);
    if (!guard->load_moves) {
        return strayed_before_edge(guard, drive, samples) || proves(guard, load - guard->load)
                   ? ZB_ERROR_NOT_FOLLOWING
                   : ZB_ERROR_NONE;
    }

    const int32_t debt = zb_greater(following->paid_until - (int32_t)block, 0);
    const bool affordable = debt + BLOCKS_PER_TEST <= RESERVE_BLOCKS;
    if (following->off) {
        following->tested_load = current;
    }
    if (following->restless == 0 && !following->off) {
        watch(guard, load, affordable);
        following->lasted = has_lasted(guard, drive, samples);
    } else if (following->restless ? convicts_by_trials(guard, loads) : convicts(guard, samples)) {
        return ZB_ERROR_NOT_FOLLOWING;
    }

    zb_drive *next = &guard->drives[(block + 1) % ZB_SETPOINT_LEAD];
    bool off = following->jump != 0;
    if (following->restless != 0) {
        /* The forecast would learn a wave that nothing follows, so waves are tested unasked. */
        const bool may_begin =
            following->trials.wanted ? affordable : guard->slots > 1 && debt == 0;
        const int32_t expected =
            zb_guard_sensed(guard, next->mean + (next->late.least + next->late.most) / 2);
        off = zb_trials_toss(&following->trials, expected, guard->tolerance, may_begin);
    }
    if (off) {
        zb_board_enable_stage(guard->board, false);
        *next = (zb_drive){0};
        following->paid_until = (int32_t)block + zb_lesser(debt + BLOCKS_PER_TEST, RESERVE_BLOCKS);
    }
    *resume = following->off && !off;
    following->off = off;
    return ZB_ERROR_NONE;
}
