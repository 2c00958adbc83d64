/* Why a run was refused or ended, in words. */
#ifndef ZB_CAUSES_H
#define ZB_CAUSES_H

#include "protocol.h"
#include "text.h"

/* Adds what happened to lines[0], and to lines[1] the limit that was passed or else a remedy.
 * `breach` is NULL unless it belongs to this cause. */
void zb_explain(uint32_t cause, const zb_breach *breach, zb_text *lines);

#endif
