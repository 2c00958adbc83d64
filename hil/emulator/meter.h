/* Counts the emulated processor's instructions and models its cycles, a straight run at a time.
 *
 * Unicorn keeps its own count to itself, and a hook in Python would be a hundred times slower than
 * the code it counts. cffi reads this header, so it holds declarations only. */
#include <stdbool.h>
#include <stdint.h>

enum {
    ZB_CODE_CACHE_LINES = 64,
    ZB_DATA_CACHE_LINES = 8,
    ZB_CACHE_LINE_BYTES = 16,
};

/* One cache of the flash accelerator. It drops the line that was used least recently. */
typedef struct {
    uint32_t size;  /* in lines; 0 while it is off */
    uint64_t clock; /* counts the accesses */
    uint32_t lines[ZB_CODE_CACHE_LINES];
    uint64_t used[ZB_CODE_CACHE_LINES];
    uint8_t place[65537]; /* where each line of the flash was last put */
} zb_cache;

/* What is known of the straight run that begins at one halfword of the flash. */
typedef struct {
    uint64_t instructions, cycles, waits; /* spent in it so far; the waits are among the cycles */
} zb_spent;

typedef struct {
    uint64_t instructions, cycles;
    const uint64_t *pace; /* whichever of those two keeps the time */
    uint64_t limit; /* the processor stops before the first run that starts at or past this pace */
    bool stopped;   /* set when it did */
    uint32_t conditional; /* instructions left of an IT block, in which it must not stop */
    uint32_t next;        /* the address after the last run; any other is a taken branch's target */
    uint32_t wait_states;
    zb_cache code_cache, data_cache;
    uint32_t base; /* the address of code[0] */
    const uint16_t *code;
    zb_spent *spent; /* for each halfword of code */
    zb_spent *last;  /* of the last run */
    uint32_t *dwt;   /* the watchpoint unit's CTRL and CYCCNT, which are plain memory to Unicorn */
    bool traces;     /* DEMCR's TRCENA, without which that unit is off */
    int (*stop)(void *engine);
    int (*write_register)(void *engine, int number, const void *value);
    int epsr; /* Unicorn's number for it */
} zb_meter;

/* Cycles that the last run's instructions do not show: an exception's, or a slow bus's. */
void zb_meter_add(zb_meter *meter, uint32_t cycles);

/* Unicorn hooks: for each straight run, and for each read from the flash. */
void zb_meter_run_hook(void *engine, uint64_t address, uint32_t size, zb_meter *meter);
void zb_meter_read_hook(void *engine, int kind, uint64_t address, int size, int64_t value,
                        zb_meter *meter);
