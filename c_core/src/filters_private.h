/* The stages of the decimator. */
#ifndef ZB_FILTERS_PRIVATE_H
#define ZB_FILTERS_PRIVATE_H

#include "zb/decimator.h"

enum {
    ZB_LINE_FRACTION_BITS = 4 /* that the half-band filter works with */
};

/* As if every code so far had been ZB_CODE_MID. */
void zb_front_init(zb_front *front);
/* Makes `count` outputs, at least one, from 25 codes each, with ZB_LINE_FRACTION_BITS. */
void zb_front_run(zb_front *front, const zb_codes *codes, zb_pair *out, uint32_t count);

/* As if every input so far had been 0, with the first output after `due` inputs. Outputs, with
 * their `fraction_bits`, must stay below 2^30. */
void zb_cic_init(zb_cic *cic, uint32_t ratio, uint32_t due, uint32_t fraction_bits);
/* Returns how many outputs the inputs made. */
uint32_t zb_cic_run(zb_cic *cic, const zb_pair *samples, uint32_t count, zb_pair *out);
/* The most inputs that make no more than `outputs`, of at least one. */
static inline uint32_t zb_cic_inputs_for(const zb_cic *cic, uint32_t outputs)
{
    return cic->due + (outputs - 1) * cic->ratio;
}

/* How many blocks of 100 codes zb_decimator_push_block may take now. */
static inline uint32_t zb_decimator_block_room(const zb_decimator *decimator)
{
    const bool aligned = decimator->spare_count == 0 && decimator->cic.ratio == 1;
    return aligned ? (ZB_HALF_BAND_SPAN + ZB_DECIMATOR_BATCH - 1 - decimator->line_count) / 4 : 0;
}

static inline void zb_decimator_push_block(zb_decimator *decimator, const zb_codes *codes)
{
    decimator->line_count += 4;
    zb_front_run(&decimator->front, codes, &decimator->line[decimator->line_count - 4], 4);
}

typedef struct {
    int32_t second; /* Q28: ln(1 / H) = second w^2 + fourth w^4 */
    int32_t fourth;
    uint32_t step_q29; /* w of line 1 */
    uint32_t lead;     /* of the phase at line 1, in 2^-32 turns; 0 until the caller sets it */
} zb_droop;

/* Of a CIC filter, and perhaps the FIR before it, for a period of that many of its outputs. */
zb_droop zb_droop_of(uint32_t ratio, bool with_front, uint32_t period);
/* 1 / H in Q28, for a line within a third of that period either side of 0. */
zb_complex zb_droop_gain(const zb_droop *droop, int32_t line);

#endif
