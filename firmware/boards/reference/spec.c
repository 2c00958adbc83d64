/* The circuit of front_end.toml, on a 3.3 V converter reference. */
#include "spec.h"

const zb_board_spec zb_reference_board = {
    .name = "reference",
    /* 1.25 mV a code. It starts below 0 V so that a short does not sit on the rail. */
    .voltage = {.zero = -120000, .span = 5120000},
    /* 4 mA a code. */
    .current = {.zero = -8192000, .span = 16384000},
    /* 1 mA a code above code 400 (0.32 V), which clears the DAC buffer's floor of 0.2 V. */
    .setpoint = {.zero = -400000, .span = 4096000},
    .widest =
        {
            .voltage_min_uv = 1000000,
            .voltage_max_uv = 4500000,
            .temperature_min_mdegc = -30000,
            .temperature_max_mdegc = 80000,
            .output_max_ua = 3000000,
            .current_max_ua = 8000000,
            .duration_max_s = 86400,
            .charge_max_mc = 36000000,
            .tolerance_ua = 2000000,
        },
    .senses_whole_current = true,
};
