/* Drives the core with the worst inputs that it accepts, for the sanitizers to watch. Prints how
 * many bursts ended in a spectrum. */
#include <stdio.h>
#include <stdlib.h>

#include "zb/burst.h"
#include "zb/harmonics.h"
#include "zb/scaled.h"

enum {
    SHAPES = 11
};

static uint32_t random_state = 1;

static uint32_t random_below(uint32_t limit)
{
    random_state = random_state * 1664525U + 1013904223U;
    return (uint32_t)(((uint64_t)random_state * limit) >> 32);
}

/* A sine at about the highest line over `divisor`, for a period at two samples a chip. */
static int32_t tone(uint32_t n, uint32_t period, uint32_t divisor, int32_t peak)
{
    const uint32_t step = UINT32_MAX / 3 / divisor + UINT32_MAX / period / divisor;
    return (int32_t)((int64_t)zb_phasor(n * step).re * peak >> 31);
}

/* Sample n of a period, from -peak to peak. */
static int32_t wave(uint32_t shape, int32_t chip, uint32_t n, uint32_t period, int32_t peak)
{
    const int32_t square = 2 * n < period ? peak : -peak;
    switch (shape) {
    case 0:
        return chip * peak;
    case 1:
        return chip; /* the smallest signal */
    case 2:
        return peak - 1 + chip;
    case 3:
        return square - square / 64 + chip * (peak / 64); /* everything on line 1 */
    case 4:
        return chip * (peak / 2) + (int32_t)random_below((uint32_t)peak / 2);
    case 5:
        return square;
    case 6:
        return (int32_t)((int64_t)peak * n / period);
    case 7:
        return random_below(2) ? peak : -peak;
    case 8: /* a tone at full scale, at a new frequency for every length of period */
        return chip * (peak / 512) + tone(n, period, 3, peak - peak / 256);
    case 9: /* four tones, two of them close */
        return chip * (peak / 8) + tone(n, period, 5, peak / 5) + tone(n, period, 6, peak / 5) +
               tone(n, period, 40, peak / 5) + tone(n, period, 41, peak / 5);
    default:
        return -peak;
    }
}

static bool run_burst(const zb_burst_config *config, uint32_t voltage_shape, uint32_t current_shape)
{
    zb_burst *burst = malloc(sizeof *burst);
    if (burst == NULL || zb_burst_init(burst, config) != ZB_OK) {
        abort();
    }
    const bool pairs = config->input == ZB_INPUT_PAIRS;
    const int32_t peak = pairs ? ZB_FULL_SCALE - 2 : ZB_CODE_MID - 2;
    const uint32_t period = burst->sequence.length * config->samples_per_chip;
    for (uint32_t done = 0; done < period * config->periods;) {
        zb_pair samples[256];
        zb_codes codes[256];
        uint32_t count = 0;
        for (uint32_t end = random_below(8) ? 100 : 25 * random_below(9) + random_below(2);
             count < end && done < period * config->periods; count++, done++) {
            const int32_t chip = zb_sequence_at(&burst->sequence, done / config->samples_per_chip);
            samples[count] = (zb_pair){wave(voltage_shape, chip, done % period, period, peak),
                                       wave(current_shape, chip, done % period, period, peak)};
            codes[count] = (uint32_t)(samples[count].voltage + ZB_CODE_MID) |
                           (uint32_t)(samples[count].current + ZB_CODE_MID) << 16;
        }
        if ((pairs ? zb_burst_push(burst, samples, count)
                   : zb_burst_push_codes(burst, codes, count)) != ZB_OK) {
            abort();
        }
    }
    if (zb_burst_seek_tones(burst, random_below(2) * random_below(300), UINT32_MAX) != ZB_OK) {
        abort();
    }
    zb_spectrum spectrum;
    const zb_status status = zb_burst_finish(burst, &spectrum);
    free(burst);
    return status == ZB_OK;
}

static void run_goertzel(uint32_t shape, uint32_t line)
{
    zb_goertzel goertzel;
    zb_line result;
    zb_goertzel_init(&goertzel, line, ZB_GOERTZEL_LENGTH_MAX);
    for (uint32_t n = 0; n < ZB_GOERTZEL_LENGTH_MAX; n++) {
        const int32_t x =
            wave(shape, n == 0 ? -1 : 1, n, ZB_GOERTZEL_LENGTH_MAX, 2 * ZB_FULL_SCALE - 1);
        zb_goertzel_push(&goertzel, &(zb_pair){x, -x}, 1);
    }
    if (zb_goertzel_result(&goertzel, &result) != ZB_OK) {
        abort();
    }
}

/* Every code of a point on a rail, at the least and the most codes that a point may hold. */
static void run_harmonics(uint32_t shape, const zb_harmonics_config *config)
{
    static zb_harmonics harmonics;
    const uint32_t period = config->points * config->block;
    zb_status status = zb_harmonics_init(&harmonics, config);
    for (uint32_t n = 0; status == ZB_OK && n < 2 * config->folds * period; n++) {
        const int32_t chip = 2 * (n % period) < period ? 1 : -1;
        const zb_codes codes =
            (uint32_t)(ZB_CODE_MID + wave(shape, chip, n % period, period, ZB_CODE_MID - 1)) |
            (uint32_t)(ZB_CODE_MID + chip * (ZB_CODE_MID - 1)) << 16;
        status = zb_harmonics_push_codes(&harmonics, &codes, 1);
    }
    zb_harmonic_lines lines;
    zb_harmonic result[ZB_HARMONICS];
    if (status != ZB_OK || zb_harmonics_finish(&harmonics, &lines) != ZB_OK) {
        abort();
    }
    zb_harmonics_divide(&lines, result);
}

int main(void)
{
    static const uint32_t PRIMES[] = {7, 11, 29, 137, 139, 281, 839, 1667};
    uint32_t spectra = 0;
    for (uint32_t run = 0; run < 8 * SHAPES * SHAPES; run++) {
        zb_burst_config config = {
            .kind = random_below(3) ? ZB_SEQUENCE_DST : ZB_SEQUENCE_QRT,
            .prime = PRIMES[random_below(8)],
            .samples_per_chip = 2 + 2 * random_below(2),
            .periods = random_below(8) ? 1 : ZB_PERIODS_MAX,
            .drift = (zb_drift)random_below(3),
        };
        if (config.prime < 30 && config.periods == 1) {
            const bool slowest = config.prime == 7 && random_below(8) == 0;
            config.input = (zb_input)random_below(3);
            config.samples_per_chip = (config.input == ZB_INPUT_PAIRS ? 4 : ZB_CODES_PER_CHIP) *
                                      (slowest ? ZB_DECIMATOR_RATIO_MAX : 1 + random_below(3));
        }
        spectra += run_burst(&config, run % SHAPES, run / SHAPES % SHAPES);
    }
    for (uint32_t shape = 0; shape < SHAPES; shape++) {
        run_harmonics(shape, &(zb_harmonics_config){ZB_HARMONICS_POINTS_MAX, 1, 1});
        run_goertzel(shape, 1);
        run_goertzel(shape, ZB_GOERTZEL_LENGTH_MAX * 9 / 20);
    }
    run_harmonics(0,
                  &(zb_harmonics_config){ZB_HARMONICS_POINTS_MIN, ZB_HARMONICS_CODES_MAX / 2, 2});
    printf("%u\n", spectra);
    return 0;
}
