/* The fold drops the unexcited lines, but the low ones tell the drift from the cell's response. So
 * the period is also kept at up to a twelfth of the rate, where it is short enough to store. */
#include "arithmetic_private.h"
#include "lines_private.h"
#include "zoom_private.h"

void zb_side_init(zb_side *side, const zb_sequence *sequence, uint32_t periods, zb_scratch *scratch)
{
    const uint32_t samples = 2 * sequence->length;
    uint32_t ratio = 1;
    while (samples % ratio != 0 || samples / ratio > ZB_PRIME_MAX) {
        ratio++;
    }
    /* An output is centred 2 (ratio - 1) samples before its last input. This puts the centres on
     * multiples of the ratio, counted from the start of the period. */
    const uint32_t phase = (ZB_DECIMATOR_START + 1) % ratio;
    zb_cic_init(&side->cic, ratio, ratio - phase, (uint32_t)(6 - bit_length(periods)));
    side->length = samples / ratio;
    side->index = (side->length + (ZB_DECIMATOR_START + 1) / ratio - 1) % side->length;
    for (uint32_t n = 0; n < side->length; n++) {
        scratch->transform.side[0][n] = 0;
        scratch->transform.side[1][n] = 0;
    }
}

void zb_side_add(zb_side *side, const zb_pair *samples, uint32_t count, zb_scratch *scratch)
{
    while (count > 0) {
        zb_pair slow[8];
        const uint32_t taken = smaller(count, zb_cic_inputs_for(&side->cic, 8));
        const uint32_t made = zb_cic_run(&side->cic, samples, taken, slow);
        for (uint32_t n = 0; n < made; n++) {
            scratch->transform.side[0][side->index] += slow[n].voltage;
            scratch->transform.side[1][side->index] += slow[n].current;
            side->index = (side->index + 1) % side->length;
        }
        samples += taken;
        count -= taken;
    }
}

void zb_side_transform(zb_side *side, uint32_t periods, const zb_droop *droop, zb_scratch *scratch,
                       zb_line *lines, uint32_t count)
{
    /* Running the filter down into the start of the period makes it circular. */
    const zb_pair rest = {0, 0};
    for (uint32_t n = 0; n < ZB_CIC_ORDER * side->cic.ratio; n++) {
        zb_side_add(side, &rest, 1, scratch);
    }
    int32_t (*rows)[ZB_PRIME_MAX] = scratch->transform.side;
    zb_scaled unit[2];
    for (int channel = 0; channel < 2; channel++) {
        const int32_t shift = zb_zoom_normalise(rows + channel, 1, side->length, rows[channel][0],
                                                ZB_ZOOM_INPUT_BITS);
        unit[channel] = times_power_of_two(ratio_of(ZB_GRID, side->length * periods),
                                           -shift - 1 - (int32_t)side->cic.fraction_bits);
    }
    /* One transform serves both: that of V + j I has V as its even part and I as its odd part. */
    const zb_zoom_job job = {rows[0], rows[1], side->length, 0, count};
    zb_zoom(&job, scratch->transform.grid);
    const int32_t *re = rows[0] + count;
    const int32_t *im = rows[1] + count;
    const zb_droop own = zb_droop_of(side->cic.ratio, false, side->length);
    for (int32_t k = 1; k <= (int32_t)count; k++) {
        const zb_complex shared = zb_droop_gain(droop, k);
        const int64_t extra = zb_droop_gain(&own, k).re;
        const zb_scaled gain = zb_scaled_from(extra * shared.re, extra * shared.im, -56);
        lines[k].voltage = zb_scaled_mul(zb_scaled_from(re[k] + re[-k], im[k] - im[-k], 0),
                                         zb_scaled_mul(unit[0], gain));
        lines[k].current = zb_scaled_mul(zb_scaled_from(im[k] + im[-k], re[-k] - re[k], 0),
                                         zb_scaled_mul(unit[1], gain));
    }
}
