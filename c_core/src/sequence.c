#include "zb/sequence.h"

#include <stddef.h>

_Static_assert(ZB_PRIME_MAX >= 7 && (int)ZB_PRIME_MAX <= (int)ZB_LONG_PRIME,
               "choose from 7 to 1667");

static const int8_t SPECIAL[6] = {0, -1, -1, 0, 1, 1}; /* equation 12 */

static bool is_prime(uint32_t n)
{
    for (uint32_t factor = 2; factor * factor <= n; factor++) {
        if (n % factor == 0) {
            return false;
        }
    }
    return true;
}

zb_status zb_sequence_init(zb_sequence *sequence, zb_sequence_kind kind, uint32_t prime)
{
    const bool dst = kind == ZB_SEQUENCE_DST;
    if (sequence == NULL || (!dst && kind != ZB_SEQUENCE_QRT) || prime < (dst ? 5U : 3U) ||
        prime > ZB_PRIME_MAX || !is_prime(prime)) {
        return ZB_ERR_ARGUMENT;
    }
    sequence->prime = prime;
    sequence->length = dst ? 6 * prime : prime;
    sequence->legendre[0] = 0;
    for (uint32_t n = 1; n < prime; n++) {
        sequence->legendre[n] = -1;
    }
    for (uint32_t n = 1; 2 * n < prime; n++) {
        sequence->legendre[n * n % prime] = 1;
    }
    return ZB_OK;
}

int32_t zb_sequence_at(const zb_sequence *sequence, uint32_t n)
{
    const int32_t basic = sequence->legendre[n % sequence->prime];
    return sequence->length == sequence->prime ? basic : basic * SPECIAL[n % 6];
}

int32_t zb_sequence_line_sign(const zb_sequence *sequence, uint32_t line)
{
    /* Both sequences are eigenvectors of the DFT, the DST on its odd lines alone. */
    const bool silent = sequence->length != sequence->prime && line % 2 == 0;
    return silent ? 0 : zb_sequence_at(sequence, line);
}
