/* Keeps an output within the limits (guard_limits.c), checks that the current follows its
 * set-points (guard_following.c, and guard_trials.c under ripple), and counts its charge and time
 * (guard.c). docs/safety.md says what they can miss. */
#ifndef ZB_GUARD_H
#define ZB_GUARD_H

#include "board.h"
#include "protocol.h"

typedef enum {
    ZB_GUARD_VOLTAGE,
    ZB_GUARD_CURRENT,
    ZB_GUARD_TEMPERATURE,
    ZB_GUARD_PACK_CURRENT,
    ZB_GUARD_CHANNELS,
} zb_guard_channel;

enum {
    ZB_GUARD_RULES = 12,
    ZB_FORECAST_BLOCKS = 32, /* a tone needs two, and the rest keep out noise */
    ZB_NO_CELL_UV = 500000,  /* below this nothing is connected */
    ZB_REVERSED_UV = -60000,
    ZB_DUMMY_IDLE_UV = 100000, /* a dummy load has no voltage of its own */
    ZB_DUMMY_MAX_UV = 1200000,
};

typedef struct {
    uint32_t sample_ticks;
    uint32_t samples_per_slot;
    uint32_t
        blocks; /* the run ends after this many, unless the program ends it sooner; 0 is no end */
    /* The range and the mean of the set-points, which the limits are checked against beforehand. If
     * the range is 0 to 0, the stage stays off. */
    int32_t lowest_ua;
    int32_t highest_ua;
    int32_t mean_ua;
    bool dummy_load; /* a resistor or a short stands in the cell's place, at about 0 V */
} zb_plan;

/* Codes from low to low + span. */
typedef struct {
    uint32_t low;
    uint32_t span;
} zb_window;

/* A channel's value, in microvolts, microamperes or millidegrees, must not pass the bound. */
typedef struct {
    zb_error error;
    zb_guard_channel channel;
    bool is_upper;
    int32_t bound;
} zb_rule;

typedef struct {
    int32_t least;
    int32_t most;
} zb_interval;

/* The set-points of one block, in codes of the DAC beyond its dead band. */
typedef struct {
    int32_t mean;
    zb_interval early; /* how far from the mean they are in the block's first quarter, */
    zb_interval late;  /* and in its last */
    /* Only of a switch that moves within the block: the samples before it does, and their level. */
    uint32_t edge;
    int32_t first;
} zb_drive;

/* Predicts the load from its last values. */
typedef struct {
    int32_t mean_q4;
    int32_t swings[ZB_FORECAST_BLOCKS];      /* about the mean, the newest first: under 2^13 */
    int32_t weights_q16[ZB_FORECAST_BLOCKS]; /* from -4 to 4 */
} zb_forecast;

typedef struct {
    int32_t score;   /* positive while the stage seems to pass too much */
    int32_t bias_q4; /* the mean of the forecast's errors */
} zb_tally;

/* The test of a stage under a restless load. */
typedef struct {
    zb_forecast forecast;
    uint32_t coin;
    zb_tally tallies[3]; /* for set-points of discharge, rest and charge */
    uint32_t side;       /* which of them the block under way belongs to */
    bool tossed;         /* whether the coin decided that block */
    bool wanted;         /* the load has left its forecast since the stage was last seen sound */
} zb_trials;

/* Tells a broken stage from a load. Currents are in codes of the ADC, and times in blocks. */
typedef struct {
    bool off;            /* the stage is, during the block under way, for a test */
    bool lasted;         /* the jump was there for nearly all of its block */
    int32_t jump;        /* not 0 during the quick test */
    int32_t tested_load; /* as read when the stage was last off */
    int32_t paid_until;  /* the time by which the blocks spent on tests will have been earned */
    uint32_t retrial;    /* time left for a brief jump to come back */
    uint32_t restless;   /* time left until the quick test is trusted again */
    zb_trials trials;
} zb_following;

typedef struct {
    /* All that a quiet block touches. Currents are in codes of the ADC. */
    zb_codes quiet_low; /* both windows' ends; crossed while every block needs a closer look */
    zb_codes quiet_high;
    zb_window windows[ZB_GUARD_CHANNELS];
    const volatile uint32_t *thermistor;
    const volatile uint32_t *pack_current; /* its code without dither; NULL if there is no sensor */
    int32_t tolerance;
    int32_t load;            /* what the sensor would read with the stage off */
    bool load_moves;         /* the sensor sees more than the board's own current */
    int32_t dead_band;       /* in codes of the DAC, */
    int32_t gain_q16;        /* each of which is this many of the ADC */
    volatile uint32_t moved; /* DAC codes times blocks, signed and wrapping */
    volatile zb_codes latest;
    zb_drive drives[ZB_SETPOINT_LEAD]; /* of the blocks to come */

    zb_board *board;
    const zb_board_spec *spec;
    zb_rule rules[ZB_GUARD_RULES];
    uint32_t scores[ZB_GUARD_CHANNELS];
    uint32_t slots;
    uint32_t settling_slots;
    int32_t idle_swing; /* the current's widest within a block, before the output */
    zb_following following;
    uint32_t coming_edge;        /* from the stage: that of the set-points just written */
    volatile uint32_t suspicion; /* not 0 while the next blocks may confirm a fault */
    zb_breach breach;

    /* The main loop's. Charge is in DAC codes times blocks times sample_ticks: under 2^50. */
    uint32_t moved_seen;
    uint32_t sample_ticks;
    int64_t charge;
    int64_t charge_limit;
    uint32_t block_limit;
} zb_guard;

/* What can be said of a plan without looking at the cell. */
zb_error zb_guard_check_plan(const zb_board_spec *spec, const zb_limits *limits,
                             const zb_plan *plan);

/* Forgets the last run's charge and breach. */
void zb_guard_reset(zb_guard *guard);

/* Takes each block of the reading before an output, to learn whether the load is restless. */
void zb_guard_listen(zb_guard *guard, const zb_codes *samples);

/* Gets ready for an output, and says whether the cell, as read with the stage off, allows it. A run
 * that begins again calls it again, and its charge carries over. */
zb_error zb_guard_arm(zb_guard *guard, const zb_limits *limits, const zb_plan *plan,
                      zb_reading cell);

/* The closer look at a block that zb_guard_pass has turned down, from the interrupt. It reads only
 * the samples' currents. It may turn the stage off, and sets *resume when that is to come on again.
 */
zb_error zb_guard_inspect(zb_guard *guard, uint32_t block, const zb_codes *samples,
                          const zb_setpoint *setpoints, bool *resume);

/* The slow checks, from the main loop. They look far enough ahead that no limit is passed. */
zb_error zb_guard_poll(zb_guard *guard, uint32_t blocks);

int32_t zb_guard_charge_mc(const zb_guard *guard);

#endif
