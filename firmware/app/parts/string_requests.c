/* The requests that only a board with a selector knows. */
#include "app_private.h"

static zb_error obey_on_cell(zb_app *app, const zb_message *message)
{
    const zb_on_cell *asked = &message->body.on_cell;
    if (asked->cell < 1 || asked->cell > ZB_CELLS_MAX || asked->type >= ZB_MSG_REFUSAL) {
        return ZB_ERROR_ARGUMENT;
    }
    if (asked->type == ZB_MSG_GET_REPORT) {
        zb_app_read_cell(app, message->header.request, asked->cell - 1);
        return ZB_ERROR_NONE;
    }
    zb_message within = {message->header, {.words = {0}}};
    within.header.type = (uint16_t)asked->type;
    for (size_t i = 0; i < sizeof asked->words / sizeof asked->words[0]; i++) {
        within.body.words[i] = asked->words[i];
    }
    return zb_app_start(app, &within, asked->cell);
}

static zb_error set_string(zb_app *app, const zb_message *message)
{
    const zb_error error = zb_app_check_idle(app, &message->header);
    if (error != ZB_ERROR_NONE) {
        return error;
    }
    if (app->settings_lost) { /* or the defaults would be stored as if they had been chosen */
        return ZB_ERROR_SETTINGS_LOST;
    }
    const zb_string_settings string =
        zb_string_changed(&app->run.string, &message->body, app->link.parser.body_size);
    if (!zb_string_valid(&string)) {
        return ZB_ERROR_ARGUMENT;
    }
    const bool saved = zb_string_save(app->run.board, &app->settings, &string);
    zb_app_load_settings(app);
    if (!saved) {
        return ZB_ERROR_STORE_FAILED;
    }
    zb_link_send_string(&app->link, message->header.request, &app->run.string);
    return ZB_ERROR_NONE;
}

void zb_string_obey(zb_part *part, zb_app *app, const zb_message *message, zb_error *outcome)
{
    (void)part;
    if (message->header.type == ZB_MSG_ON_CELL) {
        *outcome = obey_on_cell(app, message);
    } else if (message->header.type == ZB_MSG_SET_STRING) {
        *outcome = set_string(app, message);
    } else if (message->header.type == ZB_MSG_GET_STRING) {
        zb_link_send_string(&app->link, message->header.request, &app->run.string);
        *outcome = ZB_ERROR_NONE;
    }
}
