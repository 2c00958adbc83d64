"""Calculate every spectrum in a log of current and voltage.

It recognises what the log holds, and finds a spectrum for each burst, pulse or time window. -o and
--plot get the one that --select names, --all saves every one, and --json lists them under
"spectra".
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from zburst.cli import ternary
from zburst.cli.method_options import implied_method
from zburst.cli.methods import add_estimate_options, chosen_method
from zburst.cli.output import (
    add_output_options,
    check_distinct,
    check_outputs,
    deliver,
    labelled,
    tell,
)
from zburst.cli.reading import add_reading_options, load_cells
from zburst.errors import ZburstError
from zburst.spectrum_json import spectrum_json

if TYPE_CHECKING:
    from zburst.spectrum import Spectrum


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("record", metavar="RECORD", help="a cycler's or scope's export, a table, .mat or .npz")
    add_estimate_options(parser)
    add(
        "--engine",
        choices=["core", "numpy"],
        default="core",
        help="core (the default) is the board's fixed-point code, and numpy the "
        "floating-point reference; pulse and passive have only the latter",
    )
    add(
        "--select",
        type=int,
        metavar="N",
        help="which spectrum to give, from 1 (default: the first burst or pulse, or the "
        "middle window)",
    )
    add("--all", metavar="DIR", help="also save every spectrum, in a new or empty folder")
    add(
        "--capacity",
        type=float,
        metavar="AH",
        help="the cell's capacity in Ah; with --start-soc, each spectrum notes its state of charge",
    )
    add(
        "--start-soc",
        type=float,
        metavar="PERCENT",
        help="the state of charge at the first row that is read",
    )
    add_output_options(parser)
    add_reading_options(parser, records=True)


def run(options: Namespace) -> None:
    from zburst.methods.conditions import check_capacity, with_soc

    options.method = options.method or implied_method(options)
    method = chosen_method(options) if options.method else ternary
    check_capacity(options.capacity, options.start_soc)
    check_outputs(options, options.record)
    if options.all is not None:
        _check_folder(Path(options.all))
        check_distinct(options, filter(None, [options.output, options.plot, options.all]))
    spectra: list[Spectrum] = []
    failures: list[tuple[str, ZburstError]] = []
    for record in load_cells(options.record, options):
        try:
            spectra += method.estimate(record, options)
        except ZburstError as error:
            failures.append((record.metadata.get("cell", ""), error))
    if not spectra:
        raise failures[0][1]
    for cell, failure in failures:
        tell(f"Warning: Cell {cell} gives no spectrum. {failure}")
    if options.capacity is not None:
        spectra = [with_soc(one, options.capacity, options.start_soc) for one in spectra]
    _deliver_series([labelled(spectrum, options) for spectrum in spectra], options)


def _deliver_series(spectra: "list[Spectrum]", options: Namespace) -> None:
    from zburst.methods.estimate import LEFT_OUT_NOTE, RECOGNISED_NOTE

    notes = spectra[0].metadata
    cells = {spectrum.metadata.get("cell") for spectrum in spectra}
    own = [one for one in spectra if one.metadata.get("cell") == notes.get("cell")]
    noun = "pulse" if notes["method"] == "pulse" else "burst" if "prime" in notes else "window"
    number = options.select
    if number is None:
        number = (len(own) + 1) // 2 if noun == "window" else 1
    if not 1 <= number <= len(spectra):
        raise ZburstError(f"--select must be 1 to {len(spectra)} for this record, not {number}.")
    chosen = spectra[number - 1]
    if RECOGNISED_NOTE in chosen.metadata:
        how = chosen.metadata["method"]
        tell(f"Recognised {chosen.metadata[RECOGNISED_NOTE]}. The method is {how}.")
    if LEFT_OUT_NOTE in chosen.metadata:
        tell(f"Warning: {chosen.metadata[LEFT_OUT_NOTE]}")
    if len(spectra) > 1:
        count, of_cell = f"{len(spectra)} {noun}s give a spectrum", ""
        if len(cells) > 1:
            count = f"{len(cells)} cells give {len(spectra)} spectra"
            of_cell = f"of cell {chosen.metadata['cell']} "
        hint = "" if options.select or options.all else " Use --select N, or --all DIR for each."
        start_s = float(chosen.metadata["start_s"])
        tell(f"{count}. This is number {number}, {of_cell}from {start_s:.7g} s.{hint}")
        if others := [n for n, one in enumerate(spectra, 1) if one.warnings and n != number]:
            codes = dict.fromkeys(w.code for n in others for w in spectra[n - 1].warnings)
            tell(
                f"Warning: {len(others)} of the others have warnings, from number {others[0]}. "
                f"Their codes are {', '.join(codes)}."
            )
    if options.all is not None:
        _save_all(spectra, Path(options.all))
    deliver(chosen, options, selected=number, spectra=list(map(spectrum_json, spectra)))


def _check_folder(folder: Path) -> None:
    """Spectra of an earlier run would be overwritten, or be taken for part of this one."""
    from zburst.files.endings import check_folder_name
    from zburst.files.folders import last_number

    check_folder_name(folder)
    if folder.is_file() or last_number(folder):
        raise ZburstError(f"{folder} is a file, or holds spectra already. Name a new folder.")


def _save_all(spectra: "list[Spectrum]", folder: Path) -> None:
    from zburst.files import folders
    from zburst.files.spectrum_file import spectrum_bytes

    folders.create(folder)
    for number, spectrum in enumerate(spectra):
        folders.append(folder, spectrum_bytes(spectrum), number)
    tell(f"Saved every spectrum in {folder}.")
