"""A spectrum on its way to the user."""

import codecs
import json
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from zburst.cli.console import printable
from zburst.errors import ZburstError
from zburst.spectrum_json import spectrum_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zburst.arrays import Floats
    from zburst.files.disk import FilePath
    from zburst.record import Record
    from zburst.spectrum import Spectrum

Data = TypeVar("Data", "Spectrum", "Record")


def add_json_option(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT.csv",
        help="save the spectrum as .csv, .xlsx or .json (default: a table on a terminal, CSV into "
        "a pipe)",
    )
    parser.add_argument("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
    add_json_option(parser)
    add_label_options(parser)


def add_label_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--name",
        metavar="TEXT",
        help="a name for what was measured, which is kept with the spectrum and shown",
    )
    add("--note", metavar="TEXT", help="anything else to keep with it")


def labelled(data: Data, options: Namespace) -> Data:
    from zburst.provenance import LABELS

    given = {key: text for key in LABELS if (text := getattr(options, key))}
    return replace(data, metadata={**given, **data.metadata, **given}) if given else data


def check_outputs(options: Namespace, *inputs: str, what: str = "a spectrum") -> None:
    """Refuse, before any work, outputs that cannot be written or would replace an input."""
    from zburst.files.endings import check_ending

    samples = getattr(options, "samples", None)
    check_distinct(options, filter(None, [options.output, options.plot, samples]), inputs)
    if options.output is not None:
        check_ending(options.output, what)
    if samples is not None:
        check_ending(samples, "a record")
    if options.plot is not None:
        from zburst.plots.saving import check_plot_path

        check_plot_path(options.plot)


def check_distinct(
    options: Namespace, outputs: Iterable["FilePath"], inputs: Iterable[str] = ()
) -> None:
    """The files that a simulated board is made from are inputs too."""
    from zburst.files.disk import identity

    given = vars(options)
    cells = filter(os.path.isfile, given.get("cell") or ())
    simulated = filter(None, [*cells, given.get("load"), given.get("flash_file")])
    taken = {identity(path) for path in (*inputs, *simulated)}
    for path in outputs:
        if identity(path) in taken:
            raise ZburstError(f"{path} is named twice, and would be overwritten. Use another name.")
        taken.add(identity(path))


@contextmanager
def saving(what: str, path: "FilePath") -> Iterator[None]:
    """Tell of the file that the block writes, and of any that it takes the place of."""
    replaced = ", replacing the file that was there" if Path(path).is_file() else ""
    yield
    tell(f"Saved {what} to {path}{replaced}.")


def save_figure(figure: "Figure", path: str) -> None:
    from zburst.plots.saving import save_figure

    with saving("the plot", path):
        save_figure(figure, path)


def deliver(spectrum: "Spectrum", options: Namespace, **more_json: Any) -> None:
    from zburst.files.spectrum_file import spectrum_text, write_spectrum

    spectrum = labelled(spectrum, options)
    if options.output:
        with saving(describe(spectrum), options.output):
            write_spectrum(spectrum, options.output)
    if options.json:
        print_json(spectrum_json(spectrum) | more_json)
    elif not options.output and sys.stdout.isatty():
        print(_table(spectrum), end="")
    elif not options.output:  # A file does not say its code page, so its notes must not need one.
        is_utf8 = codecs.lookup(sys.stdout.encoding).name == "utf-8"
        print(spectrum_text(spectrum, ascii_only=not is_utf8), end="")
    warn(spectrum)
    if options.plot:
        from zburst.plots.spectrum import spectrum_figure

        save_figure(spectrum_figure(spectrum), options.plot)


def tell(text: str) -> None:
    print(text, file=sys.stderr)


def warn(spectrum: "Spectrum") -> None:
    for warning in spectrum.warnings:
        tell(f"Warning: {warning}")


def print_json(content: dict[str, Any]) -> None:
    print(json_line(content), flush=True)


def json_line(content: dict[str, Any]) -> str:
    """In ASCII with escapes, so that it is exact in any encoding."""
    return json.dumps(content, allow_nan=False)


def describe(spectrum: "Spectrum") -> str:
    points = " ".join(filter(None, [spectrum.metadata.get("source"), "points"]))
    low, high = spectrum.frequency_hz[[0, -1]]
    return f"{len(spectrum)} {points} from {low:.4g} to {high:.4g} Hz"


def _table(spectrum: "Spectrum") -> str:
    import numpy as np

    from zburst.provenance import caption

    z = spectrum.impedance_ohm
    places = 3 if np.median(abs(z)) >= 1e-2 else 5  # or a large cell would show two digits

    def milliohms(ohms: "Floats") -> list[str]:
        return [f"{x:.{places}f}" for x in 1e3 * ohms]

    columns = {
        "f (Hz)": [f"{f:.4g}" for f in spectrum.frequency_hz],
        "Re Z (mΩ)": milliohms(z.real),
        "Im Z (mΩ)": milliohms(z.imag),
        "|Z| (mΩ)": milliohms(np.abs(z)),
        "phase (°)": [f"{x:.2f}" for x in np.degrees(np.angle(z))],
    }
    if spectrum.sigma_ohm is not None:
        columns["σ (mΩ)"] = milliohms(spectrum.sigma_ohm)
    rows = [tuple(columns), *zip(*columns.values(), strict=True)]
    lines = [" ".join(f"{printable(text):>11}" for text in row) for row in rows]
    shared = spectrum.gain_sigma_percent
    common = "" if shared is None else f", with a further σ of {shared:.2g} % common to all"
    return "\n".join(
        [*filter(None, [caption([spectrum.metadata])]), describe(spectrum) + common, *lines, ""]
    )
