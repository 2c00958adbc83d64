/* The core's results for samples that are made up here, in integers, and so are the same on every
 * processor. A host that runs these functions too learns whether the board calculates as it does.
 * That covers what its own tests cannot: the compiler, the DSP instructions, and this chip's flash
 * and memory. The longer takes about 0.16 s, well within the watchdog's time. */
#ifndef ZB_KNOWN_ANSWERS_H
#define ZB_KNOWN_ANSWERS_H

#include "protocol.h"

/* Each works in its program's memory, leaves the last result alone, and gives its own one's CRC. */
zb_status zb_burst_known_answer(void *memory, uint32_t *crc);
zb_status zb_string_known_answer(void *memory, uint32_t *crc);

#endif
