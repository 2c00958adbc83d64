/* From decimated samples to DFT lines, without storing the samples. Both parts take the samples in
 * the order of the tap, and whole periods of them. */
#ifndef ZB_LINES_PRIVATE_H
#define ZB_LINES_PRIVATE_H

#include "filters_private.h"
#include "zb/burst_memory.h"

typedef struct {
    zb_complex voltage;
    zb_complex current;
} zb_raw_line;

void zb_fold_init(zb_fold *fold, const zb_sequence *sequence);
void zb_fold_add(zb_fold *fold, const zb_pair *samples, uint32_t count);
void zb_fold_transform(zb_fold *fold, uint32_t periods, const zb_droop *droop, zb_scratch *scratch);
/* An excited line, in the fold's units. The squares of all lines sum to less than 2^60. */
zb_raw_line zb_fold_raw_line(const zb_fold *fold, uint32_t number);
zb_line zb_fold_line(const zb_fold *fold, uint32_t number);

void zb_side_init(zb_side *side, const zb_sequence *sequence, uint32_t periods,
                  zb_scratch *scratch);
void zb_side_add(zb_side *side, const zb_pair *samples, uint32_t count, zb_scratch *scratch);
/* Fills lines[1] to lines[count]. */
void zb_side_transform(zb_side *side, uint32_t periods, const zb_droop *droop, zb_scratch *scratch,
                       zb_line *lines, uint32_t count);

#endif
