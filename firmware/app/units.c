#include "units.h"

#include "zb/scaled.h"

static const int64_t MICRO = 1000000;
static const int64_t NANO = 1000000000;
static const int64_t PICO = 1000000000000;
static const int64_t TWO_PI_Q28 = 1686629713;

zb_scaled zb_ratio(int64_t numerator, int64_t denominator)
{
    return zb_scaled_div(zb_scaled_from(numerator, 0, 0), zb_scaled_from(denominator, 0, 0));
}

static int32_t at_reference(int32_t value, uint32_t reference_uv)
{
    return (int32_t)((int64_t)value * reference_uv / ZB_REFERENCE_UV);
}

static zb_scale scale_at(zb_scale scale, uint32_t reference_uv)
{
    return (zb_scale){at_reference(scale.zero, reference_uv),
                      at_reference(scale.span, reference_uv)};
}

void zb_rescale(zb_board_spec *spec, const zb_board_spec *design, uint32_t reference_uv)
{
    spec->voltage = scale_at(design->voltage, reference_uv);
    spec->current = scale_at(design->current, reference_uv);
    for (uint32_t i = 0; i < design->range_count; i++) {
        spec->ranges[i].span_uv = at_reference(design->ranges[i].span_uv, reference_uv);
    }
}

static int32_t value_of(zb_scale scale, uint32_t code_q4)
{
    return scale.zero + (int32_t)(((int64_t)scale.span * code_q4) >> 16);
}

zb_reading zb_reading_from(const zb_board_spec *spec, uint32_t voltage_q4, uint32_t current_q4)
{
    return (zb_reading){value_of(spec->voltage, voltage_q4), value_of(spec->current, current_q4)};
}

int64_t zb_pack_span_ua(const zb_board_spec *spec)
{
    return (int64_t)spec->pack_sensor_ua * (ZB_CODE_MAX + 1) / ZB_PACK_SENSOR_CODES;
}

int32_t zb_pack_current_ua(const zb_board_spec *spec, uint32_t code_q4)
{
    const int32_t from_mid_q4 = (int32_t)code_q4 - 16 * ZB_CODE_MID;
    return (int32_t)((int64_t)spec->pack_sensor_ua * from_mid_q4 / (16 * ZB_PACK_SENSOR_CODES)) -
           spec->pack_zero_ua;
}

/* From the maker's resistances. The plain B equation would read 3 K too warm at -25 degrees C. */
const uint16_t zb_thermistor_103at[ZB_THERMISTOR_POINTS] = {
    3890, 3830, 3758, 3671, 3569, 3450, 3315, 3163, 2997, 2818, 2631, 2437, 2242, 2048, 1859,
    1678, 1508, 1349, 1203, 1070, 950,  842,  746,  661,  586,  519,  460,  409,  363};

int32_t zb_temperature_mdegc(const zb_board_spec *spec, uint32_t code)
{
    const uint16_t *table = spec->thermistor[0] != 0 ? spec->thermistor : zb_thermistor_103at;
    int32_t point = 0;
    while (point < ZB_THERMISTOR_POINTS && code <= table[point]) {
        point++;
    }
    const int32_t colder = ZB_THERMISTOR_FIRST_MDEGC + (point - 1) * ZB_THERMISTOR_STEP_MDEGC;
    if (point == 0 || point == ZB_THERMISTOR_POINTS) {
        return point == 0 ? colder : colder + ZB_THERMISTOR_STEP_MDEGC;
    }
    const int32_t above = table[point - 1];
    return colder + ZB_THERMISTOR_STEP_MDEGC * (above - (int32_t)code) / (above - table[point]);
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

/* exp(j w skew) */
static zb_scaled undo_skew(const zb_calibration *calibration, zb_scaled frequency_hz)
{
    const zb_scaled turns = zb_scaled_mul(frequency_hz, zb_ratio(calibration->skew_ps, PICO));
    const zb_complex phasor = zb_phasor((uint32_t)zb_scaled_to_fixed(turns, 31) << 1);
    return zb_scaled_from(phasor.re, phasor.im, -31);
}

static zb_scaled leads_ohm(const zb_calibration *calibration, zb_scaled frequency_hz)
{
    const zb_scaled j_omega = zb_scaled_mul(frequency_hz, zb_scaled_from(0, TWO_PI_Q28, -28));
    return zb_scaled_add(zb_ratio(calibration->resistance_nohm, NANO),
                         zb_scaled_mul(j_omega, zb_ratio(calibration->inductance_ph, PICO)));
}

zb_point zb_point_from(const zb_board_spec *spec, zb_scaled frequency_hz, zb_scaled impedance,
                       zb_scaled sigma)
{
    const zb_calibration *calibration = &spec->calibration;
    const zb_scaled ohm =
        zb_ratio(spec->voltage.span * MICRO, spec->current.span * (MICRO + calibration->gain_ppm));
    impedance = zb_scaled_mul(impedance, ohm);
    if (calibration->skew_ps != 0) {
        impedance = zb_scaled_mul(impedance, undo_skew(calibration, frequency_hz));
    }
    if (calibration->resistance_nohm != 0 || calibration->inductance_ph != 0) {
        impedance = zb_scaled_sub(impedance, leads_ohm(calibration, frequency_hz));
    }
    sigma = zb_scaled_mul(sigma, ohm);
    return (zb_point){
        .frequency_hz = real_from(frequency_hz.re, frequency_hz.exponent),
        .real_ohm = real_from(impedance.re, impedance.exponent),
        .imag_ohm = real_from(impedance.im, impedance.exponent),
        .sigma_ohm = real_from(sigma.re < 0 ? -sigma.re : sigma.re, sigma.exponent),
    };
}
