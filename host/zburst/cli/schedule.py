"""Store a burst that the board repeats with no host, and that its button starts.

Collect the spectra with `zburst monitor --listen`.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from zburst.cli import ternary
from zburst.cli.cells import add_cells_option
from zburst.cli.methods import add_string_options, chosen_excitation
from zburst.cli.output import add_json_option
from zburst.cli.port import add_port_options, open_board
from zburst.cli.settings import show
from zburst.link.amplitude import USUAL_AMPLITUDE_A


def add_arguments(parser: ArgumentParser) -> None:
    when = parser.add_mutually_exclusive_group(required=True).add_argument
    when("--every", type=int, metavar="S", help="seconds between bursts; 0 for the button alone")
    when("--off", action="store_true", help="end the schedule, and keep the button's burst")
    add = parser.add_argument
    add("--method", choices=["dst", "qrt"], help="the sequence (default: dst)")
    add(
        "--amplitude",
        type=float,
        default=USUAL_AMPLITUDE_A,
        metavar="A",
        help="the burst's current (default: 1, or what a bleed resistor gives)",
    )
    add_cells_option(
        parser, "these cells of a string, one after another (default: the first, or all on stack)"
    )
    add_json_option(parser)
    ternary.add_arguments(parser)
    ternary.add_offset_arguments(parser)
    add_string_options(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    from zburst.link.settings import Schedule

    with open_board(options) as board:
        if options.off:
            schedule = replace(board.settings().schedule, every_s=0)
        else:
            burst, cells = chosen_excitation(options), options.cells or ()
            schedule = Schedule(every_s=options.every, burst=burst, cells=cells)
        show(board.configure(schedule=schedule), options)
