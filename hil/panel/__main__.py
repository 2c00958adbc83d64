"""Press the buttons of an emulated board, let each run end, and print its display."""

import argparse
import math
import sys
from pathlib import Path

from hil.board import EmulatedBoard
from hil.panel.user import BUTTONS, Panel
from zburst.errors import ZburstError
from zburst.virtual.options import add_cell_options, plant_from_options


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m hil.panel", description=__doc__)
    parser.add_argument("buttons", nargs="+", choices=BUTTONS, help="in the order of pressing")
    parser.add_argument("--screen", type=Path, metavar="FILE.png", help="save the display too")
    parser.add_argument(
        "--after", type=float, metavar="SECONDS", help="look this long after the last press instead"
    )
    add_cell_options(parser)
    parser.set_defaults(board="pack")
    options = parser.parse_args(arguments)
    if options.after is not None and not 0 <= options.after < math.inf:
        parser.error("--after takes a number of seconds from 0 up")
    return options


def run(options: argparse.Namespace) -> None:
    board = EmulatedBoard(plant_from_options(options))
    panel = Panel(board)
    for button in options.buttons:
        panel.wait_for_the_end()
        panel.press(button)
    if options.after is None:
        panel.wait_for_the_end()
        panel.settle()
    else:
        board.sleep(options.after)
    print(*panel.read(), sep="\n")
    if options.screen:
        panel.display.save(options.screen)
    for fault in board.chip.faults:
        print(f"hil: fault on the emulated chip: {fault}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    try:
        run(parse(arguments))
    except ZburstError as error:
        print(f"hil: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
