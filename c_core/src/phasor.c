#include "arithmetic_private.h"
#include "tables_private.h"

/* x + change, where rounding might pass 1. */
static int32_t nudged(int32_t x, int32_t change)
{
    const int64_t sum = (int64_t)x + change;
    return sum == (int32_t)sum ? (int32_t)sum : x;
}

zb_complex zb_phasor(uint32_t turns)
{
    /* The table's nearest angle, turned on by the rest, which is under pi / 2048. */
    const uint32_t index = (turns + (1U << 20)) >> 21;
    const int32_t cosine = zb_cosine[index];
    const int32_t sine = zb_cosine[(index - ZB_GRID / 4) % ZB_GRID];
    const int32_t angle = mul_high((int32_t)(turns - (index << 21)) * 16, PI_Q29); /* Q32 */
    const int32_t versine = mul_high(angle, angle) >> 1;
    const int32_t rest = angle - mul_high(versine, angle) / 3;
    return (zb_complex){nudged(cosine, mul_sub(-mul_high(cosine, versine), sine, rest)),
                        nudged(sine, mul_sub(mul_high(cosine, rest), sine, versine))};
}
