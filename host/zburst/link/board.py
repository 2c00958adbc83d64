"""The client: ``connect`` to a port, and measure."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol, Self

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.burst import Burst
from zburst.link.info import BoardInfo, BoardStatus, info_from, status_from
from zburst.link.run import Outcome, Progress, perform
from zburst.link.serial_port import SerialPort, ports_found
from zburst.link.session import Session
from zburst.link.transport import DEFAULT_BAUD, Transport
from zburst.record import Record
from zburst.spectrum import Spectrum
from zburst.virtual.simulation import Simulation

DEFAULT_BURST = Burst()
EVERY_MAX_S = 1e7
BAUD_MIN = 9600  # A slower line has no room for the reports.
BAUD_MAX = 10_500_000


class Excitation(Protocol):
    """The settings of one kind of measurement. Its methods are for ``Board`` alone."""

    def request(self, info: BoardInfo, send_samples: bool) -> tuple[int, bytes]:
        """The type and body of the message that starts it."""

    def spectrum(self, outcome: Outcome, info: BoardInfo) -> Spectrum: ...

    def record(self, outcome: Outcome, info: BoardInfo) -> Record: ...


class Board:
    """A connected board, from ``connect``. Close it, or use it in a ``with`` block.

    ``progress``, where a method takes it, is called with the fraction done, five times a second.
    It must return promptly: the board ends an output that the host stops attending to.
    """

    def __init__(self, transport: Transport) -> None:
        self._session = Session(transport)
        self.info: BoardInfo = info_from(self._session.synchronise())

    def status(self) -> BoardStatus:
        """The board's state, and a fresh reading of the cell."""
        return status_from(self._session.request(lib.ZB_MSG_GET_REPORT))

    def measure(
        self, excitation: Excitation = DEFAULT_BURST, *, progress: Progress | None = None
    ) -> Spectrum:
        """One spectrum, calculated on the board."""
        return excitation.spectrum(self._perform(excitation, False, progress), self.info)

    def measure_with_samples(
        self, excitation: Excitation = DEFAULT_BURST, *, progress: Progress | None = None
    ) -> tuple[Spectrum, Record]:
        """One spectrum and the decimated samples behind it. A warning names any that were lost."""
        outcome = self._perform(excitation, True, progress)
        spectrum = excitation.spectrum(outcome, self.info)
        record = excitation.record(outcome, self.info)
        if lost := int(record.metadata["lost_samples"]):
            gap = (
                f"The link lost {lost} samples, so the record has gaps. The spectrum used them all."
            )
            spectrum = replace(spectrum, warnings=(*spectrum.warnings, gap))
        return spectrum, record

    def monitor(
        self,
        excitation: Excitation = DEFAULT_BURST,
        *,
        every_s: float,
        count: int | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Spectrum]:
        """A spectrum every ``every_s`` seconds, or back to back if one takes longer than that."""
        if not 0 <= every_s <= EVERY_MAX_S:
            raise ZburstError(f"The interval must be 0 to {EVERY_MAX_S:.0f} s, not {every_s:g}.")
        if count is not None and count < 1:
            raise ZburstError(f"The count must be at least 1, not {count}.")
        ticks = itertools.islice(self._ticks(every_s), count)
        return (self.measure(excitation, progress=progress) for _ in ticks)

    def close(self) -> None:
        self._session.transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _ticks(self, every_s: float) -> Iterator[None]:
        clock = self._session.transport
        due = -math.inf
        while True:
            now = clock.now()
            due = max(due + every_s, now)
            clock.sleep(due - now)
            yield

    def _perform(
        self, excitation: Excitation, send_samples: bool, progress: Progress | None
    ) -> Outcome:
        self.info = info_from(self._session.synchronise())
        return perform(self._session, *excitation.request(self.info, send_samples), progress)


def connect(
    port: str | Transport | None = None,
    *,
    baud: int = DEFAULT_BAUD,
    simulation: Simulation | None = None,
) -> Board:
    """Open a device, a pyserial URL or ``"sim"``; by default, the one that ZBURST_PORT names.

    ``simulation`` describes the cell behind ``"sim"``.
    """
    port = port or os.environ.get("ZBURST_PORT")
    if not port:
        raise ZburstError(f"Choose a board with --port or ZBURST_PORT. {ports_found()}")
    if not BAUD_MIN <= baud <= BAUD_MAX:
        raise ZburstError(f"The baud rate must be {BAUD_MIN} to {BAUD_MAX}, not {baud}.")
    transport: Transport
    if port == "sim":
        from zburst.virtual.board import VirtualBoard

        transport = VirtualBoard((simulation or Simulation()).plant(), baud=baud)
    elif simulation is not None:
        raise ZburstError(
            "The cell options describe a virtual cell, so they need --port sim. For the emulated "
            "board, give them to `python -m hil`."
        )
    else:
        transport = SerialPort(port, baud) if isinstance(port, str) else port
    try:
        return Board(transport)
    except BaseException:
        transport.close()
        raise
