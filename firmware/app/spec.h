/* What one physical board's analog side is like. Each file in firmware/boards defines one. */
#ifndef ZB_SPEC_H
#define ZB_SPEC_H

#include "zb/types.h"

enum {
    ZB_NAME_SIZE = 16
};

/* A 12-bit code stands for zero + span * code / 4096, in microvolts or microamperes. */
typedef struct {
    int32_t zero;
    int32_t span;
} zb_scale;

typedef struct {
    char name[ZB_NAME_SIZE];
    zb_scale voltage;
    zb_scale current; /* positive into the cell */
    /* Of either DAC. Its buffer cannot reach 0 V, so zero is negative: codes that stand for a
     * negative current are a dead band in which the stage passes nothing. */
    zb_scale setpoint;
    int32_t current_max_ua; /* of the power stage, in either direction */
    int32_t voltage_max_uv;
    /* Whether the sensor sees a charger's or load's current too, or only the board's own. */
    bool senses_whole_current;
} zb_board_spec;

extern const zb_board_spec zb_reference_board;

#endif
