"""Check a new board's wiring and arithmetic, and name what is wrong.

Connect a cell, a supply that can sink, or a known resistor, with no charger and no load. Up to 1 A
flows, and only after the checks that need no current have passed. The exit status is 1 if any
fails. The stack board is tested on its string, and its own resistor's current flows for 2 s.
"""

import textwrap
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from zburst.cli.output import add_json_option, print_json
from zburst.cli.port import add_port_options, open_board
from zburst.errors import ZburstError

_WORDS = {True: "pass", False: "FAIL", None: "skip"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--resistor",
        type=float,
        metavar="OHM",
        help="the resistor that is in the cell's place, alone or in series with a supply",
    )
    add_json_option(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    checks = []
    with open_board(options) as board:
        info = board.info
        if not options.json:
            print(
                f"Self-test of a {info.name} board ({info.source.replace('measured', 'physical')})"
            )
        for check in board.selftest(options.resistor):
            checks.append(check)
            if not options.json:
                print(f"{_WORDS[check.passed]}  {check.name:<20}{check.figure}", flush=True)
                for line in textwrap.wrap(check.advice, 74):
                    print(" " * 26 + line)
    failed = [check.name for check in checks if check.passed is False]
    if options.json:
        listed = [asdict(check) for check in checks]
        print_json({"source": info.source, "passed": not failed, "checks": listed})
    if failed:
        raise ZburstError(f"The self-test failed: {', '.join(failed)}.")
