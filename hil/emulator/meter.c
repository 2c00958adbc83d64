/* The timings are those of the Cortex-M4 Technical Reference Manual (ARM 100166, table 3-1), with
 * the slower figure wherever it gives a range. The flash is that of RM0090, section 3.5, with
 * its prefetch off, as the firmware has it. */
#include "meter.h"

enum {
    REFILL = 3,        /* of the pipeline after a taken branch: 1 to 3 */
    LOAD_OR_STORE = 2, /* 1 if it can overlap its neighbour, which is never assumed */
    LITERAL = 3,       /* a load relative to the PC may wait a cycle for the fetch unit */
    FETCH_AHEAD = 12,  /* bytes: the fetch unit runs up to three words past a taken branch */
    DIVIDE = 12,       /* 2 to 12 */
    SPECIAL = 2,       /* MRS, MSR and CPS: 1 or 2 */
    BARRIER = 1 + REFILL,
    EPSR_THUMB = 1 << 24,
    DWT_CTRL_CYCCNTENA = 1,
};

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

static uint32_t transfers(uint32_t register_list)
{
    return 1 + (uint32_t)__builtin_popcount(register_list);
}

/* These two leave out the refill after a branch, which only the next run can tell. */
static uint32_t narrow_cycles(uint32_t op)
{
    if (op >= 0x4800 && op < 0xA000) {
        return op < 0x5000 ? LITERAL : LOAD_OR_STORE;
    }
    if ((op & 0xF600) == 0xB400) { /* PUSH, POP */
        return transfers(op & 0x1FF);
    }
    if ((op & 0xF000) == 0xC000) { /* STM, LDM */
        return transfers(op & 0xFF);
    }
    return (op & 0xFFE0) == 0xB660 ? SPECIAL : 1;
}

static uint32_t wide_cycles(uint32_t op, uint32_t rest)
{
    if ((op & 0xFE40) == 0xE800) { /* STM, LDM */
        return transfers(rest);
    }
    if ((op & 0xFE40) == 0xE840) { /* LDRD and STRD, or else TBB, TBH and the exclusive ones */
        return op & 0x120 ? transfers(3) : LOAD_OR_STORE;
    }
    if ((op & 0xFE00) == 0xF800) {
        return (op & 0xF) == 0xF ? LITERAL : LOAD_OR_STORE;
    }
    if ((op & 0xFFD0) == 0xFB90) {
        return DIVIDE;
    }
    if ((op & 0xFF80) == 0xF380 && (rest & 0xD000) == 0x8000) {
        return op == 0xF3BF ? BARRIER : op == 0xF3AF ? 1 : SPECIAL; /* 0xF3AF: NOP and the like */
    }
    return 1;
}

static bool misses(zb_cache *cache, uint32_t line)
{
    uint32_t place = cache->place[line];
    const bool missed = place >= cache->size || cache->lines[place] != line || !cache->used[place];
    if (missed) {
        place = 0;
        for (uint32_t k = 1; k < cache->size; k++) {
            place = cache->used[k] < cache->used[place] ? k : place;
        }
        cache->lines[place] = line;
        cache->place[line] = (uint8_t)place;
    }
    cache->used[place] = ++cache->clock;
    return missed;
}

void zb_meter_add(zb_meter *meter, uint32_t cycles)
{
    meter->cycles += cycles;
    meter->last->cycles += cycles;
    if (meter->traces && meter->dwt[0] & DWT_CTRL_CYCCNTENA) {
        meter->dwt[1] += cycles;
    }
}

/* Prefetch is off, so each line that the cache lacks costs all the wait states. */
static void fetch(zb_meter *meter, zb_cache *cache, uint64_t address, uint32_t size)
{
    const uint32_t first = (uint32_t)(address - meter->base);
    uint32_t waits = 0;
    for (uint32_t line = first / ZB_CACHE_LINE_BYTES;
         line <= (first + size - 1) / ZB_CACHE_LINE_BYTES; line++) {
        waits += misses(cache, line) ? meter->wait_states : 0;
    }
    meter->last->waits += waits;
    zb_meter_add(meter, waits);
}

void zb_meter_run_hook(void *engine, uint64_t address, uint32_t size, zb_meter *meter)
{
    if (*meter->pace >= meter->limit && meter->conditional == 0) {
        meter->stopped = true;
        meter->stop(engine);
        return;
    }
    if (address != meter->next) {
        zb_meter_add(meter, REFILL);
    }
    const uint64_t first = (address - meter->base) / 2;
    uint32_t count = 0, cycles = 0, conditional = meter->conditional;
    for (const uint16_t *at = meter->code + first, *end = at + size / 2; at < end; count++) {
        conditional = conditional ? conditional - 1 : it_length(*at);
        cycles += is_wide(*at) ? wide_cycles(at[0], at[1]) : narrow_cycles(*at);
        at += is_wide(*at) ? 2 : 1;
    }
    meter->conditional = conditional;
    meter->next = (uint32_t)address + size;
    meter->last = &meter->spent[first];
    meter->last->instructions += count;
    meter->instructions += count;
    zb_meter_add(meter, cycles);
    fetch(meter, &meter->code_cache, address, size + FETCH_AHEAD);
}

void zb_meter_read_hook(void *engine, int kind, uint64_t address, int size, int64_t value,
                        zb_meter *meter)
{
    (void)kind, (void)value;
    /* For this hook Unicorn puts an IT block's state in EPSR, and forgets to take it out again. */
    meter->write_register(engine, meter->epsr, &(const uint32_t){EPSR_THUMB});
    fetch(meter, &meter->data_cache, address, (uint32_t)size);
}
