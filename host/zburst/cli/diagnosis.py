"""What the commands that analyse spectra share: their inputs, their tables and their JSON."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from zburst.cli.output import add_json_option, check_outputs, print_json, tell
from zburst.cli.reading import add_reading_options, load_spectra
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zburst.analysis.points import Band, Comparison
    from zburst.spectrum import Spectrum

Result = TypeVar("Result")


class Inputs(NamedTuple):
    """A folder or several files make a series, even of one, so that the JSON has one shape."""

    names: list[str]
    spectra: list["Spectrum"]
    is_series: bool

    def each(self, analyse: Callable[["Spectrum"], Result]) -> list[Result]:
        results = []
        for name, spectrum in zip(self.names, self.spectra, strict=True):
            try:
                results.append(analyse(spectrum))
            except ZburstError as error:
                raise ZburstError(f"{name}: {error}") from None
        return results

    def warn(self, warnings: Iterable[Iterable[str]]) -> None:
        for name, texts in zip(self.names, warnings, strict=True):
            for text in texts:
                tell(f"Warning: {name}: {text}" if self.is_series else f"Warning: {text}")

    def print_json(self, contents: Sequence[dict[str, Any]], **of_series: Any) -> None:
        if self.is_series:
            named = [{"file": name, **one} for name, one in zip(self.names, contents, strict=True)]
            print_json({"spectra": named, **of_series})
        else:
            print_json(contents[0])


def add_spectra_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "spectra", nargs="+", metavar="SPECTRUM", help="a file, or for a series several or a folder"
    )


def add_analysis_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="use only these hertz"
    )
    parser.add_argument("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
    add_json_option(parser)
    parser.set_defaults(output=None)


def add_common_arguments(parser: ArgumentParser, *, records: bool = False) -> None:
    add_spectra_argument(parser)
    add_analysis_options(parser)
    add_reading_options(parser, spectra=True, records=records)


def band_of(options: Namespace) -> "Band | None":
    if options.band is None:
        return None
    low, high = options.band
    if not 0 <= low < high:
        raise ZburstError("--band takes the lowest frequency and then the highest, as in 0.1 1000.")
    return low, high


def load_inputs(options: Namespace) -> Inputs:
    """Read the spectra, and pass on what they warn of."""
    paths = [path for given in options.spectra for path in _files(given)]
    check_outputs(options, *{str(Path(path).resolve()) for path in paths})
    names, spectra = [], []
    for path in paths:
        sweeps = load_spectra(path, options)
        names += [f"{path}#{k + 1}" for k in range(len(sweeps))] if len(sweeps) > 1 else [path]
        spectra += sweeps
    inputs = Inputs(names, spectra, len(spectra) > 1 or paths != options.spectra)
    inputs.warn(spectrum.warnings for spectrum in spectra)
    return inputs


def _files(given: str) -> list[str]:
    """A file itself, or a folder's CSV files with their numbers in order."""
    from zburst.files.folders import spectrum_files

    if not Path(given).is_dir():
        return [given]
    if not (found := spectrum_files(Path(given))):
        raise ZburstError(f"The folder {given} holds no .csv file. Name the spectra themselves.")
    return [str(path) for path in found]


def residual_json(result: "Comparison") -> dict[str, Any]:
    return {
        "rms_residual_percent": result.rms_residual_percent,
        "max_residual_percent": result.max_residual_percent,
        "frequency_hz": result.frequency_hz.tolist(),
        "residual_real_percent": result.residual_percent.real.tolist(),
        "residual_imag_percent": result.residual_percent.imag.tolist(),
    }


def residual_text(result: "Comparison") -> str:
    low, high = result.frequency_hz[[0, -1]]
    return (
        f"Residual {result.rms_residual_percent:.2f} % rms, {result.max_residual_percent:.2f} % at "
        f"worst, over {len(result.frequency_hz)} points from {low:.4g} to {high:.4g} Hz"
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """The first ``left`` columns are flush left, and the others flush right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            text.ljust(width) if k < left else text.rjust(width)
            for k, (text, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def save_plot(options: Namespace, result: Any) -> None:
    if options.plot:
        from zburst.plots.diagnosis import diagnosis_figure

        files = [path for given in options.spectra for path in _files(given)]
        save_figure(diagnosis_figure(result, files), options.plot)


def save_figure(figure: "Figure", path: str) -> None:
    from zburst.plots import saving

    saving.save_figure(figure, path)
    tell(f"Saved the plot to {path}.")
