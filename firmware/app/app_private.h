/* What the application's files share with its parts. */
#ifndef ZB_APP_PRIVATE_H
#define ZB_APP_PRIVATE_H

#include "app.h"
#include "run/run_private.h"

/* Adds the part, and lets it read the settings. */
void zb_app_add_part(zb_app *app, zb_part *part);
void zb_app_load_settings(zb_app *app);
/* What the schedule starts under these settings. */
zb_order zb_app_standing_order(const zb_app *app, const zb_settings *settings);
/* Unless the settings are lost. */
void zb_app_clear_fault(zb_app *app);

/* Obeys the next message, and returns whether there was one. */
bool zb_app_serve(zb_app *app);
/* Obeys a request to start a run. `choice` is as for zb_run_start. */
zb_error zb_app_start(zb_app *app, const zb_message *message, uint32_t choice);
/* Answers with a report, once the cell has been read. */
void zb_app_read_cell(zb_app *app, uint32_t request, uint32_t cell);
/* Whether the request is of this boot, and nothing is being sampled. */
zb_error zb_app_check_idle(zb_app *app, const zb_header *header);

static inline void zb_clear(void *memory, size_t size)
{
    uint8_t *bytes = memory;
    for (size_t i = 0; i < size; i++) {
        bytes[i] = 0;
    }
}

#endif
