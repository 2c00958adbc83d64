#include "known_answers.h"

#include "burst_program.h"
#include "link/frame.h"
#include "stack/string_program.h"

enum {
    PRIME = 409,      /* the least that takes the default burst's transforms */
    STEP_CODES = 400, /* of the current */
    HUM_CODES = 20,
    HUM_SAMPLES = 256, /* to a radian, which is 93 Hz at 150 kHz */
    TONE_LINE_MAX = 400,
    CONVERSIONS = 256,
    CONVERSION_TICKS = 1024,
    FINE = 1 << 12, /* the steps of a code, in the made-up cell and in a string's samples */
};

/* A resistor and one arc, in steps of FINE. */
typedef struct {
    uint32_t random;
    int32_t arc;
} made_up_cell;

/* From -4 to 3, by the generator of Numerical Recipes. */
static int32_t noise(made_up_cell *cell)
{
    cell->random = 1664525 * cell->random + 1013904223;
    return (int32_t)(cell->random >> 29) - 4;
}

static int32_t response(made_up_cell *cell, int32_t current, int32_t tau_samples)
{
    cell->arc += (current - cell->arc) / tau_samples;
    return current / 2 + cell->arc / 4;
}

zb_status zb_burst_known_answer(void *memory, uint32_t *crc)
{
    zb_burst *burst = &((zb_burst_memory *)memory)->burst;
    zb_spectrum *spectrum = &((zb_burst_memory *)memory)->spectrum;
    const zb_burst_config config = {.kind = ZB_SEQUENCE_DST,
                                    .prime = PRIME,
                                    .input = ZB_INPUT_WATCHED_CODES,
                                    .samples_per_chip = ZB_CODES_PER_CHIP,
                                    .periods = 1};
    zb_status status = zb_burst_init(burst, &config);
    made_up_cell cell = {0};
    int32_t hum = HUM_CODES * FINE, quadrature = 0;
    for (uint32_t chip = 0; status == ZB_OK && chip < burst->sequence.length; chip++) {
        const int32_t current = STEP_CODES * zb_sequence_at(&burst->sequence, chip);
        const int32_t drifted = ZB_CODE_MID + (int32_t)chip / 32;
        zb_codes codes[ZB_CODES_PER_CHIP];
        for (uint32_t n = 0; n < ZB_CODES_PER_CHIP; n++) {
            quadrature += hum / HUM_SAMPLES;
            hum -= quadrature / HUM_SAMPLES;
            const int32_t voltage = (response(&cell, current * FINE, 1024) + hum) / FINE;
            codes[n] = (uint32_t)(drifted + voltage + noise(&cell));
            codes[n] |= (uint32_t)(ZB_CODE_MID + current + noise(&cell)) << 16;
        }
        status = zb_burst_push_codes(burst, codes, ZB_CODES_PER_CHIP);
    }
    if (status == ZB_OK) {
        (void)zb_burst_seek_tones(burst, 1, TONE_LINE_MAX);
        status = zb_burst_finish(burst, spectrum);
        *crc = zb_crc32(0, spectrum->bands, spectrum->band_count * (uint32_t)sizeof(zb_band));
    }
    return status;
}

zb_status zb_string_known_answer(void *memory, uint32_t *crc)
{
    zb_string_memory *string = memory;
    const zb_broadband_config config = {.duration = CONVERSIONS * CONVERSION_TICKS,
                                        .conversions = CONVERSIONS,
                                        .fastest = CONVERSION_TICKS / 8,
                                        .cell_count = 1,
                                        .cells = string->cells,
                                        .slot_count = 1,
                                        .slots = string->slots};
    zb_status status = zb_broadband_init(&string->broadband, &config);
    made_up_cell cell = {0};
    for (uint32_t n = 0; status == ZB_OK && n < CONVERSIONS; n++) {
        const int32_t current = noise(&cell) < 0 ? -STEP_CODES * FINE : 0;
        const uint32_t begin = n * CONVERSION_TICKS, middle = begin + CONVERSION_TICKS / 2;
        const zb_timed_current step[] = {{begin, current}, {begin + CONVERSION_TICKS, current}};
        const int32_t voltage = response(&cell, current, 8) + noise(&cell) * FINE / 4;
        status = zb_broadband_push(&string->broadband, step, 2, &middle, &voltage, 1);
    }
    if (status == ZB_OK) {
        status = zb_broadband_fit(&string->broadband, 0, FINE, &string->model);
    }
    *crc = 0;
    for (uint32_t period = 4 * CONVERSION_TICKS; status == ZB_OK && period < config.duration;
         period *= 2) {
        zb_broadband_point point;
        status = zb_broadband_at(&string->model, period, &point);
        *crc = zb_crc32(*crc, &point, sizeof point);
    }
    return status;
}
