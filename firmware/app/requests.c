/* What the application does with each request of the host. */
#include "app_private.h"

static const zb_program *const PROGRAMS[] = {&zb_burst_program, &zb_balance_program,
                                             &zb_stream_program, &zb_sweep_program,
                                             &zb_scope_program};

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
zb_error zb_app_start(zb_app *app, const zb_message *message, uint32_t choice)
{
    const zb_header *header = &message->header;
    const zb_program *program = program_started_by(header->type);
    ZB_EACH_PART(&app->run, find_program, header->type, &program)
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
        app->start_error = zb_run_start(&app->run, program, &message->body, true, choice);
    }
    if (app->start_error == ZB_ERROR_NONE) {
        zb_link_send_report(&app->link, header->request);
    }
    return app->start_error;
}

void zb_app_read_cell(zb_app *app, uint32_t request, uint32_t cell)
{
    app->report_request = request;
    zb_run_probe(&app->run, cell);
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

void zb_app_clear_fault(zb_app *app)
{
    if (!app->settings_lost) {
        zb_run_clear_fault(&app->run);
    }
}

static zb_error check_settings(zb_app *app, const zb_settings *settings)
{
    if (!zb_settings_valid(settings, app->design)) {
        return ZB_ERROR_ARGUMENT;
    }
    /* The button's burst may be out of bounds until it is pressed, but not a schedule's. */
    const zb_order order = zb_app_standing_order(app, settings);
    const zb_limits *limits = settings->every_s != 0 ? &settings->limits : &app->design->widest;
    zb_plan plan;
    return zb_run_rehearse(&app->run, order.program, &order.settings, limits, &plan);
}

zb_error zb_app_check_idle(zb_app *app, const zb_header *header)
{
    if (header->boot != app->link.boot) {
        return ZB_ERROR_STALE;
    }
    zb_run_give_way(&app->run);
    return app->run.state != ZB_STATE_IDLE || app->run.probing ? ZB_ERROR_BUSY : ZB_ERROR_NONE;
}

static bool same_schedule(const zb_settings *one, const zb_settings *other)
{
    bool same = one->every_s == other->every_s;
    for (size_t i = 0; i < sizeof one->stored.room / sizeof one->stored.room[0]; i++) {
        same = same && one->stored.room[i] == other->stored.room[i];
    }
    return same;
}

/* A new schedule is for the first cell until SET_STRING says otherwise, because the host that has
 * sent it may know of no other. */
static bool save_settings(const zb_app *app, const zb_settings *settings)
{
    if (app->run.string.scheduled == 0 || same_schedule(settings, &app->settings)) {
        return zb_settings_save(app->run.board, settings);
    }
    zb_string_settings string = app->run.string;
    string.scheduled = 0;
    return zb_string_save(app->run.board, settings, &string);
}

static zb_error set_settings(zb_app *app, const zb_message *message)
{
    zb_settings settings =
        zb_settings_changed(&app->settings, &message->body, app->link.parser.body_size);
    const int32_t rated_ua =
        settings.pack_sensor_ua != 0 ? settings.pack_sensor_ua : app->design->pack_sensor_ua;
    if (rated_ua != app->spec.pack_sensor_ua) { /* another sensor */
        settings.pack_zero_ua = 0;
        settings.learned = (zb_learned_sensor){0};
    }
    zb_error error = zb_app_check_idle(app, &message->header);
    if (error == ZB_ERROR_NONE) {
        error = check_settings(app, &settings);
    }
    if (error != ZB_ERROR_NONE) {
        return error;
    }
    const bool saved = save_settings(app, &settings);
    zb_app_load_settings(app); /* so that the board works by what a reset would bring back */
    if (!saved) {
        return ZB_ERROR_STORE_FAILED;
    }
    if (app->run.fault == ZB_ERROR_SETTINGS_LOST) {
        zb_app_clear_fault(app);
    }
    zb_link_send_settings(&app->link, message->header.request, &app->settings);
    return ZB_ERROR_NONE;
}

static zb_error give_answer(zb_app *app, const zb_header *header)
{
    const zb_error error = zb_app_check_idle(app, header);
    if (error != ZB_ERROR_NONE) {
        return error;
    }
    if (header->request != app->answer_request) {
        const zb_program *program = zb_app_standing_order(app, &app->settings).program;
        app->answer_request = header->request;
        app->answer = (zb_answer){.program = program->start_type};
        zb_board_feed_watchdog(app->run.board);
        app->answer.status = program->known_answer(&app->memory, &app->answer.crc);
    }
    zb_link_send_answer(&app->link, header->request, &app->answer);
    return ZB_ERROR_NONE;
}

static zb_error obey_elsewhere(zb_app *app, const zb_message *message)
{
    zb_error outcome = zb_app_start(app, message, 0);
    if (outcome == ZB_ERROR_UNKNOWN_REQUEST) {
        ZB_EACH_PART(&app->run, obey, app, message, &outcome)
    }
    return outcome;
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
        zb_app_read_cell(app, header->request, 0);
        return ZB_ERROR_NONE;
    case ZB_MSG_GET_REFERENCE:
        zb_run_give_way(&app->run);
        if (app->run.state == ZB_STATE_IDLE && !app->run.probing) {
            zb_run_measure_reference(&app->run);
        }
        zb_link_send_reference(&app->link, header->request);
        return ZB_ERROR_NONE;
    case ZB_MSG_GET_CYCLES:
        zb_link_send_cycles(&app->link, header->request);
        return ZB_ERROR_NONE;
    case ZB_MSG_GET_ANSWER:
        return give_answer(app, header);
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
    case ZB_MSG_GET_SETTINGS:
        zb_link_send_settings(&app->link, header->request, &app->settings);
        return ZB_ERROR_NONE;
    case ZB_MSG_SET_SETTINGS:
        return set_settings(app, message);
    case ZB_MSG_CLEAR_FAULT:
        /* So that a late repeat cannot clear the fault of a later run. */
        if (!is_current(app, header)) {
            return ZB_ERROR_STALE;
        }
        zb_app_clear_fault(app);
        zb_link_send_report(&app->link, header->request);
        return ZB_ERROR_NONE;
    default:
        return obey_elsewhere(app, message);
    }
}

bool zb_app_serve(zb_app *app)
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
