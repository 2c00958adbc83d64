"""What the commands that analyse spectra share: their inputs, their tables and their JSON."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from unicodedata import east_asian_width

from zburst.cli.console import printable
from zburst.cli.output import add_json_option, check_outputs, print_json, save_figure, tell
from zburst.cli.reading import add_reading_options, load_spectra
from zburst.cli.results import Row, add_table_option, origins, save_results
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.analysis.points import Band, Comparison
    from zburst.files.series import BoardSeries, Turn
    from zburst.spectrum import Spectrum

Result = TypeVar("Result")

LABEL_WIDTH = 32  # Of a name or a note in a printed table. A saved one has them whole.
SPECTRA_MAX = 100_000  # From one board in a database. They take about a gigabyte of memory.


class Inputs(NamedTuple):
    """A folder or several files make a series, even of one, so that the JSON has one shape."""

    names: list[str]
    spectra: list["Spectrum"]
    is_series: bool
    files: Sequence[str] = ()
    skipped: Sequence[dict[str, str]] = ()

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

    def deliver(
        self,
        options: Namespace,
        contents: Sequence[dict[str, Any]],
        rows: Sequence[Row],
        **of_series: Any,
    ) -> None:
        """Save the table and print the JSON, as far as they are asked for.

        A series has a row for each spectrum. A single spectrum has any number of rows.
        """
        about = origins(self.names, self.spectra)
        noted = [
            one | {"metadata": dict(spectrum.metadata)}
            for one, spectrum in zip(contents, self.spectra, strict=True)
        ]
        if self.is_series:
            rows = [first | row for first, row in zip(about, rows, strict=True)]
            named = [{"file": name, **one} for name, one in zip(self.names, noted, strict=True)]
            content = {"spectra": named, **of_series, "skipped": self.skipped}
        else:
            rows, content = [row | about[0] for row in rows], noted[0]
        save_results(options, rows, content)
        if options.json:
            print_json(content)

    def print_caption(self) -> None:
        from zburst.provenance import caption

        if text := caption([spectrum.metadata for spectrum in self.spectra]):
            print(text)

    def print_table(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 0
    ) -> None:
        """A row for each spectrum. A name or note that all share stands once, above the table."""
        from zburst.provenance import LABELS, one_line

        self.print_caption()
        keys = [k for k in LABELS if len({one.metadata.get(k, "") for one in self.spectra}) > 1]
        lines = (
            [name, *(one_line(one.metadata.get(key, ""), LABEL_WIDTH) for key in keys), *row]
            for name, one, row in zip(self.names, self.spectra, rows, strict=True)
        )
        print_table(["spectrum", *keys, *header], lines, left=1 + len(keys) + left)


def add_spectra_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "spectra",
        nargs="+",
        metavar="SPECTRUM",
        help="a spectrum's file, or for a series several files, a folder or a monitor's .db file",
    )


def add_analysis_options(parser: ArgumentParser) -> None:
    add_band_option(parser)
    parser.add_argument("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
    add_json_option(parser)
    parser.set_defaults(output=None)


def add_common_arguments(parser: ArgumentParser, *, records: bool = False) -> None:
    add_spectra_argument(parser)
    add_table_option(parser)
    add_analysis_options(parser)
    add_reading_options(parser, spectra=True, records=records)


def add_band_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--band",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="use only the frequencies from LOW to HIGH, in Hz (default: all)",
    )


def band_of(options: Namespace) -> "Band | None":
    if options.band is None:
        return None
    low, high = options.band
    if not 0 <= low < high:
        raise ZburstError("--band takes the lowest frequency and then the highest, as in 0.1 1000.")
    return low, high


def load_inputs(options: Namespace) -> Inputs:
    """Read the spectra, and pass on what they warn of."""
    from zburst.files.folders import expanded
    from zburst.files.series import is_database

    sweeps: list[tuple[str, list[Spectrum]]] = []
    skipped: list[dict[str, str]] = []
    for given in expanded(options.spectra):
        if Path(given).is_dir():
            sweeps += _load_folder(Path(given), options, skipped)
        elif is_database(Path(given)):
            sweeps += load_database(given, latest=False)
        else:
            sweeps.append((given, load_spectra(given, options)))
    files = [path for path, _ in sweeps]
    check_outputs(options, *files, *options.spectra, what="a table")
    for one in skipped:
        tell(f"Warning: Skipped {one['file']}, which is not a spectrum.")
    names = [name for path, found in sweeps for name in sweep_names(path, len(found))]
    spectra = [spectrum for _, found in sweeps for spectrum in found]
    inputs = Inputs(names, spectra, len(spectra) > 1 or files != options.spectra, files, skipped)
    inputs.warn(spectrum.warnings for spectrum in spectra)
    return inputs


def sweep_names(path: str, count: int) -> list[str]:
    return [f"{path}#{k + 1}" for k in range(count)] if count > 1 else [path]


def latest_turn(board: "BoardSeries") -> "Turn":
    turn = board.latest_turn()
    for cell, problem in turn.missed.items():
        whose = f"cell {cell}" if cell else board.name or "the cell"
        tell(f"Warning: Left out {whose}, which missed turn {turn.number}. {problem}")
    return turn


def load_database(path: str, *, latest: bool) -> list[tuple[str, list["Spectrum"]]]:
    """By name, and cell by cell as from a folder. ``latest`` takes only the newest whole turn."""
    from zburst.files.series import open_series

    found: list[tuple[str, list[Spectrum]]] = []
    with open_series(path) as series:
        for board in series.boards.values():
            if latest:
                turn = latest_turn(board)
                found += [(turn.names[cell], [one]) for cell, one in turn.spectra.items()]
            elif board.turn_count * len(board.cells) > SPECTRA_MAX:
                raise ZburstError(
                    f"{path} holds over {SPECTRA_MAX} spectra, which is too many to analyse one by "
                    "one. Use zburst report or zburst trend."
                )
            else:
                saved = (one for turn in board.turns() for one in turn)
                found += [(s.name, [s.spectrum]) for s in sorted(saved, key=lambda s: s.cell or 0)]
            for text in board.unread:
                tell(f"Warning: {text}")
    if not found:
        when = " in its latest turn" * latest
        raise ZburstError(f"{path} holds no spectrum{when}. See what the monitor has said.")
    return found


def _load_folder(
    folder: Path, options: Namespace, skipped: list[dict[str, str]]
) -> list[tuple[str, list["Spectrum"]]]:
    """A file that is something else joins ``skipped``, but a damaged spectrum is an error."""
    from zburst.files.folders import series_files
    from zburst.files.spectrum_file import is_stray

    if not (files := series_files(folder)):
        raise ZburstError(f"The folder {folder} holds no .csv file. Name the spectra themselves.")
    sweeps = []
    for path in map(str, files):
        try:
            sweeps.append((path, load_spectra(path, options)))
        except ZburstError as error:
            if not is_stray(path, options.columns):
                raise
            skipped.append({"file": path, "reason": str(error)})
    if not sweeps:
        raise ZburstError(skipped[-len(files)]["reason"])
    for path in sorted(map(str, folder.glob("[!.~]*"))):
        if path.lower().endswith((".xlsx", ".json")) and not is_stray(path):
            tell(f"Warning: Left out {path}, since a folder means its .csv files. Name it too.")
    return sweeps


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
    lines = [[*map(printable, line)] for line in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            (text.ljust if k < left else text.rjust)(width + len(text) - _width(text))
            for k, (text, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def _width(text: str) -> int:
    """On a terminal, where a Chinese or Japanese character takes two places."""
    return len(text) + sum(east_asian_width(each) in "WF" for each in text)


def save_plot(options: Namespace, inputs: Inputs, result: Any) -> None:
    if options.plot:
        from zburst.plots.diagnosis import diagnosis_figure

        save_figure(diagnosis_figure(result, inputs.files), options.plot)
