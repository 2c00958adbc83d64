/* A symmetric 23-tap FIR that halves the rate. Every other tap is 0, but for the centre's 1/2. */
#include "arithmetic_private.h"
#include "filters_private.h"
#include "tables_private.h"

#if ZB_M4

_Static_assert(ZB_LINE_FRACTION_BITS == 6, "the assembly has this as a number");

/* r0 window, r1 out, r2-r3 the sums, r4-r9 the taps, and the other four for samples. */
// clang-format off
__attribute__((naked, noinline))
void zb_half_band_run(__attribute__((unused)) zb_pair *line,
                      __attribute__((unused)) uint32_t count,
                      __attribute__((unused)) zb_pair *carry)
{
    __asm__(
        ".macro zb_taps offset, tap\n"
        "ldrd r10, r11, [r0, #\\offset - 16]\n"
        "ldrd r12, lr, [r0, #160 - \\offset]\n"
        "add r10, r12\n"
        "add r11, lr\n"
        "smmlar r2, r10, \\tap, r2\n"
        "smmlar r3, r11, \\tap, r3\n"
        ".endm\n"
        "add r1, r0, r1, lsl #3\n"
        "push {r1, r2, r4-r11, lr}\n"
        "mov r1, r0\n"
        "ldrd r2, r3, [r2]\n"
        "ldr r4, 2f\n"
        "ldm r4, {r4-r9}\n"
        "1: ldrd r10, r11, [r0], #16\n"
        "ldrd r12, lr, [r0, #160]\n"
        "add r10, r12\n"
        "add r11, lr\n"
        "smmlar r2, r10, r4, r2\n"
        "smmlar r3, r11, r4, r3\n"
        "zb_taps 16, r5\n"
        "zb_taps 32, r6\n"
        "zb_taps 48, r7\n"
        "zb_taps 64, r8\n"
        "zb_taps 80, r9\n"
        "ldrd r10, r11, [r0, #72]\n"
        "add r2, r2, r10, asr #1\n"
        "add r3, r3, r11, asr #1\n"
        "asr r10, r2, #6\n"
        "asr r11, r3, #6\n"
        "strd r10, r11, [r1], #8\n"
        "and r2, r2, #63\n"
        "and r3, r3, #63\n"
        "ldr r10, [sp]\n"
        "cmp r1, r10\n"
        "bne 1b\n"
        "ldr r0, [sp, #4]\n"
        "strd r2, r3, [r0]\n"
        "pop {r1, r2, r4-r11, pc}\n"
        ".balign 4\n"
        "2: .word zb_half_band\n"
        ".purgem zb_taps\n");
}
// clang-format on

#else

void zb_half_band_run(zb_pair *line, uint32_t count, zb_pair *carry)
{
    const int32_t fraction = (1 << ZB_LINE_FRACTION_BITS) - 1;
    for (uint32_t n = 0; n < count; n++) {
        const zb_pair *window = line + 2 * n;
        zb_pair sum = *carry;
        for (int tap = 0; tap < 6; tap++) {
            const zb_pair early = window[2 * tap];
            const zb_pair late = window[ZB_HALF_BAND_SPAN - 2 * tap];
            sum.voltage = mul_add(sum.voltage, early.voltage + late.voltage, zb_half_band[tap]);
            sum.current = mul_add(sum.current, early.current + late.current, zb_half_band[tap]);
        }
        sum.voltage += window[ZB_HALF_BAND_SPAN / 2].voltage >> 1;
        sum.current += window[ZB_HALF_BAND_SPAN / 2].current >> 1;
        line[n] =
            (zb_pair){sum.voltage >> ZB_LINE_FRACTION_BITS, sum.current >> ZB_LINE_FRACTION_BITS};
        *carry = (zb_pair){sum.voltage & fraction, sum.current & fraction};
    }
}

#endif
