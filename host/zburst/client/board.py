"""``connect`` to a port, and get a ``Board``."""

import os
from collections.abc import Iterator
from functools import partial

from zburst.errors import ZburstError
from zburst.line import DEFAULT_BAUD
from zburst.link.calibrate import check_resistance
from zburst.link.driver import Driver
from zburst.link.scope import capture
from zburst.link.serial_port import SerialPort, ports_found
from zburst.link.transport import Transport
from zburst.link.wiring import start_firmware
from zburst.selftest.arithmetic import check_arithmetic
from zburst.selftest.check import Check
from zburst.selftest.sequence import run_checks
from zburst.selftest.stack import run_stack_checks
from zburst.virtual.simulation import Simulation

BAUD_MIN = 9600  # A slower line has no room for the reports.
BAUD_MAX = 10_500_000


class Board(Driver):
    """A connected board, from ``connect``. Close it, or use it in a ``with`` block.

    During an output, five times a second, ``progress`` is called with the fraction done and
    ``on_status``, if you set it, with the board's status. They must return promptly: the board ends
    an output that the host stops attending to.

    On a board with a selector, ``cell`` chooses one of the string, from 1 at its negative end.
    Without it, the board uses the first. One with a monitor chip measures them all each time.
    """

    def selftest(self, resistor_ohm: float | None = None) -> Iterator[Check]:
        """Check the wiring and the arithmetic, and yield each result as it comes. Up to 1 A flows.

        ``resistor_ohm`` is in the cell's place, alone or in series with a supply. A board with a
        monitor chip takes none: it tests itself on the string, with its own resistor's current.
        """
        arithmetic = partial(check_arithmetic, self._session, self._synchronise())
        if self.info.parts.selector.reads_all:
            if resistor_ohm is not None:
                self.info.parts.stage.check_standards()
            return run_stack_checks(self, arithmetic)
        if resistor_ohm is not None:
            check_resistance(resistor_ohm)
        return run_checks(
            self, arithmetic, partial(capture, self._session, self.info), resistor_ohm
        )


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
        from zburst.virtual.flash import Flash

        simulation = simulation or Simulation()
        transport = VirtualBoard(simulation.plant(), baud=baud, flash=Flash(simulation.flash_file))
    elif simulation is not None:
        raise ZburstError(
            "The cell options describe a virtual cell, so they need --port sim. For the emulated "
            "board, give them to `python -m hil`."
        )
    else:
        transport = SerialPort(port, baud) if isinstance(port, str) else port
    try:
        if isinstance(transport, SerialPort):
            start_firmware(transport)
        return Board(transport)
    except BaseException:
        transport.close()
        raise
