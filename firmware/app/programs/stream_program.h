/* Streams samples for the host to work on: around one pulse, or with the stage off throughout. */
#ifndef ZB_STREAM_PROGRAM_H
#define ZB_STREAM_PROGRAM_H

#include "tap.h"

typedef struct {
    zb_stream_settings settings;
    zb_setpoint level;
    zb_decimator tap;
} zb_stream_memory;

extern const zb_program zb_stream_program;

#endif
