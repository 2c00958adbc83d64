/* A whole burst on a small microcontroller. The test puts the job outside the program's RAM. */
#include <stddef.h>

#include "zb/load.h"

typedef struct {
    uint32_t kind, prime, periods, drift;
    uint32_t count;
    const zb_codes *codes;
    const zb_codes *load_codes;
    zb_load *load; /* or NULL */
} job;

static zb_burst burst;
static zb_codes converted[2][ZB_CODES_PER_CHIP]; /* as a DMA controller's two halves */
zb_spectrum spectrum;

zb_status measure(const job *asked)
{
    const zb_burst_config config = {.kind = (zb_sequence_kind)asked->kind,
                                    .prime = asked->prime,
                                    .input = ZB_INPUT_CODES,
                                    .samples_per_chip = ZB_CODES_PER_CHIP,
                                    .periods = asked->periods,
                                    .drift = (zb_drift)asked->drift};
    zb_burst_init(&burst, &config);
    zb_burst_seek_tones(&burst, 16, UINT32_MAX);
    if (asked->load != NULL) {
        zb_burst_add_load(&burst, asked->load, &(zb_load_config){.weight = {1 << 28, 0, -26}});
    }
    for (uint32_t done = 0; done < asked->count; done += ZB_CODES_PER_CHIP) {
        zb_codes *half = converted[done / ZB_CODES_PER_CHIP % 2];
        for (uint32_t n = 0; n < ZB_CODES_PER_CHIP; n++) {
            half[n] = asked->codes[done + n];
        }
        zb_burst_push_codes(&burst, half, ZB_CODES_PER_CHIP);
        if (asked->load != NULL) {
            zb_load_push_codes(asked->load, asked->load_codes + done, ZB_CODES_PER_CHIP);
        }
    }
    return zb_burst_finish(&burst, &spectrum);
}
