/* The stages of the decimator. */
#ifndef ZB_FILTERS_PRIVATE_H
#define ZB_FILTERS_PRIVATE_H

#include "zb/decimator.h"

/* As if every code so far had been ZB_CODE_MID. */
void zb_front_init(zb_front *front);
/* Makes `count` outputs, at least one, from 25 codes each. */
void zb_front_run(zb_front *front, const zb_codes *codes, zb_pair *out, uint32_t count);

/* As if every input so far had been 0, with the first output after `due` inputs. */
void zb_cic_init(zb_cic *cic, uint32_t ratio, uint32_t due);
/* Takes up to `*count` inputs, and stops at the first output. Sets `*count` to the number taken,
 * and returns whether there is an output. */
bool zb_cic_run(zb_cic *cic, const zb_pair *samples, uint32_t *count, zb_pair *out);

typedef struct {
    int32_t second; /* Q28: ln(1 / H) = second w^2 + fourth w^4 */
    int32_t fourth;
    uint32_t step_q29; /* w of line 1 */
} zb_droop;

/* Of a CIC filter, and perhaps the FIR before it, for a period of that many of its outputs. */
zb_droop zb_droop_of(uint32_t ratio, bool with_front, uint32_t period);
/* 1 / H in Q28, for a line up to a third of that period. */
int32_t zb_droop_gain(const zb_droop *droop, uint32_t line);

#endif
