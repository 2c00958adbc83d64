#include "app.h"

#include <stddef.h>

enum {
    REQUESTS_PER_POLL = 4
};

static const zb_program *const PROGRAMS[] = {&zb_burst_program};

void zb_app_init(zb_app *app, zb_board *board, const zb_board_spec *spec)
{
    /* Each program sets up its own memory. */
    uint8_t *bytes = (uint8_t *)app;
    for (size_t i = 0; i < offsetof(zb_app, memory); i++) {
        bytes[i] = 0;
    }
    zb_run_init(&app->run, board, spec, &app->memory);
    app->link.run = &app->run;
}

static const zb_program *program_started_by(uint32_t type)
{
    for (size_t i = 0; i < sizeof PROGRAMS / sizeof PROGRAMS[0]; i++) {
        if (PROGRAMS[i]->start_type == type) {
            return PROGRAMS[i];
        }
    }
    return NULL;
}

static bool is_current(const zb_app *app, const zb_header *header)
{
    return header->boot == app->link.boot && header->run == app->run.number;
}

/* A request names the run that it is to follow, so it can be obeyed once only, whoever repeats it
 * and whenever. */
static zb_error start(zb_app *app, const zb_message *message)
{
    const zb_header *header = &message->header;
    const zb_program *program = program_started_by(header->type);
    if (program == NULL) {
        return ZB_ERROR_UNKNOWN_REQUEST;
    }
    if (header->boot != app->link.boot) {
        return ZB_ERROR_STALE;
    }
    const uint32_t runs_since = app->start_error == ZB_ERROR_NONE ? 1 : 0;
    if (header->request != app->start_request || header->run + runs_since != app->run.number) {
        if (!is_current(app, header)) {
            return ZB_ERROR_STALE;
        }
        app->start_request = header->request;
        app->start_error = zb_run_start(&app->run, program, &message->body);
    }
    if (app->start_error == ZB_ERROR_NONE) {
        zb_link_send_report(&app->link, header->request);
    }
    return app->start_error;
}

static zb_error fetch(zb_app *app, const zb_message *message)
{
    if (!is_current(app, &message->header)) {
        return ZB_ERROR_STALE;
    }
    if (message->body.fetch.part >= app->run.part_count) {
        return ZB_ERROR_NO_RESULT;
    }
    zb_link_send_part(&app->link, message->header.request, message->body.fetch.part);
    return ZB_ERROR_NONE;
}

static zb_error obey(zb_app *app, const zb_message *message)
{
    const zb_header *header = &message->header;
    if (header->version != ZB_PROTOCOL_VERSION) {
        return ZB_ERROR_VERSION;
    }
    switch (header->type) {
    case ZB_MSG_GET_INFO:
        zb_link_send_info(&app->link, header->request);
        return ZB_ERROR_NONE;
    case ZB_MSG_GET_REPORT:
        app->report_request = header->request;
        zb_run_probe(&app->run);
        return ZB_ERROR_NONE;
    case ZB_MSG_CONTINUE:
        if (is_current(app, header)) {
            app->run.renewed_ms = zb_board_millis(app->run.board);
        }
        return ZB_ERROR_NONE;
    case ZB_MSG_STOP:
        zb_run_end(&app->run, ZB_ERROR_STOPPED);
        zb_link_send_report(&app->link, header->request);
        return ZB_ERROR_NONE;
    case ZB_MSG_FETCH:
        return fetch(app, message);
    default:
        return start(app, message);
    }
}

/* Returns whether there was a message. */
static bool serve(zb_app *app)
{
    const zb_message *message = zb_link_ready(&app->link) ? zb_link_receive(&app->link) : NULL;
    /* A line that echoes would otherwise have the board refuse its own refusals for ever. */
    if (message != NULL && message->header.type < ZB_MSG_REFUSAL) {
        const zb_error error = obey(app, message);
        if (error != ZB_ERROR_NONE) {
            zb_link_send_refusal(&app->link, message->header.request, error);
        }
    }
    return message != NULL;
}

static void answer_with_reading(zb_app *app)
{
    if (app->run.stalled) {
        zb_link_send_refusal(&app->link, app->report_request, ZB_ERROR_SAMPLING_STALLED);
    } else {
        zb_link_send_report(&app->link, app->report_request);
    }
    app->report_request = 0;
}

void zb_app_poll(zb_app *app)
{
    zb_board_feed_watchdog(app->run.board);
    for (uint32_t served = 0; served < REQUESTS_PER_POLL && serve(app); served++) {
    }
    if (app->run.state == ZB_STATE_IDLE && !app->run.probing && app->report_request == 0) {
        return;
    }
    const uint32_t now_ms = zb_board_millis(app->run.board);
    zb_run_poll(&app->run, now_ms);
    if (app->report_request != 0 && !app->run.probing && zb_link_ready(&app->link)) {
        answer_with_reading(app);
    }
    bool due = app->run.state != ZB_STATE_IDLE;
    while (due && zb_link_ready(&app->link)) {
        due = zb_link_send_due(&app->link, now_ms);
    }
}

void zb_app_on_block(zb_app *app, const zb_codes *samples, zb_setpoint *setpoints)
{
    zb_run_on_block(&app->run, samples, setpoints);
}

void zb_app_trip(zb_app *app, zb_error cause)
{
    zb_run_end(&app->run, cause);
}
