#include "arithmetic_private.h"
#include "estimate_private.h"

/* The last line of the band that is `depth` below the top: top / 10^(depth / 10), rounded down. */
static uint32_t edge(uint32_t top, uint32_t depth)
{
    static const uint32_t TENTHS_Q30[10] = {1073741824, 852903448, 677485290, 538145694, 427464319,
                                            339546978,  269711752, 214239660, 170176611, 135176087};
    uint32_t line = (uint32_t)(((uint64_t)top * TENTHS_Q30[depth % 10]) >> 30);
    for (; depth >= 10; depth -= 10) {
        line /= 10;
    }
    return line;
}

uint32_t zb_lay_out_bands(const zb_sequence *sequence, zb_working_band *bands)
{
    const uint32_t top = zb_top_line(sequence);
    uint32_t count = 0;
    for (uint32_t depth = 40; depth-- > 0;) {
        const uint32_t first = edge(top, depth + 1) + 1;
        const uint32_t last = edge(top, depth);
        uint32_t lines = 0;
        uint32_t sum = 0;
        for (uint32_t k = zb_next_line(sequence, first - 1); k <= last;
             k = zb_next_line(sequence, k)) {
            lines++;
            sum += k;
        }
        if (lines > 0) {
            bands[count++] = (zb_working_band){
                .first = (uint16_t)first,
                .last = (uint16_t)last,
                .line_count = lines,
                .centre_q16 = (sum / lines << 16) + (sum % lines << 16) / lines,
            };
        }
    }
    return count;
}

static zb_scaled distance(const zb_working_band *from, const zb_working_band *to)
{
    return real(to->centre_q16 - from->centre_q16, -16);
}

static zb_scaled slope(const zb_working_band *pair)
{
    return zb_scaled_div(zb_scaled_sub(pair[1].impedance, pair[0].impedance),
                         distance(&pair[0], &pair[1]));
}

void zb_undo_curvature(zb_working_band *bands, uint32_t count)
{
    if (count < 3) {
        return;
    }
    zb_scaled bends[ZB_BANDS_MAX];
    for (uint32_t n = 0; n < count; n++) {
        const zb_working_band *three = bands + (n == 0 ? 0 : smaller(n - 1, count - 3));
        bends[n] = zb_scaled_div(zb_scaled_sub(slope(three + 1), slope(three)),
                                 distance(&three[0], &three[2]));
        if (three + 1 != bands + n) { /* An end has its neighbour's bend on a logarithmic scale. */
            const zb_scaled ratio = ratio_of(three[1].centre_q16, bands[n].centre_q16);
            bends[n] = zb_scaled_mul(bends[n], zb_scaled_norm(ratio));
        }
    }
    for (uint32_t n = 0; n < count; n++) {
        bands[n].impedance = sub_product(bands[n].impedance, bends[n], bands[n].spread);
    }
}
