"""Measure a spectrum at intervals, and save each in a folder.

Files are numbered on from any that the folder holds. Ctrl-C ends the series.
"""

import re
from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zburst.cli.methods import add_excitation_options, chosen_method
from zburst.cli.output import add_json_option, print_json, spectrum_json, tell, warn
from zburst.cli.port import ProgressBar, add_port_options, open_board
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.spectrum import Spectrum

FILE_NAME = re.compile(r"spectrum-(\d+)\.csv")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--every", type=float, required=True, metavar="S", help="seconds from start to start")
    add("--count", type=int, metavar="N", help="stop after N spectra (default: never)")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="created if need be")
    add_json_option(parser)
    add_excitation_options(parser)
    add_port_options(parser)


def run(options: Namespace) -> None:
    from zburst.files import write_spectrum

    excitation = chosen_method(options).excitation(options)
    saved: list[dict[str, Any]] = []
    with open_board(options) as board, closing(ProgressBar("Measuring")) as bar:
        spectra = board.monitor(
            excitation, every_s=options.every, count=options.count, progress=bar
        )
        _prepare_folder(options.output)
        tell(f"Saving {board.info.source} spectra in {options.output}.")
        try:
            for spectrum in spectra:
                bar.close()
                path = _next_path(options.output)
                write_spectrum(spectrum, path)
                if options.json:
                    saved.append({"file": str(path), **spectrum_json(spectrum)})
                else:
                    print(_summary(path, spectrum), flush=True)
                warn(spectrum)
        finally:
            if saved:
                print_json({"spectra": saved})


def _prepare_folder(folder: Path) -> None:
    from zburst.files.disk import check_writable

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ZburstError(
            f"Cannot create the folder {folder}: {error.strerror}. Choose another place."
        ) from None
    check_writable(_next_path(folder))


def _next_path(folder: Path) -> Path:
    matches = (FILE_NAME.fullmatch(path.name) for path in folder.glob("*.csv"))
    last = max((int(match[1]) for match in matches if match), default=0)
    return folder / f"spectrum-{last + 1:05d}.csv"


def _summary(path: Path, spectrum: "Spectrum") -> str:
    import numpy as np

    notes, frequency = spectrum.metadata, spectrum.frequency_hz
    shown = dict.fromkeys(int(np.argmin(abs(np.log(frequency / hz)))) for hz in (1, 1000))
    return "  ".join(
        [
            path.name,
            f"{float(notes['board_time_s']):8.1f} s",
            f"{notes['cell_voltage_v']} V",
            f"{notes['dc_current_a']} A",
            *(
                f"|Z({frequency[k]:.3g} Hz)| {1e3 * abs(spectrum.impedance_ohm[k]):.2f} mΩ"
                for k in shown
            ),
        ]
    )
