#include "arithmetic_private.h"
#include "tables_private.h"

static int32_t saturated(int64_t x)
{
    return x > INT32_MAX ? INT32_MAX : (int32_t)x;
}

zb_complex zb_phasor(uint32_t turns)
{
    /* The table's nearest angle below, turned on by the rest, which is under 2 pi / 2048. */
    const uint32_t index = (turns >> 21) % (ZB_GRID / 4);
    const int32_t sine = zb_sine[index];
    const int32_t cosine = zb_sine[ZB_GRID / 4 - index];
    const int32_t angle = mul_high((int32_t)(turns % (1U << 21)) * 16, PI_Q29); /* Q32 */
    const int32_t versine = mul_high(angle, angle) / 2;
    const int32_t rest = angle - mul_high(versine, angle) / 3;
    const int32_t re = mul_sub(mul_sub(cosine, cosine, versine), sine, rest);
    const int32_t im = saturated((int64_t)mul_sub(sine, sine, versine) + mul_high(cosine, rest));
    switch (turns >> 30) {
    case 0:
        return (zb_complex){re, im};
    case 1:
        return (zb_complex){-im, re};
    case 2:
        return (zb_complex){-re, -im};
    default:
        return (zb_complex){im, -re};
    }
}
