/* From the lines of a pack's sensor to the cell's current. docs/design.md has the reasons, and
 * zburst.reference.load the same in NumPy. With S a line of the sensor, the load is taken to be
 *
 *     L(k) = (trend(k) + weight(k) (S(k) - trend(k)) exp(j w delay)) / gain.
 *
 * Currents are in samples of the burst's current. */
#ifndef ZB_LOAD_PRIVATE_H
#define ZB_LOAD_PRIVATE_H

#include "zb/load.h"

/* A real quantity, and one over its variance. */
typedef struct {
    zb_scaled value;
    zb_scaled precision;
} zb_belief;

typedef struct {
    zb_burst *burst;
    zb_load *load;
    zb_load_group *groups; /* the low ones hold every line, and the others the excited ones */
    uint32_t group_count;
    uint32_t low_groups;
    uint32_t low_lines;
    uint32_t period; /* in input samples */
    zb_scaled noise; /* the mean square of a line of the sensor, or somewhat more */
    zb_scaled ramp;  /* the trend is ramp (1 / (j k) + pi / period) + bow / k^2 */
    zb_scaled bow;
    zb_belief gain;
    zb_belief delay; /* in input samples */
    bool learned;    /* the voltage has confirmed the gain */
    bool disagreed;
} zb_load_fit;

/* Lays out the groups, and finds the noise, the trend, and the weights that follow from those.
 * Returns false if the sensor carries the excitation itself. */
bool zb_weigh_load(zb_load_fit *fit);
/* Gives every line the weight 0, and the trend too. */
void zb_leave_load_out(zb_load_fit *fit);
bool zb_load_matters(const zb_load_fit *fit);
/* S - trend, on a low line or an excited one. */
zb_scaled zb_load_remainder(const zb_load_fit *fit, uint32_t k);
zb_scaled zb_load_weight(const zb_load_fit *fit, uint32_t k);
/* exp(j w delay) */
zb_scaled zb_load_advance(const zb_load_fit *fit, zb_scaled delay, uint32_t k);
/* Makes the burst's low lines of current the board's own plus the load. A gain of 0 adds none. */
void zb_merge_low_lines(const zb_load_fit *fit, zb_scaled gain, zb_scaled delay);
/* The same for the fold's lines, which can be done only once. */
void zb_merge_fold(const zb_load_fit *fit);

/* Whether a high group has the lines for zb_regress_load. */
bool zb_can_regress(const zb_load_group *group);
/* Sets the group's ratio and variance. Returns the mean square of what the voltage cannot confirm
 * of the sensor's lines. */
zb_scaled zb_regress_load(const zb_load_fit *fit, zb_load_group *group);

/* Finds the gain and the delay, and takes the weight from lines that the voltage denies. */
void zb_learn_sensor(zb_load_fit *fit);

#endif
