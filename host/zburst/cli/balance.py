"""Charge or discharge the cell until a voltage, a charge or a time.

The current tapers to hold --voltage, or else a voltage just inside the board's limits. The first
target that is met ends it, and so does Ctrl-C.
"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import asdict
from typing import TYPE_CHECKING

from zburst.cli.output import add_json_option, print_json, tell
from zburst.cli.port import ProgressBar, add_port_options, open_board

if TYPE_CHECKING:
    from zburst.link.info import BoardStatus


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--current", type=float, required=True, metavar="A", help="negative to discharge")
    add("--voltage", type=float, metavar="V", help="hold it until the current falls to the cutoff")
    add("--charge", type=float, metavar="C", help="move this much; 1 mAh is 3.6 C")
    add("--duration", type=float, metavar="S", help="go on for this long")
    add("--cutoff", type=float, metavar="A", help="(default: 5 %% of the current)")
    add_json_option(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    with open_board(options) as board, closing(ProgressBar("Balancing")) as bar:

        def show(status: "BoardStatus") -> None:
            bar.note(f"{status.voltage_v:.3f} V, {status.current_a:.3f} A, {status.charge_c:.1f} C")
            bar(
                max(status.progress, abs(status.charge_c) / options.charge if options.charge else 0)
            )

        board.on_status = show
        result = board.balance(
            current_a=options.current,
            voltage_v=options.voltage,
            charge_c=options.charge,
            duration_s=options.duration,
            cutoff_a=options.cutoff,
        )
    if options.json:
        print_json(asdict(result))
    else:
        print(
            f"Met the {result.target} after {result.duration_s:.1f} s and {result.charge_c:.3f} C: "
            f"the cell went from {result.voltage_before_v:.4f} to {result.voltage_after_v:.4f} V "
            f"({result.source})."
        )
    if result.target == "voltage" and options.voltage is None:
        tell("Warning: The cell came to the board's voltage limit before your target.")
