/* The impedance at the first three odd harmonics of a periodic current, such as one step of a
 * square-wave sweep. Samples are averaged in blocks (Chen's equation 7), and all periods are folded
 * onto two, so the Goertzel filters see a few hundred points whatever the frequency.
 *
 * Over two periods, harmonic h lies on line k = 2h, and the odd lines hold only drift and noise.
 * Drift of up to second order makes k X(k) a straight line in 1/k. Its value between the two
 * neighbours is taken from both channels before they are divided, and how far the odd lines stray
 * from such lines gives the uncertainty. */
#ifndef ZB_HARMONICS_H
#define ZB_HARMONICS_H

#include "zb/goertzel.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    ZB_HARMONICS = 3, /* 1, 3 and 5 */
    ZB_HARMONICS_POINTS_MIN = 20,
    ZB_HARMONICS_POINTS_MAX = 240,
    ZB_HARMONICS_CODES_MAX = 1 << 19, /* in one point, so that its sum stays below 2^31 */
    ZB_HARMONICS_GAPS = 8,            /* private: lines 1, 3, ... 15 */
};

typedef struct {
    uint32_t points; /* in a period */
    uint32_t block;  /* samples in a point */
    uint32_t folds;  /* pairs of periods */
} zb_harmonics_config;

typedef struct {
    zb_scaled impedance; /* voltage samples over current samples */
    zb_scaled sigma;     /* the rms size of its complex error */
} zb_harmonic;

/* All that is left of the samples. Private. */
typedef struct {
    zb_line excited[ZB_HARMONICS];
    zb_line gaps[ZB_HARMONICS_GAPS];
} zb_harmonic_lines;

typedef struct {
    zb_harmonics_config config;
    uint32_t place; /* the point being summed */
    uint32_t due;   /* samples that it lacks */
    uint32_t folds_done;
    uint32_t filtered; /* points */
    int32_t shift;     /* from a sum to a sample */
    zb_goertzel excited[ZB_HARMONICS];
    zb_goertzel gaps[ZB_HARMONICS_GAPS];
    zb_pair sums[2 * ZB_HARMONICS_POINTS_MAX];
} zb_harmonics;

zb_status zb_harmonics_init(zb_harmonics *harmonics, const zb_harmonics_config *config);

/* Takes 2 * folds * points * block codes in all, and does not look at them: use zb_check_codes, or
 * a watchdog in the ADC. */
zb_status zb_harmonics_push_codes(zb_harmonics *harmonics, const zb_codes *codes, uint32_t count);

/* In place of codes: the 2 * points pairs of two periods that were averaged elsewhere. */
zb_status zb_harmonics_load(zb_harmonics *harmonics, const zb_pair *points);

/* Once all samples are in, filters up to `count` more points, at about 900 instructions each. This
 * is optional: it lets an interrupt spread the work of zb_harmonics_finish. */
zb_status zb_harmonics_advance(zb_harmonics *harmonics, uint32_t count);

/* After this, `harmonics` is free for the next step. */
zb_status zb_harmonics_finish(zb_harmonics *harmonics, zb_harmonic_lines *lines);

/* Too slow for an interrupt. ZB_ERR_NO_SIGNAL if either channel has nothing at the fundamental. */
zb_status zb_harmonics_divide(const zb_harmonic_lines *lines, zb_harmonic result[ZB_HARMONICS]);

#ifdef __cplusplus
}
#endif

#endif
