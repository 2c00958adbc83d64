"""Get the last spectrum that a board finished, whoever started it."""

from argparse import ArgumentParser, Namespace

from zburst.cli.output import add_output_options, check_outputs, deliver
from zburst.cli.port import add_port_options, open_board


def add_arguments(parser: ArgumentParser) -> None:
    add_output_options(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    check_outputs(options)
    with open_board(options) as board:
        deliver(board.last_spectrum(), options)
