#include "zb/decimator.h"

#include <stddef.h>

#include "arithmetic_private.h"
#include "filters_private.h"
#include "tables_private.h"

enum {
    LINE_CAPACITY = ZB_HALF_BAND_SPAN + ZB_DECIMATOR_BATCH,
    ONE = 1 << ZB_LINE_FRACTION_BITS,
    CENTRE = ZB_HALF_BAND_SPAN / 2,
};

zb_status zb_decimator_init(zb_decimator *decimator, uint32_t ratio, zb_sink sink, void *context)
{
    if (decimator == NULL || sink == NULL || ratio < 1 || ratio > ZB_DECIMATOR_RATIO_MAX) {
        return ZB_ERR_ARGUMENT;
    }
    *decimator = (zb_decimator){.sink = sink, .context = context, .line_count = ZB_HALF_BAND_SPAN};
    zb_front_init(&decimator->front);
    zb_cic_init(&decimator->cic, ratio, ratio, 0);
    return ZB_OK;
}

static inline zb_pair add_taps(zb_pair sum, const zb_pair *window, int tap)
{
    const zb_pair early = window[2 * tap];
    const zb_pair late = window[ZB_HALF_BAND_SPAN - 2 * tap];
    return (zb_pair){mul_add(sum.voltage, early.voltage + late.voltage, zb_half_band[tap]),
                     mul_add(sum.current, early.current + late.current, zb_half_band[tap])};
}

/* Overwrites the start of the line with the outputs that it determines, and counts them. Each
 * output's fraction is carried into the next, which keeps rounding noise off the low lines. */
static uint32_t halve(zb_decimator *decimator)
{
    const uint32_t count = (decimator->line_count - ZB_HALF_BAND_SPAN + 1) / 2;
    const zb_pair *window = decimator->line;
    zb_pair sum = decimator->carry;
    for (zb_pair *out = decimator->line, *end = out + count; out != end; out++, window += 2) {
        OPAQUE(window);
        OPAQUE(out);
        sum.voltage += window[CENTRE].voltage >> 1;
        sum.current += window[CENTRE].current >> 1;
        sum = add_taps(add_taps(add_taps(sum, window, 0), window, 1), window, 2);
        sum = add_taps(add_taps(add_taps(sum, window, 3), window, 4), window, 5);
        *out =
            (zb_pair){sum.voltage >> ZB_LINE_FRACTION_BITS, sum.current >> ZB_LINE_FRACTION_BITS};
        sum = (zb_pair){sum.voltage & (ONE - 1), sum.current & (ONE - 1)};
    }
    decimator->carry = sum;
    return count;
}

zb_status zb_decimator_drain(zb_decimator *decimator)
{
    zb_pair *line = decimator->line;
    const uint32_t count = halve(decimator);
    uint32_t held = 0;
    while (held < count && decimator->edge_count < ZB_DECIMATOR_EDGE) {
        decimator->edge[decimator->edge_count++] = line[held++];
    }
    if (held < count) {
        decimator->sink(decimator->context, line + held, count - held);
    }
    decimator->line_count -= 2 * count;
    const zb_pair *kept = line + 2 * count;
    for (const zb_pair *end = line + decimator->line_count; line != end;) {
        *line++ = *kept++;
    }
    return ZB_OK;
}

static void feed_cic(zb_decimator *decimator, const zb_pair *samples, uint32_t count)
{
    while (count > 0) {
        const uint32_t filled = decimator->line_count;
        const uint32_t taken =
            smaller(count, zb_cic_inputs_for(&decimator->cic, LINE_CAPACITY - filled));
        decimator->line_count +=
            zb_cic_run(&decimator->cic, samples, taken, &decimator->line[filled]);
        if (decimator->line_count == LINE_CAPACITY) {
            zb_decimator_drain(decimator);
        }
        samples += taken;
        count -= taken;
    }
}

static void feed_front(zb_decimator *decimator, const zb_codes *codes, uint32_t steps)
{
    while (steps > 0) {
        uint32_t made;
        if (decimator->cic.ratio == 1) {
            made = smaller(steps, LINE_CAPACITY - decimator->line_count);
            zb_front_run(&decimator->front, codes, &decimator->line[decimator->line_count], made);
            decimator->line_count += made;
            if (decimator->line_count == LINE_CAPACITY) {
                zb_decimator_drain(decimator);
            }
        } else {
            zb_pair outputs[4];
            made = smaller(steps, 4);
            zb_front_run(&decimator->front, codes, outputs, made);
            feed_cic(decimator, outputs, made);
        }
        codes += made * ZB_FRONT_RATIO;
        steps -= made;
    }
}

zb_status zb_decimator_push(zb_decimator *decimator, const zb_pair *samples, uint32_t count)
{
    const zb_status status = zb_check_pairs(samples, count);
    for (uint32_t done = 0; status == ZB_OK && done < count;) {
        zb_pair fine[32];
        const uint32_t run = smaller(count - done, 32);
        for (uint32_t n = 0; n < run; n++, done++) {
            fine[n] = (zb_pair){samples[done].voltage * ONE, samples[done].current * ONE};
        }
        feed_cic(decimator, fine, run);
    }
    return status;
}

zb_status zb_decimator_push_codes(zb_decimator *decimator, const zb_codes *codes, uint32_t count)
{
    while (count > 0) {
        if (decimator->spare_count == 0 && count >= ZB_FRONT_RATIO) {
            const uint32_t rest = count % ZB_FRONT_RATIO;
            feed_front(decimator, codes, count / ZB_FRONT_RATIO);
            codes += count - rest;
            count = rest;
            continue;
        }
        decimator->spare[decimator->spare_count++] = *codes++;
        count--;
        if (decimator->spare_count == ZB_FRONT_RATIO) {
            decimator->spare_count = 0;
            feed_front(decimator, decimator->spare, 1);
        }
    }
    return ZB_OK;
}

zb_status zb_decimator_close(zb_decimator *decimator)
{
    zb_decimator_drain(decimator);
    if (decimator->spare_count != 0 || decimator->cic.due != decimator->cic.ratio ||
        decimator->line_count != ZB_HALF_BAND_SPAN || decimator->edge_count < ZB_DECIMATOR_EDGE) {
        return ZB_ERR_LENGTH;
    }
    /* The filters began at rest. What they still give when they return to rest is, by linearity,
     * just what the first outputs lack. With pairs, the idle FIR is a source of zeros. */
    for (int n = 0; n < ZB_FRONT_RATIO; n++) {
        decimator->spare[n] = ZB_CODE_MID * 0x10001U;
    }
    while (decimator->line_count < ZB_HALF_BAND_SPAN + 2 * ZB_DECIMATOR_EDGE) {
        feed_front(decimator, decimator->spare, 1);
    }
    halve(decimator);
    for (int n = 0; n < ZB_DECIMATOR_EDGE; n++) {
        decimator->edge[n].voltage += decimator->line[n].voltage;
        decimator->edge[n].current += decimator->line[n].current;
    }
    decimator->sink(decimator->context, decimator->edge, ZB_DECIMATOR_EDGE);
    return ZB_OK;
}
