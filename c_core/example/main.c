/* One burst on a simulated cell: 20 mOhm in series with 10 mOhm and 1 F in parallel. In firmware,
 * the chips go to the DAC and the push belongs in the ADC's interrupt. */
#include <stdio.h>

#include "zb/burst.h"
#include "zb/scaled.h"

static const double CHIP_RATE_HZ = 1500;
static const double VOLTS_A_CODE = 0.1e-3;
static const double AMPERES_A_CODE = 1e-3;
/* Amplifiers that stop 50 mV short of a 3.3 V rail lose 62 codes; 10 more allow for the ADC. */
static const uint32_t MARGIN_CODES = 72;

static zb_burst burst; /* 90 KB, or 27 KB for prime 401: too much for a stack */

static zb_codes convert(double amperes)
{
    static double capacitor_v;
    const double change_v = (amperes - capacitor_v / 10e-3) / (CHIP_RATE_HZ * ZB_CODES_PER_CHIP);
    const double volts = 20e-3 * amperes + capacitor_v + change_v / 2;
    capacitor_v += change_v;
    return (zb_codes)(ZB_CODE_MID + 0.5 + volts / VOLTS_A_CODE) |
           (zb_codes)(ZB_CODE_MID + 0.5 + amperes / AMPERES_A_CODE) << 16;
}

static double ohms(int32_t mantissa, int32_t exponent)
{
    const int32_t q24 = zb_scaled_to_fixed(zb_scaled_from(mantissa, 0, exponent), 24);
    return q24 / (double)(1 << 24) * VOLTS_A_CODE / AMPERES_A_CODE;
}

int main(void)
{
    const zb_burst_config config = {.kind = ZB_SEQUENCE_DST,
                                    .prime = ZB_PRIME_MAX,
                                    .input = ZB_INPUT_CODES,
                                    .samples_per_chip = ZB_CODES_PER_CHIP,
                                    .periods = 1};
    zb_burst_init(&burst, &config);
    zb_status status = zb_burst_set_margin(&burst, MARGIN_CODES); /* or the error of init */
    for (uint32_t chip = 0; status == ZB_OK && chip < burst.sequence.length; chip++) {
        zb_codes block[ZB_CODES_PER_CHIP];
        for (int n = 0; n < ZB_CODES_PER_CHIP; n++) {
            block[n] = convert(zb_sequence_at(&burst.sequence, chip));
        }
        status = zb_burst_push_codes(&burst, block, ZB_CODES_PER_CHIP);
    }
    zb_spectrum spectrum;
    status = zb_burst_finish(&burst, &spectrum); /* returns any earlier error too */
    if (status != ZB_OK) {
        fprintf(stderr, "No spectrum: status %d\n", status);
        return 1;
    }
    for (uint32_t n = 0; n < spectrum.band_count; n++) {
        const zb_scaled z = spectrum.bands[n].impedance;
        printf("%g,%g,%g\n",
               spectrum.bands[n].line_q16 / 65536.0 * CHIP_RATE_HZ / burst.sequence.length,
               ohms(z.re, z.exponent), ohms(z.im, z.exponent));
    }
    return 0;
}
