/* Counts the emulated processor's instructions, a straight run of them at a time.
 *
 * Unicorn keeps its own count to itself, and a hook in Python would be a hundred times slower than
 * the code it counts. cffi reads this header, so it holds declarations only. */
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint64_t count;
    uint64_t limit; /* the processor stops before the first run that starts at or past this count */
    bool stopped;   /* set when it did */
    uint32_t conditional; /* instructions left of an IT block, in which it must not stop */
    uint32_t base;        /* the address of code[0] */
    const uint16_t *code;
    uint64_t *spent; /* for each halfword of code, the instructions of the runs that began there */
    int (*stop)(void *engine);
} zb_meter;

/* A Unicorn block hook. */
void zb_meter_hook(void *engine, uint64_t address, uint32_t size, zb_meter *meter);
