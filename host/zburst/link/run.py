"""One output of any kind: start it, keep it alive, and collect what it produces."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from zburst.core._native import ffi, lib
from zburst.errors import ZburstError
from zburst.link.causes import BoardError
from zburst.link.frames import Struct, pack
from zburst.link.session import Session

Progress = Callable[[float], object]

ASK_AFTER_S = 2.5 * lib.ZB_REPORT_EVERY_MS / 1000
# An output that a killed host left behind expires within this.
BUSY_WAIT_S = 1.5 * lib.ZB_LEASE_MS / 1000


@dataclass
class Outcome:
    """The messages of one run. Part 0 is its summary, and samples are keyed by their index."""

    last_report: Struct = None
    parts: dict[int, Struct] = field(default_factory=dict)
    samples: dict[int, bytes] = field(default_factory=dict)

    def keep(self, message: Struct) -> None:
        kind, body = message.header.type, message.body
        if kind == lib.ZB_MSG_REPORT:
            self.last_report = message
        elif kind == lib.ZB_MSG_POINTS:
            self.parts[body.points.part] = message
        elif kind == lib.ZB_MSG_SAMPLES:
            size = body.samples.count * lib.ZB_SAMPLE_BYTES
            self.samples[body.samples.first] = ffi.buffer(body.samples.bytes)[:size]
        elif kind >= lib.ZB_MSG_BURST_SUMMARY:
            self.parts[0] = message


def perform(session: Session, kind: int, settings: bytes, progress: Progress | None) -> Outcome:
    """Run one output to its end. Whatever interrupts that, Ctrl-C included, stops the output."""
    outcome = Outcome()
    try:
        outcome.keep(_start(session, kind, settings))
        _follow(session, outcome, progress)
    except BoardError:
        raise  # Nothing of ours is running.
    except BaseException:
        with suppress(ZburstError):
            session.request(lib.ZB_MSG_STOP, attempts=3)
        raise
    report = outcome.last_report.body.report
    if report.error:
        raise BoardError(report.error, report)
    for part in range(report.part_count):
        if part not in outcome.parts:
            outcome.keep(session.request(lib.ZB_MSG_FETCH, pack("zb_fetch", part=part)))
    return outcome


def _start(session: Session, kind: int, settings: bytes) -> Struct:
    deadline = session.transport.now() + BUSY_WAIT_S
    while True:
        try:
            reply = session.request(kind, settings)
        except BoardError as error:
            if error.code != lib.ZB_ERROR_BUSY or session.transport.now() > deadline:
                raise
            session.transport.sleep(ASK_AFTER_S)
            session.synchronise()
        else:
            session.run = reply.header.run
            return reply


def _follow(session: Session, outcome: Outcome, progress: Progress | None) -> None:
    while outcome.last_report.body.report.state != lib.ZB_STATE_IDLE:
        message = session.receive(ASK_AFTER_S) or session.request(lib.ZB_MSG_GET_REPORT)
        if message.header.boot != session.boot or message.header.run > session.run:
            raise BoardError(lib.ZB_ERROR_STALE)
        if message.header.run < session.run:
            continue
        outcome.keep(message)
        if message.header.type == lib.ZB_MSG_REPORT:
            session.send(lib.ZB_MSG_CONTINUE)
            report = message.body.report
            if progress and report.blocks_total:
                progress(report.blocks_done / report.blocks_total)
    # A reply is handed over before what came ahead of it.
    while message := session.receive(0):
        ours = (message.header.boot, message.header.run) == (session.boot, session.run)
        if ours and message.header.type != lib.ZB_MSG_REPORT:
            outcome.keep(message)
