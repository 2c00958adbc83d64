#include "ili9341.h"

enum {
    SLEEP_OUT = 0x11,
    DISPLAY_ON = 0x29,
    COLUMN_ADDRESS_SET = 0x2A,
    PAGE_ADDRESS_SET = 0x2B,
    MEMORY_WRITE = 0x2C,
    MEMORY_ACCESS_CONTROL = 0x36,
    PIXEL_FORMAT_SET = 0x3A,
};

enum {
    LANDSCAPE_BGR = 0x28, /* rows and columns exchanged, on glass whose blue comes first */
    SIXTEEN_BITS = 0x55,
    RESET_PULSE_MS = 1,
    AFTER_RESET_MS = 120,
    AFTER_SLEEP_OUT_MS = 5,
    CLOCK_STEP_MS = 10, /* by which zb_board_millis may overstate a pause */
};

typedef enum {
    HOLD_RESET,
    END_RESET,
    COMMAND,
    PARAMETER,
    FIND_CHANGE,
    COLUMNS,
    PAGES,
    PIXELS,
} action;

/* A command and its parameters are separate transfers, because a pin tells them apart. */
static const struct {
    action action;
    uint8_t byte;
    uint8_t pause_ms;
} STEPS[] = {
    {HOLD_RESET, 0, RESET_PULSE_MS},
    {END_RESET, 0, AFTER_RESET_MS},
    {COMMAND, SLEEP_OUT, AFTER_SLEEP_OUT_MS},
    {COMMAND, PIXEL_FORMAT_SET, 0},
    {PARAMETER, SIXTEEN_BITS, 0},
    {COMMAND, MEMORY_ACCESS_CONTROL, 0},
    {PARAMETER, LANDSCAPE_BGR, 0},
    /* The rest repeats for every span. */
    {FIND_CHANGE, COLUMN_ADDRESS_SET, 0},
    {COLUMNS, 0, 0},
    {COMMAND, PAGE_ADDRESS_SET, 0},
    {PAGES, 0, 0},
    {COMMAND, MEMORY_WRITE, 0},
    {PIXELS, 0, 0},
};

enum {
    STEP_COUNT = sizeof STEPS / sizeof STEPS[0],
    STEPS_PER_SPAN = 6,
};

/* These fill `out`, and return how many bytes of it to send. */

static uint32_t one_byte(zb_ili9341 *display, uint8_t byte)
{
    display->out.bytes[0] = byte;
    return 1;
}

static uint32_t bounds(zb_ili9341 *display, uint32_t first, uint32_t count)
{
    const uint32_t both = first << 16 | (first + count - 1);
    for (uint32_t i = 0; i < 4; i++) {
        display->out.bytes[i] = (uint8_t)(both >> (24 - 8 * i));
    }
    return 4;
}

static uint32_t slice(zb_ili9341 *display, const zb_screen *screen)
{
    const uint32_t width = display->span.count * ZB_TILE_WIDTH;
    uint32_t count = 0;
    for (; display->line < ZB_TILE_HEIGHT && count + width <= ZB_SLICE_PIXELS; count += width) {
        zb_screen_paint(screen, display->span, display->line++, &display->out.pixels[count]);
    }
    return 2 * count;
}

void zb_ili9341_poll(zb_ili9341 *display, zb_screen *screen, const zb_panel_parts *parts,
                     zb_board *board, uint32_t now_ms)
{
    if (now_ms - display->stepped_ms < display->pause_ms) {
        return;
    }
    const action next = STEPS[display->step].action;
    const uint8_t byte = STEPS[display->step].byte;
    const zb_span *span = &display->span;
    const bool all_sent =
        next == FIND_CHANGE && span->count == 0 && !zb_screen_take_change(screen, &display->span);
    if ((all_sent && display->lit) || parts->is_sending(board)) {
        return;
    }
    const uint8_t *out = display->out.bytes;
    if (all_sent) { /* not before, for the controller's memory powers up as noise */
        display->lit = true;
        parts->send(board, true, out, one_byte(display, DISPLAY_ON));
        return;
    }
    switch (next) {
    case HOLD_RESET:
    case END_RESET:
        parts->reset_display(board, next == HOLD_RESET);
        break;
    case COMMAND:
    case FIND_CHANGE:
    case PARAMETER:
        parts->send(board, next != PARAMETER, out, one_byte(display, byte));
        break;
    case COLUMNS:
        parts->send(board, false, out,
                    bounds(display, span->column * ZB_TILE_WIDTH, span->count * ZB_TILE_WIDTH));
        break;
    case PAGES:
        parts->send(board, false, out, bounds(display, span->row * ZB_TILE_HEIGHT, ZB_TILE_HEIGHT));
        break;
    case PIXELS:
        parts->send(board, false, out, slice(display, screen));
        if (display->line == ZB_TILE_HEIGHT) {
            display->line = display->span.count = 0;
            display->step = STEP_COUNT - STEPS_PER_SPAN;
        }
        return;
    }
    const uint32_t pause_ms = STEPS[display->step++].pause_ms;
    display->pause_ms = pause_ms != 0 ? pause_ms + CLOCK_STEP_MS : 0;
    display->stepped_ms = now_ms;
}
