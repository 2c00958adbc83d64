/* Between a board's codes and SI units. */
#ifndef ZB_UNITS_H
#define ZB_UNITS_H

#include "board.h"
#include "protocol.h"

zb_scaled zb_ratio(int64_t numerator, int64_t denominator);

/* Gives the spec the design's scales as they are at that reference. */
void zb_rescale(zb_board_spec *spec, const zb_board_spec *design, uint32_t reference_uv);

/* The codes are in sixteenths, so that a mean keeps its resolution. */
zb_reading zb_reading_from(const zb_board_spec *spec, uint32_t voltage_q4, uint32_t current_q4);

/* The same for the pack's sensor. */
int32_t zb_pack_current_ua(const zb_board_spec *spec, uint32_t code_q4);
/* What that sensor's 4096 codes span. */
int64_t zb_pack_span_ua(const zb_board_spec *spec);

/* The codes of Semitec's 103AT-2 to ground, under 10 kilohms from the reference. */
extern const uint16_t zb_thermistor_103at[ZB_THERMISTOR_POINTS];

/* By that table, unless the spec has its own. Past either end, it is one step beyond that end. */
int32_t zb_temperature_mdegc(const zb_board_spec *spec, uint32_t code);

/* Drives one DAC and rests the other, so charge and discharge are never on together. The current
 * is at most the spec's maximum. */
zb_setpoint zb_setpoint_for(const zb_board_spec *spec, int32_t current_ua);

/* impedance and sigma are voltage samples over current samples. Every point of every program goes
 * through here on its way to ohms, and is corrected by the calibration. */
zb_point zb_point_from(const zb_board_spec *spec, zb_scaled frequency_hz, zb_scaled impedance,
                       zb_scaled sigma);

#endif
