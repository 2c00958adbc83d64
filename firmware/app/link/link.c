#include "link.h"

#include <stddef.h>

#include "run/run_private.h"
#include "units.h"

bool zb_link_ready(const zb_link *link)
{
    return zb_board_write_room(link->run->board) >= ZB_FRAME_MAX;
}

/* Nothing counts resets, so the boot id comes from what differs between them: the first request's
 * id, its time of arrival, and the noise in any reading made by then. */
static void choose_boot_id(zb_link *link, uint32_t request)
{
    if (link->boot == 0) {
        const zb_run *run = link->run;
        const uint32_t chance[] = {request, zb_board_millis(run->board), run->voltage_sum,
                                   run->current_sum};
        link->boot = zb_crc32(0, chance, sizeof chance) | 1;
    }
}

const zb_message *zb_link_receive(zb_link *link)
{
    uint8_t byte;
    /* Bounded, so that endless noise cannot hold up the main loop. */
    for (uint32_t i = 0; i < ZB_FRAME_MAX && zb_board_read(link->run->board, &byte, 1) == 1; i++) {
        if (zb_frame_parse(&link->parser, byte)) {
            choose_boot_id(link, link->parser.packet.message.header.request);
            return &link->parser.packet.message;
        }
    }
    return NULL;
}

/* `least` is the body's size in the first release. What has been added since is left off as far as
 * it is zero, which a receiver assumes anyway. The body is zero again afterwards. */
static void send(zb_link *link, zb_message_type type, uint32_t request, uint32_t least)
{
    uint32_t *words = link->outgoing.body.words;
    uint32_t body_size = ZB_BODY_MAX;
    while (body_size > least && words[body_size / 4 - 1] == 0) {
        body_size -= 4;
    }
    choose_boot_id(link, request);
    link->outgoing.header = (zb_header){
        .version = ZB_PROTOCOL_VERSION,
        .type = (uint16_t)type,
        .request = request,
        .boot = link->boot,
        .run = link->run->number,
    };
    const uint32_t size = zb_frame_encode(&link->outgoing, body_size, link->frame);
    zb_board_write(link->run->board, link->frame, size);
    for (uint32_t i = 0; i < body_size / 4; i++) {
        words[i] = 0;
    }
}

void zb_link_send_refusal(zb_link *link, uint32_t request, zb_error error)
{
    link->outgoing.body.refusal.error = error;
    send(link, ZB_MSG_REFUSAL, request, sizeof(zb_refusal));
}

void zb_link_send_info(zb_link *link, uint32_t request)
{
    const zb_board_spec *spec = link->run->spec;
    const zb_board_spec *design = link->run->design;
    zb_info *info = &link->outgoing.body.info;
    *info = (zb_info){
        .firmware_version = ZB_FIRMWARE_VERSION,
        .baud = zb_board_baud(link->run->board),
        .voltage = design->voltage,
        .current = design->current,
        .current_max_ua = spec->widest.output_max_ua,
        .voltage_max_uv = spec->widest.voltage_max_uv,
        .sink_only = spec->sink_only,
        .calibration = spec->calibration,
        .widest = spec->widest,
        .gain_sigma_ppm = spec->gain_sigma_ppm,
        .cell_count = link->run->cell_count,
        .bleed_mohm = spec->bleed_mohm,
        .held_above_mid = spec->held_above_mid,
    };
    link->run->sensing->describe(link->run, info);
    for (uint32_t i = 0; i < ZB_NAME_SIZE; i++) {
        info->name[i] = spec->name[i];
    }
    zb_board_unique_id(link->run->board, info->unique_id);
    send(link, ZB_MSG_INFO, request, offsetof(zb_info, gain_sigma_ppm));
}

void zb_link_send_reference(zb_link *link, uint32_t request)
{
    link->outgoing.body.reference.reference_uv = link->run->reference_uv;
    send(link, ZB_MSG_REFERENCE, request, sizeof(zb_reference));
}

void zb_link_send_settings(zb_link *link, uint32_t request, const zb_settings *settings)
{
    link->outgoing.body.settings = *settings;
    link->outgoing.body.settings.end = 1;
    send(link, ZB_MSG_SETTINGS, request, sizeof *settings);
}

void zb_link_send_string(zb_link *link, uint32_t request, const zb_string_settings *string)
{
    link->outgoing.body.string = *string;
    link->outgoing.body.string.end = 1;
    send(link, ZB_MSG_STRING, request, sizeof *string);
}

void zb_link_send_cells(zb_link *link, uint32_t request, const zb_cells *cells)
{
    link->outgoing.body.cells = *cells;
    send(link, ZB_MSG_CELLS, request, sizeof *cells);
}

static zb_reading latest_reading(const zb_run *run)
{
    if (!zb_has_samples(run)) {
        return run->reading;
    }
    const zb_codes codes = run->guard.latest;
    return zb_reading_from(run->spec, 16 * (codes & 0xFFFF), 16 * (codes >> 16));
}

zb_report zb_link_report(const zb_run *run)
{
    zb_report report = {
        .state = run->state,
        .uptime_ms = zb_board_millis(run->board),
        .now = latest_reading(run),
        .program = run->program != NULL ? run->program->start_type : 0,
        .error = run->error,
        .started_ms = run->started_ms,
        .before = run->before,
        .blocks_done = run->blocks,
        .blocks_total = run->plan.blocks,
        .part_count = run->part_count,
        .breach = run->guard.breach,
        .charge_mc = zb_guard_charge_mc(&run->guard),
        .temperature_mdegc = zb_temperature_mdegc(run->spec, *run->guard.thermistor),
        .fault = run->fault,
    };
    if (run->state == ZB_STATE_IDLE) { /* during a run, the samples may need nearly all the line */
        report.ranging = run->ranging;
    }
    ZB_EACH_PART(run, report, run, &report)
    return report;
}

void zb_link_send_report(zb_link *link, uint32_t request)
{
    link->outgoing.body.report = zb_link_report(link->run);
    if (request == 0 && link->run->state != ZB_STATE_IDLE) { /* as for the ranging */
        link->outgoing.body.report.selection = (zb_selection){0};
    }
    send(link, ZB_MSG_REPORT, request, offsetof(zb_report, ranging));
}

void zb_link_send_cycles(zb_link *link, uint32_t request)
{
    link->outgoing.body.cycles = (zb_cycles){link->run->cycles};
    send(link, ZB_MSG_CYCLES, request, sizeof(zb_cycles));
}

void zb_link_send_answer(zb_link *link, uint32_t request, const zb_answer *answer)
{
    link->outgoing.body.answer = *answer;
    send(link, ZB_MSG_ANSWER, request, sizeof(zb_answer));
}

void zb_link_send_part(zb_link *link, uint32_t request, uint32_t part)
{
    const zb_run *run = link->run;
    if (part == 0) {
        link->outgoing.body = run->result.summary;
        send(link, run->program->summary_type, request, run->program->summary_size);
        return;
    }
    zb_points *points = &link->outgoing.body.points;
    *points = (zb_points){.part = part};
    for (uint32_t i = (part - 1) * ZB_POINTS_PER_PART;
         i < run->result.point_count && points->count < ZB_POINTS_PER_PART; i++) {
        points->points[points->count++] = run->result.points[i];
    }
    send(link, ZB_MSG_POINTS, request, sizeof *points);
}

bool zb_link_send_due(zb_link *link, uint32_t now_ms)
{
    zb_run *run = link->run;
    const bool finishing = run->state == ZB_STATE_FINISHING;
    if (run->state == ZB_STATE_RUNNING && now_ms - link->reported_ms >= ZB_REPORT_EVERY_MS) {
        link->reported_ms = now_ms;
        zb_link_send_report(link, 0);
    } else if (zb_stream_take(&run->stream, finishing, &link->outgoing.body.samples)) {
        send(link, ZB_MSG_SAMPLES, 0, offsetof(zb_samples, repeats));
    } else if (finishing && link->parts_sent < run->part_count) {
        zb_link_send_part(link, 0, link->parts_sent++);
    } else if (finishing) {
        link->parts_sent = 0;
        run->state = ZB_STATE_IDLE;
        zb_link_send_report(link, 0);
        return false;
    } else {
        return false;
    }
    return true;
}
