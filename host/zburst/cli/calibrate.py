"""Calibrate a board against a short and a known resistor.

It asks for each in turn, in the cell's place, and stores the gain, the skew between the channels
and the leads' impedance in the board's flash. The simulated board changes them over by itself.
"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import asdict

from zburst.cli.output import add_json_option, print_json, tell
from zburst.cli.port import ProgressBar, add_port_options, open_board
from zburst.errors import ZburstError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--resistor", type=float, required=True, metavar="OHM", help="its value; 0.05 is a good one"
    )
    add_json_option(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    with open_board(options) as board, closing(ProgressBar("Measuring")) as bar:

        def ask(ohms: float) -> None:
            bar.close()
            part = f"the {ohms:g} ohm resistor" if ohms else "the short"
            tell(f"Connect {part} in the cell's place, then press Enter.")
            try:
                input()
            except EOFError:
                raise ZburstError("Nobody pressed Enter. Calibrate from a terminal.") from None

        source = board.info.source
        attach = None if source == "simulated" else ask
        calibration = board.calibrate(options.resistor, attach=attach, progress=bar)
    if options.json:
        print_json({"source": source, **asdict(calibration)})
    else:
        print(f"Stored the calibration: {calibration} ({source}).")
