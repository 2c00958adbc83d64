"""Raw samples around one step of current."""

from dataclasses import dataclass

import numpy as np

from zburst.arrays import Floats
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.causes import BoardError
from zburst.link.frames import Struct, pack
from zburst.link.info import BoardInfo
from zburst.link.results import samples_from
from zburst.link.run import Outcome, perform
from zburst.link.session import Session

BLOCK: int = lib.ZB_BLOCK_SAMPLES
SAMPLE_S: float = lib.ZB_SAMPLE_TICKS_MAX / lib.ZB_TIMER_HZ
ATTEMPTS = 3  # Samples are sent only once, so a damaged frame costs a whole capture.


@dataclass(frozen=True)
class Capture:
    """A block at rest and then the step's, as two rows. Both are empty if ``error`` came first."""

    voltage_v: Floats
    current_a: Floats
    outcome: Outcome
    error: BoardError | None

    @property
    def report(self) -> Struct:
        return self.outcome.report


def capture(session: Session, info: BoardInfo, step_a: float, dummy_load: bool) -> Capture:
    """With no step the stage stays off, and a pack's sensor takes the place of the board's own."""
    body = pack("zb_scope_settings", step_ua=round(step_a * 1e6), dummy_load=dummy_load)
    for _ in range(ATTEMPTS):
        outcome, error = Outcome(), None
        session.synchronise()
        try:
            perform(session, lib.ZB_MSG_START_SCOPE, body, lambda report: None, outcome)
        except BoardError as caught:
            if outcome.last_report is None:
                raise
            error = caught
        if sum(map(len, outcome.samples.values())) == 2 * BLOCK * lib.ZB_SAMPLE_BYTES:
            index, amperes, volts = samples_from(outcome, info)
            order = np.argsort(index).reshape(2, BLOCK)
            return Capture(volts[order], amperes[order], outcome, error)
        if error is not None:
            return Capture(np.zeros(0), np.zeros(0), outcome, error)
    raise ZburstError("The link keeps losing samples. Check the cable and the baud rate.")
