"""Calibrate a board against a short and a known resistor.

It asks for each in turn, in the cell's place, and stores the gain, the skew between the channels
and the leads' impedance in the board's flash. The simulated board changes them over by itself.

On a board with a selector that is done through the first cell's leads. With --cells it asks only
for a short, at the end of each of those cells' leads in turn, and stores their own impedance.

With --pack-zero it stores what the pack's sensor reads now as its zero. Turn the pack's load and
charger off first.
"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import asdict
from functools import partial

from zburst.cli.cells import add_cells_option
from zburst.cli.output import add_json_option, print_json, tell
from zburst.cli.port import ProgressBar, add_port_options, open_board
from zburst.errors import ZburstError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--resistor",
        type=float,
        metavar="OHM",
        help="calibrate against a resistor of this value; 0.05 is a good one",
    )
    add_cells_option(
        parser, "calibrate the leads of these cells, after the resistor if one is given"
    )
    parser.add_argument(
        "--pack-zero",
        action="store_true",
        help="store the zero of the pack's sensor, while no current flows",
    )
    add_json_option(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:

    if options.resistor is None and not options.cells and not options.pack_zero:
        raise ZburstError(
            "Give --resistor to calibrate the board, --cells for their leads, or --pack-zero for "
            "the pack's sensor."
        )
    with open_board(options) as board, closing(ProgressBar("Measuring")) as bar:

        def ask(place: str, ohms: float) -> None:
            bar.close()
            part = f"the {ohms:g} ohm resistor" if ohms else "the short"
            tell(f"Connect {part} in {place} place, then press Enter.")
            try:
                input()
            except EOFError:
                raise ZburstError("Nobody pressed Enter. Calibrate from a terminal.") from None

        def stored(text: str) -> None:
            bar.close()
            if not options.json:
                print(f"Stored {text} ({source}).", flush=True)

        source, cells = board.info.source, board.info.parts.selector.checked(options.cells or ())
        by_hand = source != "simulated"
        if options.pack_zero:
            stored(f"the zero of the pack's sensor: {board.calibrate_pack_zero():z.3f} A")
        if options.resistor is not None:
            place = "cell 1's" if board.info.cell_count else "the cell's"
            attach = partial(ask, place) if by_hand else None
            stored(
                f"the calibration: {board.calibrate(options.resistor, attach=attach, progress=bar)}"
            )
        for cell in cells:
            attach = partial(ask, f"cell {cell}'s") if by_hand else None
            stored(f"for cell {cell}: {board.calibrate_leads(cell, attach=attach, progress=bar)}")
        settings = board.settings()
    if options.json:
        leads = {"leads": [asdict(each) for each in settings.leads]} if cells else {}
        zero = {"pack_zero_a": settings.pack_zero_a} if options.pack_zero else {}
        print_json({"source": source, **asdict(settings.calibration), **leads, **zero})
