"""The check that a board's core gives the same bits as this computer's, on the same samples.

The serial line has no room for a burst's samples, so both ends make them up, by the same C.
"""

from zburst.core._native import ffi, lib
from zburst.link.info import BoardInfo
from zburst.link.run import request_when_idle
from zburst.link.session import Session
from zburst.selftest.check import Check, verdict
from zburst.sources import VERSION

NAME = "arithmetic"
PROGRAMS = {
    lib.ZB_MSG_START_BURST: ("a burst", lib.zb_burst_known_answer, "zb_burst_memory *"),
    lib.ZB_MSG_START_STRING: ("a cell's fit", lib.zb_string_known_answer, "zb_string_memory *"),
}
ADVICE = (
    "Flash an image that this zburst has built from its unchanged sources. If that fails too, "
    "suspect the compiler, and the processor's supply, clock and flash settings."
)


def check_arithmetic(session: Session, info: BoardInfo) -> Check:
    if (version := info.firmware_version) != VERSION:
        return Check(NAME, None, f"firmware {version} may rightly differ from zburst {VERSION}")
    reply = request_when_idle(session, lib.ZB_MSG_GET_ANSWER, b"")
    answer = reply.body.answer  # which lasts only as long as the reply does
    if answer.status == lib.ZB_ERROR_ARGUMENT:
        return Check(NAME, None, "this firmware was built for shorter bursts than the test's")
    what, calculate, memory = PROGRAMS[answer.program]
    crc = ffi.new("uint32_t *")
    is_same = (answer.status, answer.crc) == (calculate(ffi.new(memory), crc), crc[0])
    figure = f"{what} gives {'the same bits as' if is_same else 'other bits than'} on this computer"
    return verdict(NAME, figure, (not is_same, ADVICE))
