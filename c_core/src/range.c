#include "zb/decimator.h"

static zb_status check(int32_t sample, int32_t low_rail, int32_t high_rail)
{
    if (sample > low_rail && sample < high_rail) {
        return ZB_OK;
    }
    return sample == low_rail || sample == high_rail ? ZB_ERR_CLIPPED : ZB_ERR_OVERFLOW;
}

zb_status zb_check_codes(const zb_codes *codes, uint32_t count)
{
    zb_status status = ZB_OK;
    for (uint32_t n = 0; n < count && status == ZB_OK; n++) {
        status = check((int32_t)(codes[n] & 0xFFFF), 0, ZB_CODE_MAX);
        if (status == ZB_OK) {
            status = check((int32_t)(codes[n] >> 16), 0, ZB_CODE_MAX);
        }
    }
    return status;
}

zb_status zb_check_pairs(const zb_pair *samples, uint32_t count)
{
    zb_status status = ZB_OK;
    for (uint32_t n = 0; n < count && status == ZB_OK; n++) {
        status = check(samples[n].voltage, -ZB_FULL_SCALE, ZB_FULL_SCALE - 1);
        if (status == ZB_OK) {
            status = check(samples[n].current, -ZB_FULL_SCALE, ZB_FULL_SCALE - 1);
        }
    }
    return status;
}
