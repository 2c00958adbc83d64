/* Drives a burst with a load through the worst inputs that it accepts, for the sanitizers to watch.
 * Prints how many bursts used the sensor, and how many learned its gain. */
#include <stdio.h>
#include <stdlib.h>

#include "zb/load.h"

enum {
    SHAPES = 10,
    PEAK = ZB_CODE_MID - 2,
};

static uint32_t random_state = 1;

static uint32_t random_below(uint32_t limit)
{
    random_state = random_state * 1664525U + 1013904223U;
    return (uint32_t)(((uint64_t)random_state * limit) >> 32);
}

/* Sample n of a period, within PEAK. */
static int32_t wave(uint32_t shape, int32_t chip, uint32_t n, uint32_t period)
{
    switch (shape) {
    case 0:
        return -PEAK;
    case 1:
        return n == period / 3; /* the smallest signal */
    case 2:
        return 2 * n < period ? PEAK : -PEAK;
    case 3:
        return 4 * n / period % 2 ? PEAK : -PEAK; /* nothing on an excited line of a DST */
    case 4:
        return (int32_t)((int64_t)2 * PEAK * n / period) - PEAK;
    case 5:
        return n % 1501 < 750 ? PEAK : -PEAK;
    case 6:
        return n % 151 < 75 ? PEAK : -PEAK;
    case 7:
        return random_below(2) ? PEAK : -PEAK;
    case 8:
        return n < 300 ? PEAK : -PEAK;
    default:
        return chip * PEAK;
    }
}

/* The voltage is the excitation's and `share` sixteenths of the sensor's, which is right if the
 * weight is. */
static zb_load_report run_burst(const zb_burst_config *config, uint32_t shape, int32_t amplitude,
                                int32_t share, zb_scaled weight)
{
    zb_burst *burst = malloc(sizeof *burst);
    zb_load *load = malloc(sizeof *load);
    if (burst == NULL || load == NULL || zb_burst_init(burst, config) != ZB_OK ||
        zb_burst_add_load(burst, load, &(zb_load_config){.weight = weight}) != ZB_OK ||
        zb_burst_seek_tones(burst, random_below(2) * random_below(300), UINT32_MAX) != ZB_OK) {
        abort();
    }
    const uint32_t period = burst->sequence.length * config->samples_per_chip;
    for (uint32_t done = 0; done < period * config->periods;) {
        zb_codes codes[ZB_FRONT_BLOCK], sensor[ZB_FRONT_BLOCK];
        const int32_t chip = zb_sequence_at(&burst->sequence, done / config->samples_per_chip);
        for (uint32_t n = 0; n < ZB_FRONT_BLOCK; n++, done++) {
            const int32_t sensed = wave(shape, chip, done % period, period);
            const int32_t voltage = chip * (PEAK / 16) + sensed * share / 16;
            sensor[n] = (uint32_t)(ZB_CODE_MID + sensed);
            codes[n] = (uint32_t)(ZB_CODE_MID + voltage) |
                       (uint32_t)(ZB_CODE_MID + chip * amplitude) << 16;
        }
        if (zb_burst_push_codes(burst, codes, ZB_FRONT_BLOCK) != ZB_OK ||
            zb_load_push_codes(load, sensor, ZB_FRONT_BLOCK) != ZB_OK) {
            abort();
        }
    }
    zb_spectrum spectrum;
    zb_load_report report = {0};
    if (zb_burst_finish(burst, &spectrum) == ZB_OK && zb_load_result(load, &report) != ZB_OK) {
        abort();
    }
    free(burst);
    free(load);
    return report;
}

int main(int argc, char **argv)
{
    static const uint32_t PRIMES[] = {7, 11, 23, 29, 31, 43, 137, 173, 281};
    const uint32_t runs = argc > 1 ? (uint32_t)atoi(argv[1]) : 20 * SHAPES;
    uint32_t used = 0, learned = 0;
    for (uint32_t run = 0; run < runs; run++) {
        zb_burst_config config = {
            .kind = random_below(3) ? ZB_SEQUENCE_DST : ZB_SEQUENCE_QRT,
            .prime = run % 51 == 5 ? ZB_PRIME_MAX : PRIMES[random_below(9)],
            .input = random_below(2) ? ZB_INPUT_CODES : ZB_INPUT_WATCHED_CODES,
            .samples_per_chip = ZB_CODES_PER_CHIP,
            .periods = 1,
            .drift = (zb_drift)random_below(3),
        };
        if (config.prime == 7 && random_below(4) == 0) {
            config.periods = ZB_PERIODS_MAX;
        } else if (config.prime == 7 && random_below(8) == 0) {
            config.samples_per_chip = ZB_SAMPLES_PER_CHIP_MAX;
        }
        const int32_t amplitude = random_below(2) ? PEAK : 1;
        const int32_t share = random_below(4) ? 15 : (int32_t)random_below(31) - 15;
        const int32_t wrong_by = random_below(4) ? 0 : (int32_t)random_below(81) - 40;
        const zb_scaled weight = {(random_below(2) ? 15 : -15) * amplitude, 0, wrong_by - 11};
        const zb_load_report report = run_burst(&config, run % SHAPES, amplitude, share, weight);
        used += report.mattered;
        learned += report.mattered && report.gain_sigma_ppm < 10000;
    }
    printf("%u %u\n", used, learned);
    return 0;
}
