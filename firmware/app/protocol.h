/* Every message on the serial link. docs/protocol.md gives the rules, and the manual's tables are
 * made from the comments here.
 *
 * The structs are the bytes on the wire: little-endian, without padding. They only ever grow at the
 * end. A receiver ignores bytes it does not know and takes missing ones as zero, but what a request
 * to store is too short to hold keeps its value. */
#ifndef ZB_PROTOCOL_H
#define ZB_PROTOCOL_H

#include "spec.h"
#include "zb/burst.h"

enum {
    ZB_PROTOCOL_VERSION = 1,
    ZB_BODY_MAX = 256,
    ZB_REPORT_EVERY_MS = 200, /* during a run */
    ZB_LEASE_MS = 2000,       /* an output ends this long after the last CONTINUE */
    ZB_POINTS_PER_PART = 8,
    ZB_SAMPLES_PER_FRAME = 40,
    ZB_SAMPLE_BYTES = 6, /* voltage, then current: half of a zb_pair's value each, in 24 bits */
    ZB_CHIP_RATE_MIN_MILLIHZ = 6000,
    ZB_CHIP_RATE_MAX_MILLIHZ = 3000000,
    ZB_CELLS_MAX = 16,         /* of a selector */
    ZB_MONITOR_CELLS = 18,     /* the most that a monitor chip reads */
    ZB_STRING_POINTS_MAX = 24, /* of each cell, in a string's burst */
    ZB_STRING_MIN_MS = 1000,
    ZB_STRING_USUAL_MS = 6000,
    ZB_STRING_MAX_MS = 120000,
    ZB_SWITCH_MIN_MOHM = 1000,
    ZB_SWITCH_MAX_MOHM = 1000000,
    ZB_SWITCH_CODES_MIN = 10, /* by which the switch's current must move the sensor */
    ZB_SWEEP_STEPS_MAX = 42,
    ZB_SWEEP_MIN_MILLIHZ = 10,
    ZB_SWEEP_MAX_MILLIHZ = 1000000,
    ZB_PACK_MEANS = 112,
    ZB_STREAM_RATE_HZ = 3000, /* over a divider of 1 to ZB_DECIMATOR_RATIO_MAX */
};

/* Below 0x80 are the host's, each with its body -> its reply. The rest are the board's. */
typedef enum {
    ZB_MSG_GET_INFO = 0x01,        /* -> INFO */
    ZB_MSG_GET_REPORT = 0x02,      /* -> REPORT. An idle board first reads the cell for 21 ms */
    ZB_MSG_CONTINUE = 0x03,        /* renews the run's lease; no reply */
    ZB_MSG_STOP = 0x04,            /* -> REPORT. A reading that is under way goes on to its end */
    ZB_MSG_FETCH = 0x05,           /* zb_fetch -> that part of the last result */
    ZB_MSG_GET_SETTINGS = 0x06,    /* -> SETTINGS */
    ZB_MSG_SET_SETTINGS = 0x07,    /* zb_settings -> SETTINGS, once they are in flash */
    ZB_MSG_CLEAR_FAULT = 0x08,     /* -> REPORT */
    ZB_MSG_GET_REFERENCE = 0x09,   /* -> REFERENCE, measured afresh if the board is idle */
    ZB_MSG_ON_CELL = 0x0A,         /* zb_on_cell -> the reply to the request within it */
    ZB_MSG_GET_STRING = 0x0B,      /* -> STRING */
    ZB_MSG_SET_STRING = 0x0C,      /* zb_string_settings -> STRING, once they are in flash */
    ZB_MSG_GET_CYCLES = 0x0D,      /* -> CYCLES */
    ZB_MSG_GET_CELLS = 0x0E,       /* -> CELLS, as last read: GET_REPORT reads them afresh */
    ZB_MSG_GET_ANSWER = 0x0F,      /* -> ANSWER. It needs the present boot, and an idle board. */
    ZB_MSG_START_BURST = 0x20,     /* zb_burst_settings -> REPORT, with the new run in its header */
    ZB_MSG_START_BALANCE = 0x21,   /* zb_balance_settings -> REPORT */
    ZB_MSG_START_SWEEP = 0x22,     /* zb_sweep_settings -> REPORT */
    ZB_MSG_START_STREAM = 0x23,    /* zb_stream_settings -> REPORT */
    ZB_MSG_START_SCOPE = 0x24,     /* zb_scope_settings -> REPORT */
    ZB_MSG_START_STRING = 0x25,    /* zb_string_burst -> REPORT */
    ZB_MSG_START_BLEEDING = 0x26,  /* zb_bleeding_settings -> REPORT */
    ZB_MSG_REFUSAL = 0x80,         /* zb_refusal */
    ZB_MSG_INFO = 0x81,            /* zb_info */
    ZB_MSG_REPORT = 0x82,          /* zb_report */
    ZB_MSG_POINTS = 0x83,          /* zb_points */
    ZB_MSG_SAMPLES = 0x84,         /* zb_samples */
    ZB_MSG_SETTINGS = 0x85,        /* zb_settings */
    ZB_MSG_REFERENCE = 0x86,       /* zb_reference */
    ZB_MSG_STRING = 0x87,          /* zb_string_settings */
    ZB_MSG_CYCLES = 0x88,          /* zb_cycles */
    ZB_MSG_CELLS = 0x89,           /* zb_cells */
    ZB_MSG_ANSWER = 0x8A,          /* zb_answer */
    ZB_MSG_BURST_SUMMARY = 0xA0,   /* zb_burst_summary */
    ZB_MSG_BALANCE_SUMMARY = 0xA1, /* zb_balance_summary */
    ZB_MSG_SWEEP_SUMMARY = 0xA2,   /* zb_sweep_summary */
    ZB_MSG_STREAM_SUMMARY = 0xA3,  /* zb_stream_summary */
    ZB_MSG_SCOPE_SUMMARY = 0xA4,   /* zb_scope_settings */
    ZB_MSG_STRING_SUMMARY = 0xA5,  /* zb_string_summary */
    ZB_MSG_BLEEDING_SUMMARY = 0xA6, /* zb_bleeding_summary */
} zb_message_type;

/* Why a request was refused or a run ended. Values below 16 are the core's zb_status. */
typedef enum {
    ZB_ERROR_NONE = 0,
    ZB_ERROR_ARGUMENT = 1,          /* a setting is out of range */
    ZB_ERROR_LENGTH = 2,            /* samples were lost in the microcontroller */
    ZB_ERROR_CLIPPED = 3,           /* a converter clipped */
    ZB_ERROR_OVERFLOW = 4,          /* the arithmetic overflowed */
    ZB_ERROR_NO_SIGNAL = 5,         /* the current did not carry the excitation */
    ZB_ERROR_VERSION = 16,          /* the request is in another version of the protocol */
    ZB_ERROR_UNKNOWN_REQUEST = 17,  /* for this firmware, or for this board */
    ZB_ERROR_STALE = 18,            /* the request's boot or run is not the board's */
    ZB_ERROR_BUSY = 19,             /* another run is under way */
    ZB_ERROR_NO_RESULT = 20,        /* no such part of a result */
    ZB_ERROR_LINK_TOO_SLOW = 21,    /* for the samples that were asked for */
    ZB_ERROR_STOPPED = 22,          /* by the host or the button */
    ZB_ERROR_HOST_SILENT = 23,      /* no CONTINUE came in time */
    ZB_ERROR_SAMPLING_STALLED = 24, /* the converters deliver nothing */
    ZB_ERROR_OVERVOLTAGE = 25,      /* of the cell */
    ZB_ERROR_UNDERVOLTAGE = 26,     /* of the cell */
    ZB_ERROR_NO_CELL = 27,
    ZB_ERROR_REVERSED_CELL = 28,
    ZB_ERROR_OVERCURRENT = 29, /* as the sensor sees it */
    ZB_ERROR_TOO_HOT = 30,
    ZB_ERROR_TOO_COLD = 31,
    ZB_ERROR_THERMISTOR = 32,    /* open or shorted */
    ZB_ERROR_DURATION = 33,      /* that limit would be broken */
    ZB_ERROR_CHARGE = 34,        /* the limit on net charge would be broken */
    ZB_ERROR_NOT_FOLLOWING = 35, /* the current does not follow its set-point */
    ZB_ERROR_SETPOINT = 36,      /* a program asked for charge and discharge together */
    ZB_ERROR_ADC_OVERRUN = 37,   /* the processor fell behind the samples */
    ZB_ERROR_DAC_UNDERRUN = 38,  /* or behind the set-points */
    ZB_ERROR_CLOCK = 39,         /* the crystal failed */
    ZB_ERROR_HARD_FAULT = 40,    /* the firmware crashed */
    ZB_ERROR_WATCHDOG = 41,      /* the firmware hung */
    ZB_ERROR_SETTINGS_LOST = 42, /* flash holds settings that this firmware cannot use */
    ZB_ERROR_LATCHED = 43,       /* a start, while the fault that a REPORT names is latched */
    ZB_ERROR_OUTPUT_LIMIT = 44,  /* the output asked for is above the limit */
    ZB_ERROR_SINK_ONLY = 45,     /* the board can only discharge */
    ZB_ERROR_STORE_FAILED = 46,  /* the flash did not take the settings */
    ZB_ERROR_NOT_A_DUMMY = 47,   /* a dummy load was announced, but there is a voltage */
    /* A bleed resistor does not pass the current asked for. If the check of the cell showed that,
     * the breach has the current asked for and the one that the resistor gives. */
    ZB_ERROR_FIXED_CURRENT = 48,
    ZB_ERROR_NO_SINE = 49,          /* from a switch */
    ZB_ERROR_SWITCH_SHORTED = 50,   /* current flows while it is off */
    ZB_ERROR_REFERENCE = 51,        /* cannot be measured, or is out of range */
    ZB_ERROR_WELDED = 52,           /* a switch of the selector does not open */
    ZB_ERROR_STUCK_CLEAR = 53,      /* the selector says that all is open while a cell is chosen */
    ZB_ERROR_UNSUPPORTED = 54,      /* a board with a monitor chip has no such output */
    ZB_ERROR_MONITOR_SILENT = 55,   /* the monitor chip does not answer */
    ZB_ERROR_MONITOR_CHECKSUM = 56, /* its answer is damaged */
    ZB_ERROR_MONITOR_CLEARED = 57,  /* a conversion gave no result */
    ZB_ERROR_MONITOR_STALE = 58,    /* its results could not be cleared */
    ZB_ERROR_MONITOR_BROKEN = 59,   /* it failed a test of its own, or did not keep its settings */
    ZB_ERROR_OPEN_TAP = 60,         /* a wire to a joint of the string is open */
    ZB_ERROR_ENABLE_SHORTED = 61,   /* the second switch, in series with the first, conducts */
    ZB_ERROR_RESISTOR_HOT = 62,     /* the resistor that the switches put across the string */
    ZB_ERROR_RESISTOR_THERMISTOR = 63, /* open or shorted */
    ZB_ERROR_SENSOR_TOO_COARSE = 64,   /* to see the switch's current */
} zb_error;

typedef enum {
    ZB_STATE_IDLE = 0,
    ZB_STATE_CHECKING = 1,  /* reading the cell with the stage off */
    ZB_STATE_RUNNING = 2,   /* the only state in which the stage may be on */
    ZB_STATE_FINISHING = 3, /* calculating and sending the result */
} zb_state;

/* IEEE 754 single precision. The firmware has no floating point, and writes the bits. */
typedef union {
    uint32_t bits;
    float value;
} zb_real;

/* The same in every version of the protocol. */
typedef struct {
    uint16_t version; /* the board answers any other with a refusal, in its own */
    uint16_t type;    /* below 0x80 from the host, and from 0x80 up from the board */
    uint32_t request; /* the host's choice, never 0; echoed in the reply, and 0 in other frames */
    uint32_t boot;    /* differs after every reset, and is never 0 */
    uint32_t run; /* runs started since then. The host sends the last boot and run that it got. */
} zb_header;

typedef struct {
    uint32_t error; /* zb_error */
} zb_refusal;

typedef struct {
    char name[ZB_NAME_SIZE];
    uint32_t unique_id[3];     /* SIMULATED-ZB or EMULATED-407, if it is no real board */
    uint32_t firmware_version; /* 0x00MMmmpp: major, minor and patch */
    uint32_t baud;
    zb_scale voltage; /* of the samples, like the next */
    zb_scale current;
    int32_t current_max_ua;        /* that it can drive */
    int32_t voltage_max_uv;        /* that it allows */
    uint32_t senses_whole_current; /* a load's too, and not only its own */
    uint32_t sink_only;
    zb_calibration calibration;
    zb_limits widest;        /* that a host may set */
    uint32_t gain_sigma_ppm; /* from the tolerance of its parts */
    int32_t pack_sensor_ua;  /* the rating of the pack's current sensor */
    uint32_t range_count;    /* of its gain ranges */
    int32_t range_span_uv[ZB_RANGES_MAX];
    zb_trim trims[ZB_RANGES_MAX];
    uint32_t bleed_mohm;    /* that a bleed board puts across the cell, or 0 */
    int32_t held_above_mid; /* codes above mid-scale at which the amplified voltage rests */
    uint32_t cell_count;    /* that its selector reaches, or 0 without one */
    int32_t pack_zero_ua;   /* what the pack's sensor reads at rest, or 0 */
    /* The resistor that a stack board puts across the string, or 0. Such a board has no selector.
     */
    uint32_t switch_mohm;
} zb_info;

/* The converters' reference, VREF+, as last measured. It is 0 if the board cannot tell. */
typedef struct {
    uint32_t reference_uv;
} zb_reference;

/* For which the current or last run has kept the processor at work. 0 if the board cannot tell. */
typedef struct {
    uint32_t count; /* it stops at its largest value */
} zb_cycles;

/* What the core makes of the samples in programs/known_answers.c. No current flows for it. */
typedef struct {
    uint32_t program; /* the type of the start whose calculation this board has tried */
    uint32_t status;  /* zb_error. ZB_ERROR_ARGUMENT if it was built for shorter bursts. */
    uint32_t crc;     /* of the result */
} zb_answer;

typedef struct {
    int32_t voltage_uv;
    int32_t current_ua;
} zb_reading;

/* What passed a limit, and that limit, in the unit that zb_limits has for it. Otherwise zero. */
typedef struct {
    int32_t value;
    int32_t limit;
} zb_breach;

/* What became of the pack's own sensor in a run. */
typedef enum {
    ZB_SENSOR_ABSENT = 0,
    ZB_SENSOR_UNUSED = 1, /* the load was steady, or the method has no use for it */
    ZB_SENSOR_USED = 2,
    ZB_SENSOR_DISAGREED = 3, /* with the cell's voltage */
} zb_sensor_use;

/* The pack's sensor against the board's own. All 0 until a burst under a load has shown it. */
typedef struct {
    int32_t gain_ppm; /* a million if they agree */
    int32_t gain_sigma_ppm;
    int32_t delay_ns; /* at low frequencies, with any lag */
    int32_t delay_sigma_ns;
} zb_sensor_fit;

/* The square of the part of that delay which is a first-order lag. */
typedef struct {
    int32_t ppm;
    int32_t sigma_ppm;
} zb_sensor_shape;

typedef struct {
    zb_sensor_fit fit;
    zb_sensor_shape shape;
} zb_learned_sensor;

typedef struct {
    uint32_t range;        /* from 1; 0 if the run used none */
    uint32_t repeats;      /* on a lower range, after it clipped */
    uint32_t dither_codes; /* from peak to peak */
    zb_trim trim;    /* that its samples need beside the calibration, its own delay included */
    uint32_t sensor; /* zb_sensor_use */
    uint32_t pack_swing_ma; /* from the least of the pack's current to the most */
    zb_sensor_fit learned;  /* in this run or an earlier one */
} zb_ranging_report;

typedef struct {
    int32_t resistance_nohm;
    int32_t inductance_ph;
} zb_leads;

/* Cells count from 1 here. */
typedef struct {
    uint32_t cell; /* of the run, or 0 if none was asked for, which gives the first */
    uint32_t
        read_cell; /* of the reading `now`: a busy board's is its run's. 0 if none could be read */
    uint32_t welded_cell; /* behind ZB_ERROR_WELDED, or 0 if that was before the last reset */
    zb_leads leads;       /* that the run's samples need, in place of the calibration's */
} zb_selection;

typedef struct {
    uint32_t state; /* zb_state */
    uint32_t uptime_ms;
    zb_reading now;
    /* The rest is of the current run or, when idle, the last one. */
    uint32_t program; /* the type of the message that started it */
    uint32_t error;   /* zb_error */
    uint32_t started_ms;
    zb_reading before; /* with the stage still off */
    uint32_t blocks_done;
    uint32_t blocks_total;
    uint32_t part_count; /* of its result: the summary, then the points */
    zb_breach breach;    /* behind its error */
    int32_t charge_mc;   /* by its set-points */
    /* These two are of now again. */
    int32_t temperature_mdegc;
    uint32_t fault;            /* the latched zb_error, or 0 */
    zb_ranging_report ranging; /* of the last run; sent only by an idle board with gain ranges */
    zb_selection selection;    /* from a board with a selector, but not unasked during a run */
    zb_sensor_shape shape;     /* goes with ranging.learned */
} zb_report;

typedef struct {
    uint32_t part; /* 0 for the summary, and from 1 for the points */
} zb_fetch;

typedef struct {
    zb_real frequency_hz;
    zb_real real_ohm;
    zb_real imag_ohm;
    zb_real sigma_ohm;
} zb_point;

/* Points are corrected by the calibration. */
typedef struct {
    uint32_t part;
    uint32_t count;
    zb_point points[ZB_POINTS_PER_PART];
} zb_points;

/* Samples are not corrected by the calibration. */
typedef struct {
    uint32_t first; /* how many samples of this run came before these */
    uint32_t count; /* of pairs */
    /* Each pair is a voltage and then a current, of 24 bits each. */
    uint8_t bytes[ZB_SAMPLES_PER_FRAME * ZB_SAMPLE_BYTES];
    uint32_t repeats; /* of the run so far; each begins again at index 0 */
} zb_samples;

/* A ternary burst. A chip is one step of its sequence. */
typedef struct {
    uint32_t sequence;          /* zb_sequence_kind */
    uint32_t prime;             /* 7 to 1667, or to the largest that the firmware was built for */
    uint32_t chip_rate_millihz; /* the board takes the nearest that its timer can make */
    uint32_t amplitude_ua;
    uint32_t periods;      /* 1 to 16. Of several, the first is dropped and the rest averaged. */
    uint32_t drift;        /* zb_drift, up to ZB_DRIFT_NONE */
    uint32_t send_samples; /* 0 or 1. At 1,500 chips a second they need 234,000 baud. */
    int32_t offset_ua;   /* a steady current under the sequence. At -amplitude it never charges. */
    uint32_t dummy_load; /* 1 for a resistor or a short in the cell's place */
    uint32_t range;      /* from 1, or 0 to let the board choose */
} zb_burst_settings;

enum {
    ZB_TONE_MIN_HZ = 40, /* a burst looks for interference from here */
    ZB_TONE_MAX_HZ = 1000,
};

/* A tone that was taken out of a burst. A frequency of 0 is none. */
typedef struct {
    uint32_t frequency_millihz;
    uint32_t peak_nv; /* on the cell's voltage */
} zb_tone_report;

typedef struct {
    uint32_t sequence;
    uint32_t prime;
    uint32_t chip_ticks;   /* the actual length of a chip, in periods of 168 MHz */
    uint32_t amplitude_ua; /* as measured, on a board that only switches a resistor */
    uint32_t periods;
    uint32_t drift;
    zb_quality quality;
    int32_t offset_ua;
    zb_calibration calibration;
    zb_tone_report tones[ZB_TONES_MAX];
    uint32_t
        busiest_ppm; /* the longest interrupt, of a block's time, at the fastest sampling; else 0 */
} zb_burst_summary;

/* Balancing ends at the first target that it meets. A charge or duration of 0 is no target. */
typedef struct {
    int32_t current_ua;
    int32_t voltage_uv; /* held once reached, until the current has fallen to the cutoff */
    int32_t cutoff_ua;
    int32_t charge_mc; /* a size, like the cutoff */
    uint32_t duration_ms;
} zb_balance_settings;

typedef enum {
    ZB_TARGET_DURATION = 0,
    ZB_TARGET_VOLTAGE = 1,
    ZB_TARGET_CHARGE = 2,
} zb_target;

typedef struct {
    uint32_t target; /* the zb_target that it met */
    uint32_t duration_ms;
    int32_t charge_mc;
} zb_balance_summary;

/* One burst through a whole string, whose cells a monitor chip reads. */
typedef struct {
    uint32_t
        duration_ms; /* from ZB_STRING_MIN_MS to ZB_STRING_MAX_MS, or 0 for ZB_STRING_USUAL_MS */
    uint32_t listen; /* leaves the switch off, so that only the pack's load excites them */
} zb_string_burst;

/* Its points follow cell by cell, each cell's in rising frequency. */
typedef struct {
    zb_string_burst settings; /* with the real duration */
    uint32_t cell_count;
    uint32_t points_per_cell;
    int32_t expected_ua;    /* the size of the switch's current, by the voltages and the resistor */
    int32_t swing_ua;       /* the same, by the sensor */
    uint32_t reversed;      /* the sensor is, and the points have been corrected for that */
    uint32_t load_swing_ma; /* from the least of the whole current to the most */
    int32_t voltage_uv[ZB_MONITOR_CELLS]; /* before the burst */
    int32_t misfit_ppm[ZB_MONITOR_CELLS]; /* which deserves a warning above 5,000 */
    uint32_t ripple_ma; /* roughly, the amplitude at 100 Hz that would bend the load as much */
} zb_string_summary;

/* The monitor chip's own switches bleed these cells at once, each until it is down to a voltage. */
typedef struct {
    uint32_t cells; /* a bit for each, from bit 0 */
    int32_t voltage_uv;
    uint32_t duration_ms; /* at the most */
} zb_bleeding_settings;

typedef struct {
    uint32_t unfinished; /* a bit for each cell that was still above the voltage at the end */
    uint32_t duration_ms[ZB_MONITOR_CELLS];
} zb_bleeding_summary;

/* What a monitor chip last read. In a report, such a board gives the lowest cell's voltage. */
typedef struct {
    uint32_t error;      /* the zb_error that kept it from being read. Then there are no cells. */
    uint32_t channels;   /* 18 on an LTC6813, and 12 on an LTC6811 */
    uint32_t cell_count; /* up to the highest that has a voltage */
    int32_t clock_ppm;   /* by which its conversions take longer than is typical */
    int32_t resistor_mdegc;
    /* These two are of the current or last run. */
    uint32_t open_taps;  /* a bit for each, from the string's negative end */
    uint32_t error_cell; /* behind its error, from 1, or 0 */
    int32_t voltage_uv[ZB_MONITOR_CELLS];
} zb_cells;

/* To change one, send back all that GET_SETTINGS gave. These are also the bytes in flash. */
typedef struct {
    zb_limits limits;
    zb_calibration calibration;
    uint32_t every_s; /* between bursts that the board starts by itself; 0 for none */
    union {
        zb_burst_settings burst; /* of the schedule and the button */
        uint32_t room[16];       /* for it to grow in */
    } stored;
    zb_trim trims[ZB_RANGES_MAX];
    int32_t pack_sensor_ua;       /* 0 for the spec's. A new one clears the next two. */
    int32_t pack_zero_ua;         /* what that sensor reads at rest, or 0 if it is not calibrated */
    zb_learned_sensor learned;    /* the board's own to change */
    uint32_t switch_mohm;         /* 0 for the spec's */
    zb_string_burst string_burst; /* of the schedule and the button, with a monitor chip */
    /* 1 in a reply, so that a host which sends it back without its last zeros drops no setting. */
    uint32_t end;
} zb_settings;

/* What a board with a selector stores beside its settings. SET_SETTINGS keeps the leads, but if it
 * changes the schedule it resets `scheduled`, since its sender may know of no other cells. So send
 * SET_STRING after it. */
typedef struct {
    uint32_t scheduled; /* a bit for each cell of the schedule, from bit 0; 0 for the first alone */
    /* Of the second cell and on. The first cell's are in the calibration, and serve for any cell
     * whose own are zero. */
    zb_leads leads[ZB_CELLS_MAX - 1];
    uint32_t end; /* as in zb_settings */
} zb_string_settings;

/* GET_REPORT or a start, for one cell; unwrapped, they are for the first. The board keeps no choice
 * from one request to the next, so a host never gets a cell that an earlier one chose. */
typedef struct {
    uint32_t cell; /* from 1 */
    uint32_t type;
    uint32_t words[ZB_BODY_MAX / 4 - 2]; /* that request's body */
} zb_on_cell;

typedef enum {
    ZB_WAVEFORM_SQUARE = 0,
    ZB_WAVEFORM_SINE = 1,
} zb_waveform;

/* One frequency after another. The points come in the order played, three for each step of a square
 * wave, so they are not sorted and a frequency may come twice. */
typedef struct {
    uint32_t waveform; /* zb_waveform */
    uint32_t amplitude_ua;
    uint32_t divider;    /* 1 to 256, of ZB_STREAM_RATE_HZ for the samples; or 0 for none */
    uint32_t step_count; /* from 1 */
    uint32_t frequency_millihz[ZB_SWEEP_STEPS_MAX];
} zb_sweep_settings;

typedef struct {
    zb_sweep_settings settings;
    uint32_t sample_count; /* that the board had to send */
} zb_sweep_summary;

/* Samples alone, for a pulse or for listening. Times are in blocks, of which a second has 1,500. */
typedef struct {
    uint32_t divider; /* 1 to 256, of ZB_STREAM_RATE_HZ */
    uint32_t blocks;
    int32_t pulse_ua;     /* 0, with no length either, leaves the stage off */
    uint32_t pulse_start; /* 4 or more */
    uint32_t pulse_blocks;
} zb_stream_settings;

typedef struct {
    zb_stream_settings settings;
    uint32_t sample_count;
    /* Around a pulse, if the pack's sensor is plugged in: its mean code, in sixteenths, over each
     * of so many equal parts of the run. The samples hold only the board's own current. */
    uint16_t pack_q4[ZB_PACK_MEANS];
} zb_stream_summary;

/* For the self-test: 200 unfiltered samples at 150 kHz, with the current on in the last 100. */
typedef struct {
    int32_t step_ua; /* 0 leaves the stage off */
    uint32_t dummy_load;
} zb_scope_settings;

typedef union {
    uint8_t bytes[ZB_BODY_MAX];
    uint32_t words[ZB_BODY_MAX / 4];
    zb_refusal refusal;
    zb_info info;
    zb_reference reference;
    zb_cycles cycles;
    zb_answer answer;
    zb_report report;
    zb_fetch fetch;
    zb_points points;
    zb_samples samples;
    zb_burst_settings burst_settings;
    zb_burst_summary burst_summary;
    zb_balance_settings balance_settings;
    zb_balance_summary balance_summary;
    zb_settings settings;
    zb_string_settings string;
    zb_on_cell on_cell;
    zb_sweep_settings sweep_settings;
    zb_sweep_summary sweep_summary;
    zb_stream_settings stream_settings;
    zb_stream_summary stream_summary;
    zb_scope_settings scope_settings;
    zb_string_burst string_burst;
    zb_string_summary string_summary;
    zb_bleeding_settings bleeding_settings;
    zb_bleeding_summary bleeding_summary;
    zb_cells cells;
} zb_body;

typedef struct {
    zb_header header;
    zb_body body;
} zb_message;

#endif
