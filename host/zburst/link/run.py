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
OnReport = Callable[[Struct], object]

ASK_AFTER_S = 2.5 * lib.ZB_REPORT_EVERY_MS / 1000
# Long enough for a scheduled burst to end, or for what a killed host left behind to expire.
BUSY_WAIT_S = 12.0


@dataclass
class Outcome:
    """The messages of one run. Part 0 is its summary, and samples are keyed by their index."""

    last_report: Struct = None
    parts: dict[int, Struct] = field(default_factory=dict)
    samples: dict[int, bytes] = field(default_factory=dict)
    repeats: int = 0  # Those of the run, when it made the samples.

    @property
    def report(self) -> Struct:
        """A view of the last report's memory, so it must not outlive this outcome."""
        return self.last_report.body.report

    def _begin_again(self, repeats: int) -> None:
        if repeats > self.repeats:
            self.repeats = repeats
            self.samples.clear()

    def keep(self, message: Struct) -> None:
        kind, body = message.header.type, message.body
        if kind == lib.ZB_MSG_REPORT:
            self.last_report = message
            self._begin_again(body.report.ranging.repeats)
        elif kind == lib.ZB_MSG_POINTS:
            self.parts[body.points.part] = message
        elif kind == lib.ZB_MSG_SAMPLES:
            self._begin_again(body.samples.repeats)
            if body.samples.repeats == self.repeats:
                size = body.samples.count * lib.ZB_SAMPLE_BYTES
                self.samples[body.samples.first] = ffi.buffer(body.samples.bytes)[:size]
        elif kind >= lib.ZB_MSG_BURST_SUMMARY:
            self.parts[0] = message


def perform(
    session: Session,
    kind: int,
    settings: bytes,
    on_report: OnReport,
    outcome: Outcome | None = None,
) -> Outcome:
    """Run one output to its end. Whatever interrupts that, Ctrl-C included, stops the output.

    A caller that gives an empty ``outcome`` keeps what arrived before a failure.
    """
    outcome = outcome or Outcome()
    try:
        outcome.keep(request_when_idle(session, kind, settings))
        session.run = outcome.last_report.header.run
        _follow(session, outcome, on_report)
    except BoardError as error:  # Nothing of ours is running.
        if error.code in (lib.ZB_ERROR_LATCHED, lib.ZB_ERROR_STALE):
            raise_fault(session.request(lib.ZB_MSG_GET_REPORT))
        raise
    except BaseException:
        with suppress(ZburstError):
            session.request(lib.ZB_MSG_STOP, attempts=3)
        raise
    return complete(session, outcome)


def complete(session: Session, outcome: Outcome) -> Outcome:
    """Fetch the parts that a finished run's outcome lacks."""
    report = outcome.report
    if report.error:
        raise BoardError(report.error, report)
    for part in range(report.part_count):
        if part not in outcome.parts:
            outcome.keep(session.request(lib.ZB_MSG_FETCH, pack("zb_fetch", part=part)))
    return outcome


def raise_fault(message: Struct) -> None:
    """Raise the latched fault of a REPORT, if it has one."""
    if fault := message.body.report.fault:
        raise BoardError(fault, message.body.report)


def request_when_idle(session: Session, kind: int, body: bytes) -> Struct:
    deadline = session.transport.now() + BUSY_WAIT_S
    while True:
        try:
            return session.request(kind, body)
        except BoardError as error:
            if error.code != lib.ZB_ERROR_BUSY or session.transport.now() > deadline:
                raise
        session.transport.sleep(ASK_AFTER_S)
        session.synchronise()


def _follow(session: Session, outcome: Outcome, on_report: OnReport) -> None:
    while outcome.report.state != lib.ZB_STATE_IDLE:
        message = session.receive(ASK_AFTER_S) or session.request(lib.ZB_MSG_GET_REPORT)
        if message.header.boot != session.boot or message.header.run > session.run:
            raise BoardError(lib.ZB_ERROR_STALE)
        if message.header.run < session.run:
            continue
        outcome.keep(message)
        if message.header.type == lib.ZB_MSG_REPORT:
            session.send(lib.ZB_MSG_CONTINUE)
            on_report(message)
    # A reply is handed over before what came ahead of it.
    while message := session.receive(0):
        ours = (message.header.boot, message.header.run) == (session.boot, session.run)
        if ours and message.header.type != lib.ZB_MSG_REPORT:
            outcome.keep(message)
