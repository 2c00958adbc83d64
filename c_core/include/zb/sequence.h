/* The ternary sequences of Sihvo et al., and the signs of their spectral lines. */
#ifndef ZB_SEQUENCE_H
#define ZB_SEQUENCE_H

#include "zb/types.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
    ZB_LONG_PRIME = 1667,
    ZB_SHORT_PRIME = 401, /* up to this one, a burst needs a third of the memory */
};

/* The longest sequence of this build. To save memory, define a smaller number for the core and for
 * all that includes it. The results do not depend on it. */
#ifdef ZB_PRIME_MAX
/* Or a caller and a core that disagree would link, and overrun their memory. */
#define ZB_JOINED(name, prime) name##_up_to_##prime
#define ZB_UP_TO(name, prime) ZB_JOINED(name, prime)
#define zb_sequence_init ZB_UP_TO(zb_sequence_init, ZB_PRIME_MAX)
#define zb_burst_init ZB_UP_TO(zb_burst_init, ZB_PRIME_MAX)
#else
enum {
    ZB_PRIME_MAX = ZB_LONG_PRIME
};
#endif

typedef enum {
    ZB_SEQUENCE_DST = 0, /* direct synthesis, 6p chips: only lines 1 and 5 mod 6 are excited */
    ZB_SEQUENCE_QRT = 1, /* quadratic residue, p chips: every line is excited */
} zb_sequence_kind;

typedef struct {
    uint32_t prime;
    uint32_t length;               /* chips a period; may be read */
    int8_t legendre[ZB_PRIME_MAX]; /* the QRT of that prime; may be read */
} zb_sequence;

/* The prime is from 3 (QRT) or 5 (DST) to ZB_PRIME_MAX. */
zb_status zb_sequence_init(zb_sequence *sequence, zb_sequence_kind kind, uint32_t prime);

/* Chip n, as -1, 0 or 1. The sequence repeats, so n may be any number. */
int32_t zb_sequence_at(const zb_sequence *sequence, uint32_t n);

/* 1 for a line in K+, -1 for one in K-, and 0 for one that is not excited (equations 9 and 19). */
int32_t zb_sequence_line_sign(const zb_sequence *sequence, uint32_t line);

#ifdef __cplusplus
}
#endif

#endif
