"""What the commands that talk to a board share."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, TextIO

from zburst.cli.console import printable
from zburst.line import DEFAULT_BAUD
from zburst.virtual.options import Adder, add_cell_options, simulation_from_options

if TYPE_CHECKING:
    from zburst.client.board import Board


def add_port_options(
    parser: ArgumentParser, *, several: bool = False, without: Collection[str] = ()
) -> Adder:
    """Gives what adds a further option of the simulation. See ``add_cell_options``."""
    add = parser.add_argument_group("board").add_argument
    text = (
        "a serial port such as /dev/ttyUSB0 or COM3, a pyserial URL, or sim for a simulated board "
        "(default: $ZBURST_PORT)"
    )
    if several:
        add("--port", action="append", help=f"{text}; repeat it for more boards")
    else:
        add("--port", help=text)
    text = "bits a second on the serial line, as the firmware was built (default: %(default)s)"
    add("--baud", type=int, default=DEFAULT_BAUD, help=text)
    return add_simulation_options(parser, without)


def add_simulation_options(parser: ArgumentParser, without: Collection[str] = ()) -> Adder:
    add = add_cell_options(parser, without)
    text = "keep the board's settings in this file (default: they last for one command)"
    add("--sim-flash", dest="flash_file", metavar="FILE", help=text)
    return add


def open_board(options: Namespace) -> "Board":
    from zburst.client.board import connect

    return connect(options.port, baud=options.baud, simulation=simulation_from_options(options))


def _terminal() -> TextIO:
    """Standard error itself. Its guard would spell out the carriage returns that redraw a bar."""
    return getattr(sys.stderr, "wrapped", sys.stderr)


class ProgressBar:
    """A bar on standard error, if that is a terminal. It appears when moved, until closed."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._bar: Any = None

    def __call__(self, fraction: float) -> None:
        from tqdm import tqdm

        if self._bar is None:
            layout = "{desc} {percentage:3.0f}% |{bar}| {remaining} left"
            self._bar = tqdm(
                total=1,
                desc=printable(self._label),
                bar_format=layout,
                leave=False,
                disable=None,
                miniters=0,
                file=_terminal(),
            )
        self._bar.update(fraction - self._bar.n)

    def note(self, text: str) -> None:
        if self._bar is not None:
            self._bar.set_description_str(printable(f"{self._label}: {text}"), refresh=False)

    def aside(self) -> AbstractContextManager[None]:
        """For printing while the bar is up."""
        return nullcontext() if self._bar is None else self._bar.external_write_mode(_terminal())

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
