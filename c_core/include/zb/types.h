/* Types that the whole core shares.
 *
 * The core uses integers only, and no heap, globals or I/O. The caller owns every struct. Members
 * of a struct with an init function are private, and visible only so that it can be allocated. */
#ifndef ZB_TYPES_H
#define ZB_TYPES_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    ZB_OK = 0,
    ZB_ERR_ARGUMENT = 1,  /* outside the range that the function's comment gives */
    ZB_ERR_LENGTH = 2,    /* more or fewer samples than were announced */
    ZB_ERR_CLIPPED = 3,   /* a sample was on a rail of its converter */
    ZB_ERR_OVERFLOW = 4,  /* a value would not fit its format */
    ZB_ERR_NO_SIGNAL = 5, /* a channel does not carry the excitation */
} zb_status;

enum {
    ZB_FULL_SCALE = 1 << 23, /* of a sample: 24 bits, signed */
    ZB_CODE_MAX = 4095,      /* of a 12-bit converter */
    ZB_CODE_MID = 2048,
    ZB_CODE_SHIFT = 12, /* sample = (code - ZB_CODE_MID) << ZB_CODE_SHIFT */
};

/* Voltage and current at one instant. Inputs lie strictly within ZB_FULL_SCALE; the filters'
 * overshoot takes their outputs to less than twice that. */
typedef struct {
    int32_t voltage;
    int32_t current;
} zb_pair;

/* The same instant as two 12-bit codes: voltage in the low half, current in the high half. This is
 * the word that an STM32's dual ADC delivers. */
typedef uint32_t zb_codes;

typedef struct {
    int32_t re;
    int32_t im;
} zb_complex;

/* (re + j im) * 2^exponent. Results of the core have their larger part in 2^28..2^29, or are 0. */
typedef struct {
    int32_t re;
    int32_t im;
    int32_t exponent;
} zb_scaled;

/* One DFT line of both channels, in the units of their samples. */
typedef struct {
    zb_scaled voltage;
    zb_scaled current;
} zb_line;

/* Takes a filter's output as it appears. The samples are valid during the call only. */
typedef void (*zb_sink)(void *context, const zb_pair *samples, uint32_t count);

#ifdef __cplusplus
}
#endif

#endif
