#include "units.h"

#include "zb/scaled.h"

zb_scaled zb_ratio(int64_t numerator, int64_t denominator)
{
    return zb_scaled_div(zb_scaled_from(numerator, 0, 0), zb_scaled_from(denominator, 0, 0));
}

static int32_t value_of(zb_scale scale, uint32_t code_q4)
{
    return scale.zero + (int32_t)(((int64_t)scale.span * code_q4) >> 16);
}

zb_reading zb_reading_from(const zb_board_spec *spec, uint32_t voltage_q4, uint32_t current_q4)
{
    return (zb_reading){value_of(spec->voltage, voltage_q4), value_of(spec->current, current_q4)};
}

zb_setpoint zb_setpoint_for(const zb_board_spec *spec, int32_t current_ua)
{
    if (current_ua == 0) {
        return 0;
    }
    const int32_t size_ua = current_ua < 0 ? -current_ua : current_ua;
    const zb_scaled fraction = zb_ratio(size_ua - spec->setpoint.zero, spec->setpoint.span);
    const uint32_t nearest = (uint32_t)(zb_scaled_to_fixed(fraction, 13) + 1) / 2;
    const uint32_t code = nearest < ZB_CODE_MAX ? nearest : ZB_CODE_MAX;
    return current_ua > 0 ? code : code << 16;
}

/* mantissa * 2^exponent, rounded to the nearest single. */
static zb_real real_from(int32_t mantissa, int32_t exponent)
{
    const uint32_t sign = mantissa < 0 ? 0x80000000u : 0;
    uint32_t size = mantissa < 0 ? 0u - (uint32_t)mantissa : (uint32_t)mantissa;
    int32_t biased = exponent + 31 + 127;
    while (size != 0 && size < 0x80000000u) {
        size <<= 1;
        biased--;
    }
    if (size == 0 || biased < 1) {
        return (zb_real){.bits = 0};
    }
    if (biased > 254) {
        return (zb_real){.bits = sign | 0x7F800000u};
    }
    /* The leading one, and any carry from the rounding, add into the exponent's field. */
    const uint32_t rounded = ((size >> 7) + 1) >> 1;
    return (zb_real){.bits = sign | (((uint32_t)(biased - 1) << 23) + rounded)};
}

zb_point zb_point_from(const zb_board_spec *spec, zb_scaled frequency_hz, zb_scaled impedance,
                       zb_scaled sigma)
{
    const zb_scaled ohm = zb_ratio(spec->voltage.span, spec->current.span);
    impedance = zb_scaled_mul(impedance, ohm);
    sigma = zb_scaled_mul(sigma, ohm);
    return (zb_point){
        .frequency_hz = real_from(frequency_hz.re, frequency_hz.exponent),
        .real_ohm = real_from(impedance.re, impedance.exponent),
        .imag_ohm = real_from(impedance.im, impedance.exponent),
        .sigma_ohm = real_from(sigma.re < 0 ? -sigma.re : sigma.re, sigma.exponent),
    };
}
