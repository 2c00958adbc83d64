/* One DFT line of both channels, as samples arrive: the route for a few chosen frequencies.
 *
 * This is the form of Reinsch, which keeps its precision near DC. A line costs about 50
 * instructions a sample pair, so decimate first. */
#ifndef ZB_GOERTZEL_H
#define ZB_GOERTZEL_H

#include "zb/types.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    ZB_GOERTZEL_LENGTH_MAX = 1 << 17
};

typedef struct {
    int64_t sum[2];  /* by channel; Q3, below 2^28 length^2 / 12, so 2^59 */
    int64_t step[2]; /* the last change of sum */
    zb_pair offset;  /* the first sample */
    zb_scaled sine;  /* sin w */
    zb_scaled gain;  /* 4 sin^2 (w / 2) */
    uint32_t length;
    uint32_t count;
} zb_goertzel;

/* For `line` whole cycles in `length` samples, with 0 < line <= 0.45 length. */
zb_status zb_goertzel_init(zb_goertzel *goertzel, uint32_t line, uint32_t length);

/* Samples may have the range of the output of a decimator. Any beyond it, or beyond `length`,
 * make the call fail and count for nothing. */
zb_status zb_goertzel_push(zb_goertzel *goertzel, const zb_pair *samples, uint32_t count);

/* The mean of x(n) exp(-j w n), so half the amplitude, once all samples are in. */
zb_status zb_goertzel_result(const zb_goertzel *goertzel, zb_line *line);

#ifdef __cplusplus
}
#endif

#endif
