/* The board's side of the conversation: the frames it sends, asked for or not. */
#ifndef ZB_LINK_H
#define ZB_LINK_H

#include "frame.h"
#include "run/run.h"
#include "zb/version.h"

enum {
    ZB_FIRMWARE_VERSION = ZB_VERSION
};

typedef struct {
    zb_run *run;
    uint32_t boot;
    uint32_t reported_ms;
    uint32_t parts_sent;
    zb_frame_parser parser;
    zb_message outgoing;
    uint8_t frame[ZB_FRAME_MAX];
} zb_link;

/* Whether any frame would fit. Each function below sends one, so ask first. */
bool zb_link_ready(const zb_link *link);

/* The next intact message that has arrived, or NULL. It is valid until the next call. */
const zb_message *zb_link_receive(zb_link *link);

void zb_link_send_refusal(zb_link *link, uint32_t request, zb_error error);
void zb_link_send_info(zb_link *link, uint32_t request);
void zb_link_send_reference(zb_link *link, uint32_t request);
void zb_link_send_string(zb_link *link, uint32_t request, const zb_string_settings *string);
void zb_link_send_cells(zb_link *link, uint32_t request, const zb_cells *cells);
void zb_link_send_settings(zb_link *link, uint32_t request, const zb_settings *settings);
void zb_link_send_report(zb_link *link, uint32_t request);
void zb_link_send_cycles(zb_link *link, uint32_t request);
void zb_link_send_answer(zb_link *link, uint32_t request, const zb_answer *answer);
/* part is below run->part_count. */
void zb_link_send_part(zb_link *link, uint32_t request, uint32_t part);
/* Sends the next thing that a run owes the host: a report, samples, or a part of its result. After
 * the last of them the run is idle. Returns whether more may be due. */
bool zb_link_send_due(zb_link *link, uint32_t now_ms);

/* What a report sent now would say. */
zb_report zb_link_report(const zb_run *run);

#endif
