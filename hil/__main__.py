"""Run a command with ZBURST_PORT set to an emulated board, and exit with its status."""

import argparse
import os
import signal
import subprocess
import sys
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path

from hil.adapter import VARIATIONS, Adapter
from hil.board import EmulatedBoard
from hil.image import Image
from hil.panel.user import Panel
from hil.ports import Socket, Terminal, serve
from zburst.errors import ZburstError
from zburst.virtual.options import add_cell_options, plant_from_options

SIGNALLED = 128  # A shell adds this to the number of the signal that ended a command.


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m hil", usage="%(prog)s [options] -- COMMAND...", description=__doc__
    )
    parser.add_argument("command", nargs="+", metavar="COMMAND", help="such as: zburst info")
    parser.add_argument("--elf", type=Path, help="the image (default: the board's, in build/)")
    parser.add_argument(
        "--socket",
        action="store_true",
        default=sys.platform != "linux",
        help="use a loopback socket instead of a pseudo-terminal (always, except on Linux)",
    )
    parser.add_argument(
        "--screen", type=Path, metavar="FILE.png", help="save the display once the command ends"
    )
    parser.add_argument(
        "--can-log", type=Path, metavar="FILE", help="save the CAN frames: .log, .asc, .blf, .csv"
    )
    parser.add_argument(
        "--adapter",
        nargs="*",
        choices=VARIATIONS,
        help="wire DTR to NRST and RTS to BOOT0, or vary that; for Python commands, on Linux",
    )
    add_cell_options(parser)
    return parser.parse_args(arguments)


def launch(command: list[str], environment: dict[str, str]) -> subprocess.Popen[bytes]:
    # This Python's own scripts are found even if its environment was never activated.
    path = os.pathsep.join([*os.get_exec_path(), str(Path(sys.executable).parent)])
    try:
        return subprocess.Popen(command, env=os.environ | environment | {"PATH": path})
    except OSError as error:
        raise ZburstError(f"Cannot run {command[0]}: {error.strerror}. Check its name.") from error


def can_log(board: EmulatedBoard, path: Path | None) -> AbstractContextManager[None]:
    if path is None:
        return nullcontext()
    if "CAN_TX" not in board.chip.front_end.pins:
        raise ZburstError("This board has no CAN bus. Give --board pack.")
    from hil.can_log import logged

    return logged(board, path)


def run(options: argparse.Namespace) -> int:
    if options.adapter is not None and options.socket:
        raise ZburstError("A socket has no DTR or RTS. --adapter needs Linux, and no --socket.")
    plant = plant_from_options(options)
    board = EmulatedBoard(plant, Image(options.elf, plant.design.name))
    panel = Panel(board) if options.screen else None
    port = Socket() if options.socket else Terminal()
    environment = {"ZBURST_PORT": port.name}
    adapter = None if options.adapter is None else Adapter(board, options.adapter)
    if adapter:
        environment |= adapter.environment
        if own := os.environ.get("PYTHONPATH"):  # The adapter's driver goes in front of it.
            environment["PYTHONPATH"] += os.pathsep + own
    with (
        closing(port),
        closing(adapter) if adapter else nullcontext(),
        can_log(board, options.can_log),
        launch(options.command, environment) as child,
    ):
        # Ctrl-C reaches the command too, which needs the board alive to stop its output.
        signal.signal(signal.SIGINT, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: child.terminate())
        try:
            serve(board, port, lambda: child.poll() is None, adapter)
        finally:
            child.terminate()
    if panel:
        panel.settle()
        panel.display.save(options.screen)
    for fault in board.chip.faults:
        print(f"hil: fault on the emulated chip: {fault}", file=sys.stderr)
    return child.returncode if child.returncode >= 0 else SIGNALLED - child.returncode


def main(arguments: list[str] | None = None) -> int:
    try:
        return run(parse(arguments))
    except ZburstError as error:
        print(f"hil: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
