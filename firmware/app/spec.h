/* What one physical board's analog side is like. Each file in firmware/boards defines one. */
#ifndef ZB_SPEC_H
#define ZB_SPEC_H

#include "zb/types.h"

enum {
    ZB_NAME_SIZE = 16,
    ZB_THERMISTOR_POINTS = 29,
    ZB_THERMISTOR_FIRST_MDEGC = -40000,
    ZB_THERMISTOR_STEP_MDEGC = 5000,
};

/* A 12-bit code stands for zero + span * code / 4096, in microvolts or microamperes. */
typedef struct {
    int32_t zero;
    int32_t span;
} zb_scale;

/* What an output must stay within. Currents and charge are sizes, in either direction. */
typedef struct {
    int32_t voltage_min_uv;
    int32_t voltage_max_uv;
    int32_t temperature_min_mdegc;
    int32_t temperature_max_mdegc;
    int32_t output_max_ua;  /* the board's own current */
    int32_t current_max_ua; /* what the sensor sees */
    int32_t duration_max_s;
    int32_t charge_max_mc; /* the net charge of one output */
    /* The current may miss its set-point by this, or by a third of the output's peak if more. */
    int32_t tolerance_ua;
} zb_limits;

/* The board sees (1 + gain) exp(-j w skew) (Z + resistance + j w inductance) in place of Z. */
typedef struct {
    int32_t gain_ppm;
    int32_t skew_ps;
    int32_t resistance_nohm;
    int32_t inductance_ph;
} zb_calibration;

typedef struct {
    char name[ZB_NAME_SIZE];
    zb_scale voltage;
    zb_scale current; /* positive into the cell */
    /* Of either DAC. Its buffer cannot reach 0 V, so zero is negative: codes that stand for a
     * negative current are a dead band in which the stage passes nothing. */
    zb_scale setpoint;
    uint16_t thermistor[ZB_THERMISTOR_POINTS]; /* its code at each step of temperature, falling */
    zb_limits widest;                          /* no setting may pass these */
    zb_calibration calibration;                /* the design's own, until one is stored */
    bool sink_only; /* the stage has a discharge path and no charge path */
    /* Whether the sensor sees a charger's or load's current too, or only the board's own. */
    bool senses_whole_current;
} zb_board_spec;

extern const zb_board_spec zb_reference_board;

#endif
