#include "meter.h"

static bool is_wide(uint16_t halfword)
{
    return halfword >= 0xE800;
}

/* How many instructions this one makes conditional: an IT's mask ends at its lowest set bit. */
static uint32_t it_length(uint16_t halfword)
{
    const uint32_t mask = halfword & 0xFu;
    return halfword >> 8 == 0xBF && mask ? 4u - (uint32_t)__builtin_ctz(mask) : 0;
}

void zb_meter_hook(void *engine, uint64_t address, uint32_t size, zb_meter *meter)
{
    if (meter->count >= meter->limit && meter->conditional == 0) {
        meter->stopped = true;
        meter->stop(engine);
        return;
    }
    const uint64_t first = (address - meter->base) / 2;
    uint32_t count = 0, conditional = meter->conditional;
    for (uint64_t at = first; at < first + size / 2; at += is_wide(meter->code[at]) ? 2 : 1) {
        conditional = conditional ? conditional - 1 : it_length(meter->code[at]);
        count++;
    }
    meter->conditional = conditional;
    meter->count += count;
    meter->spent[first] += count;
}
