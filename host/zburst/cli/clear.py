"""Clear a board's latched fault, so that it may drive its output again."""

from argparse import ArgumentParser, Namespace

from zburst.cli.output import add_json_option, print_json
from zburst.cli.port import add_port_options, open_board


def add_arguments(parser: ArgumentParser) -> None:
    add_json_option(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    with open_board(options) as board:
        cleared = board.clear_fault()
    if options.json:
        print_json({"cleared": cleared})
    else:
        print(f"Cleared the fault: {cleared}." if cleared else "No fault was latched.")
