"""Measure every cell of a string: in turn on the pack board, or at once on the stack board.

Each cell's spectrum is saved as cell-01.csv and on, counted from the negative end, and its
resistances are printed. A cell that is out of limits or disconnected is named and skipped, and the
exit status is then 1. On the stack board such a cell refuses the whole burst.
"""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zburst.cli.cells import add_cells_option, check_none_skipped, skipped_json, tell_where_it_ends
from zburst.cli.methods import add_excitation_options, chosen_excitation
from zburst.cli.output import (
    add_json_option,
    add_label_options,
    check_distinct,
    labelled,
    print_json,
    tell,
)
from zburst.cli.port import ProgressBar, add_port_options, open_board
from zburst.spectrum_json import spectrum_json

if TYPE_CHECKING:
    from zburst.client.scan import CellResult
    from zburst.spectrum import Spectrum

RESISTANCES_HZ = (1000, 1)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="a folder for the spectra, created if need be (default: save none)",
    )
    add_cells_option(parser, "which cells (default: from 1 to the highest that has a voltage)")
    add(
        "--short",
        action="store_true",
        help="take only 1.5 s a cell, for the resistances from 1 Hz up; mains hum is not taken out",
    )
    add_json_option(parser)
    add_label_options(parser)
    add_excitation_options(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    from zburst.analysis.scan_notes import SCAN_BEGAN
    from zburst.client.scan import scan
    from zburst.files import disk, folders
    from zburst.files.endings import check_folder_name

    if options.output:
        check_folder_name(options.output)
    excitation = chosen_excitation(options)
    results: list[CellResult] = []
    began = {SCAN_BEGAN: datetime.now(UTC).isoformat(timespec="milliseconds")}
    with open_board(options) as board, closing(ProgressBar("Scanning")) as bar:
        began_s, selector = board.transport.now(), board.info.parts.selector
        measured = scan(board, excitation, cells=options.cells, short=options.short, progress=bar)
        if options.output:
            folders.create(options.output)
            cells = options.cells or range(1, selector.reach + 1)
            paths = [_path(options.output, cell) for cell in cells]
            check_distinct(options, paths)
            for path in paths:
                disk.check_writable(path)
        shared: list[str] = []
        if selector.reads_all:
            measured = iter(together := list(measured))
            shared = _common(together)
        try:
            for result in measured:
                spectrum = result.spectrum and _with(labelled(result.spectrum, options), began)
                results.append(replace(result, spectrum=spectrum))
                with bar.aside():
                    _deliver(results[-1], options, shared)
        finally:
            if options.output:
                _note_skipped(results, options.output)
            if options.json and results:
                print_json(_json(results, options.output))
        count, seconds = sum(not each.problem for each in results), board.transport.now() - began_s
    for warning in shared:
        tell(f"Warning: Every cell: {warning}")
    where = f", and saved them in {options.output}" if options.output and count else ""
    tell_where_it_ends(results, board, options)
    tell(f"Took {count} {board.info.source} spectra in {seconds:.0f} s{where}.")
    if options.output:
        _warn_of_older_files(options.output, results, selector.reach)
    check_none_skipped(results)


def _path(folder: Path, cell: int) -> Path:
    from zburst.link.cells import cell_name

    return folder / f"{cell_name(cell)}.csv"


def _with(spectrum: "Spectrum", notes: dict[str, str]) -> "Spectrum":
    return replace(spectrum, metadata={**spectrum.metadata, **notes})


def _note_skipped(results: list["CellResult"], folder: Path) -> None:
    """A skipped cell has no file, so the others say what became of it."""
    from zburst.analysis.scan_notes import skipped_note
    from zburst.files import write_spectrum

    notes = {skipped_note(each.cell): each.problem for each in results if each.problem}
    for each in results:
        if notes and each.spectrum:
            write_spectrum(_with(each.spectrum, notes), _path(folder, each.cell))


def _warn_of_older_files(folder: Path, results: list["CellResult"], cell_count: int) -> None:
    from zburst.link.cells import listed

    tried = {each.cell for each in results}
    others = (cell for cell in range(1, cell_count + 1) if cell not in tried)
    if older := [cell for cell in others if _path(folder, cell).exists()]:
        tell(
            f"Warning: {folder} still holds files from an earlier scan (cells: {listed(older)}). "
            "`zburst compare` will take them too, unless you remove them."
        )


def _common(results: list["CellResult"]) -> list[str]:
    """The warnings that every spectrum of several has."""
    first, *others = [each.spectrum.warnings for each in results if each.spectrum] or [()]
    return [warning for warning in first if others and all(warning in each for each in others)]


def _deliver(result: "CellResult", options: Namespace, told_later: list[str]) -> None:
    from zburst.files import write_spectrum
    from zburst.provenance import caption

    path = options.output and _path(options.output, result.cell)
    if result.spectrum is None:
        stale = f" {path} is from an earlier scan." if path and path.exists() else ""
        tell(f"Skipped. {result.problem}{stale}")
        return
    if path:
        was_there = path.is_file()
        write_spectrum(result.spectrum, path)
        if was_there:
            tell(f"Saved cell {result.cell} to {path}, replacing the file that was there.")
    if not options.json:
        columns = [f"Cell {result.cell:2d}", f"{result.voltage_v:.4f} V"]
        for each in _resistances(result.spectrum):
            hertz = float(f"{each['frequency_hz']:.3g}")
            ohms, sigma = 1e3 * each["resistance_ohm"], 1e3 * each["sigma_ohm"]
            columns.append(f"R({hertz:g} Hz) {ohms:#.4g} ± {sigma:.2g} mΩ")
        print("  ".join([*columns, caption([result.spectrum.metadata])]).rstrip(), flush=True)
    for warning in result.spectrum.warnings:
        if warning not in told_later:
            tell(f"Warning: Cell {result.cell}: {warning}")


def _resistances(spectrum: "Spectrum") -> list[dict[str, float]]:
    import numpy as np

    sigma = spectrum.whole_sigma_ohm
    assert sigma is not None
    nearest = (int(np.argmin(abs(np.log(spectrum.frequency_hz / hz)))) for hz in RESISTANCES_HZ)
    return [
        {
            "frequency_hz": float(spectrum.frequency_hz[k]),
            "resistance_ohm": float(spectrum.impedance_ohm[k].real),
            "sigma_ohm": float(sigma[k]),
        }
        for k in dict.fromkeys(nearest)
    ]


def _json(results: list["CellResult"], folder: Path | None) -> dict[str, Any]:
    cells = [
        {
            "cell": each.cell,
            "file": folder and str(_path(folder, each.cell)),
            "voltage_v": each.voltage_v,
            "resistances": _resistances(each.spectrum),
            **spectrum_json(each.spectrum),
        }
        for each in results
        if each.spectrum
    ]
    return {"cells": cells, "skipped": skipped_json(results)}
