"""Charge or discharge a cell until a voltage, a charge or a time, or level a string.

The current tapers to hold --voltage, or else a voltage just inside the board's limits. The first
target that is met ends it, and so does Ctrl-C.

On a board with a selector, --cells gives several cells the same in turn, and --to-lowest takes each
cell of a resting string down to the voltage of its lowest.

The stack board bleeds all the cells of a resting string at once, with --to-lowest or to --voltage.
It takes no --current, --charge or --cutoff.
"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from zburst.cli.cells import add_cells_option, check_none_skipped, skipped_json, tell_where_it_ends
from zburst.cli.output import add_json_option, print_json, tell
from zburst.cli.port import ProgressBar, add_port_options, open_board
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.client.board import Board
    from zburst.client.scan import CellResult
    from zburst.link.balance import BalanceResult
    from zburst.link.info import BoardStatus


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--current",
        type=float,
        metavar="A",
        help="positive to charge, negative to discharge; every board but stack needs it",
    )
    add(
        "--voltage",
        type=float,
        metavar="V",
        help="go to this voltage, and hold it until the current falls to --cutoff",
    )
    add("--charge", type=float, metavar="C", help="stop after this many coulombs; 1 mAh is 3.6 C")
    add("--duration", type=float, metavar="S", help="stop after this many seconds")
    add(
        "--cutoff",
        type=float,
        metavar="A",
        help="the current at which holding a voltage ends (default: 5 %% of --current)",
    )
    add("--to-lowest", action="store_true", help="discharge a string's cells to match its lowest")
    add_cells_option(
        parser, "which cells of a string (default: the first, or all with --to-lowest or on stack)"
    )
    add_json_option(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    if options.to_lowest and options.voltage is not None:
        raise ZburstError("--to-lowest finds the voltage itself. Leave --voltage out.")
    with open_board(options) as board, closing(ProgressBar("Balancing")) as bar:
        at_once = board.info.parts.selector.reads_all

        def show(status: "BoardStatus") -> None:
            if not at_once:  # Whose report says nothing of the cells that bleed.
                bar.note(
                    f"{status.voltage_v:.3f} V, {status.current_a:.3f} A, {status.charge_c:.1f} C"
                )
            bar(
                max(status.progress, abs(status.charge_c) / options.charge if options.charge else 0)
            )

        board.on_status = show
        targets = {
            "current_a": options.current,
            "charge_c": options.charge,
            "duration_s": options.duration,
            "cutoff_a": options.cutoff,
        }
        if options.to_lowest or options.cells or at_once:
            _balance_string(board, bar, targets, options)
            return
        result = board.balance(voltage_v=options.voltage, **targets)
    if options.json:
        print_json(asdict(result))
    else:
        print(_summary(result))
    _warn(result, options)


def _balance_string(
    board: "Board", bar: ProgressBar, targets: dict[str, Any], options: Namespace
) -> None:
    from zburst.client.scan import balance_cells, balance_to_lowest

    if options.to_lowest:
        each = balance_to_lowest(board, cells=options.cells, **targets)
    else:
        each = balance_cells(board, options.cells, voltage_v=options.voltage, **targets)
    results: list[CellResult] = []
    try:
        for result in each:
            bar.close()
            results.append(result)
            if result.problem:
                tell(f"Skipped. {result.problem}")
            elif not options.json:
                why = "level with the lowest" if options.to_lowest else "not above the target"
                level = f"Left at {result.voltage_v:.4f} V, {why}."
                text = _summary(result.balance) if result.balance else level
                print(f"Cell {result.cell}: {text}", flush=True)
            if result.balance:
                _warn(result.balance, options, f"Cell {result.cell}")
    finally:
        if options.json and results:
            cells = [
                {
                    "cell": r.cell,
                    "voltage_v": r.voltage_v,
                    "balance": r.balance and asdict(r.balance),
                }
                for r in results
                if not r.problem
            ]
            print_json({"cells": cells, "skipped": skipped_json(results)})
    tell_where_it_ends(results, board, options)
    check_none_skipped(results)


def _summary(result: "BalanceResult") -> str:
    charge = "" if result.charge_c is None else f" and {result.charge_c:.3f} C"
    return (
        f"Met the {result.target} after {result.duration_s:.1f} s{charge}: "
        f"the cell went from {result.voltage_before_v:.4f} to {result.voltage_after_v:.4f} V "
        f"({result.source})."
    )


def _warn(result: "BalanceResult", options: Namespace, cell: str = "The cell") -> None:
    if options.to_lowest:
        if result.target != "voltage":
            tell(f"Warning: {cell} is still above the lowest. Run this again to go on.")
    elif result.target == "duration" and options.duration is None:
        tell(f"Warning: {cell} is still above the voltage. Run this again to go on.")
    elif result.target == "voltage" and options.voltage is None:
        tell(f"Warning: {cell} came to the board's voltage limit before your target.")
