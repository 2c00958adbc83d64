"""A spectrum on its way to the user."""

import json
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zburst.errors import ZburstError
from zburst.spectrum_json import spectrum_json

if TYPE_CHECKING:
    from zburst.arrays import Floats
    from zburst.spectrum import Spectrum


def add_json_option(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT.csv",
        help="save the spectrum (default: a table on a terminal, CSV into a pipe)",
    )
    parser.add_argument("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
    add_json_option(parser)


def check_outputs(options: Namespace, *other_paths: str | None) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace another file."""
    from zburst.files.disk import check_writable

    if options.output is not None:
        check_writable(options.output)
    if options.plot is not None:
        from zburst.plots.saving import check_plot_path

        check_plot_path(options.plot)
    paths = [Path(path).resolve() for path in (options.output, options.plot, *other_paths) if path]
    for path in paths:
        if paths.count(path) > 1:
            raise ZburstError(f"{path} is named twice, and would be overwritten. Use another name.")


def deliver(spectrum: "Spectrum", options: Namespace, **more_json: Any) -> None:
    from zburst.files.spectrum_file import spectrum_text, write_spectrum

    if options.output:
        write_spectrum(spectrum, options.output)
        tell(f"Saved {describe(spectrum)} to {options.output}.")
    if options.json:
        print_json(spectrum_json(spectrum) | more_json)
    elif not options.output:
        print(_table(spectrum) if sys.stdout.isatty() else spectrum_text(spectrum), end="")
    warn(spectrum)
    if options.plot:
        from zburst.plots import plot_spectrum

        plot_spectrum(spectrum, options.plot)
        tell(f"Saved the plot to {options.plot}.")


def tell(text: str) -> None:
    print(text, file=sys.stderr)


def warn(spectrum: "Spectrum") -> None:
    for warning in spectrum.warnings:
        tell(f"Warning: {warning}")


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def describe(spectrum: "Spectrum") -> str:
    points = " ".join(filter(None, [spectrum.metadata.get("source"), "points"]))
    low, high = spectrum.frequency_hz[[0, -1]]
    return f"{len(spectrum)} {points} from {low:.4g} to {high:.4g} Hz"


def _table(spectrum: "Spectrum") -> str:
    import numpy as np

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
    lines = [" ".join(f"{text:>11}" for text in row) for row in rows]
    shared = spectrum.gain_sigma_percent
    common = "" if shared is None else f", with a further σ of {shared:.2g} % common to all"
    return "\n".join([describe(spectrum) + common, *lines, ""])
