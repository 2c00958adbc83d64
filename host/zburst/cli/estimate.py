"""Calculate a spectrum from a recording of current and voltage.

The methods pulse and passive find a spectrum for each pulse or time window. -o and --plot get the
one that --select names, --all saves every one, and --json lists them under "spectra".
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from zburst.cli.methods import add_estimate_options, chosen_method
from zburst.cli.output import (
    add_output_options,
    check_distinct,
    check_outputs,
    deliver,
    labelled,
    tell,
)
from zburst.cli.reading import add_reading_options, load_record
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
        help="for dst, qrt, square and sine: the board's fixed-point code (default), or the "
        "floating-point reference",
    )
    add_output_options(parser)
    add_reading_options(parser, records=True)


def run(options: Namespace) -> None:
    method = chosen_method(options)
    check_outputs(options, options.record)
    if options.all is not None:
        _check_folder(Path(options.all))
        check_distinct(options, filter(None, [options.output, options.plot, options.all]))
    result = method.estimate(load_record(options.record, options), options)
    if isinstance(result, list):
        _deliver_series([labelled(spectrum, options) for spectrum in result], options)
    else:
        deliver(result, options)


def _deliver_series(spectra: "list[Spectrum]", options: Namespace) -> None:
    noun, usual = ("pulse", 1) if options.method == "pulse" else ("window", (len(spectra) + 1) // 2)
    number = usual if options.select is None else options.select
    if not 1 <= number <= len(spectra):
        raise ZburstError(f"--select must be 1 to {len(spectra)} for this record, not {number}.")
    chosen = spectra[number - 1]
    if len(spectra) > 1:
        hint = "" if options.select or options.all else " Use --select N, or --all DIR for each."
        tell(
            f"{len(spectra)} {noun}s give a spectrum. This is number {number}, from "
            f"{float(chosen.metadata['start_s']):.7g} s.{hint}"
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
    for spectrum in spectra:
        folders.append(folder, spectrum_bytes(spectrum))
    tell(f"Saved every spectrum in {folder}.")
