"""What `soh` and `temperature` share: three actions, their manifest and their tables."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from zburst.cli import diagnosis
from zburst.cli.output import add_json_option, check_outputs, print_json, save_figure, tell
from zburst.cli.reading import add_reading_options, load_spectrum
from zburst.errors import ZburstError
from zburst.warning_codes import Coded, warnings_json

if TYPE_CHECKING:
    from zburst.analysis.learning.collection import Sample
    from zburst.analysis.points import Band
    from zburst.analysis.soh.samples import SohEstimate
    from zburst.analysis.temperature.model import TemperatureEstimate
    from zburst.arrays import Floats
    from zburst.spectrum import Spectrum

Step = Callable[[Namespace], None]
Kind = TypeVar("Kind", bound="Sample")


@dataclass(frozen=True)
class Subject:
    """What a command estimates. ``label`` heads its columns and axes."""

    command: str
    label: str

    def add_actions(self, parser: ArgumentParser, *steps: Step) -> list[ArgumentParser]:
        """The parsers of train, evaluate and predict, whose help is their step's docstring."""
        actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
        train, evaluate, predict = parsers = [
            actions.add_parser(name, help=step.__doc__, description=step.__doc__)
            for name, step in zip(("train", "evaluate", "predict"), steps, strict=True)
        ]
        for action in train, evaluate:
            text = f"a CSV that lists the spectra: see `zburst {self.command} --help`"
            action.add_argument("manifest", metavar="MANIFEST", help=text)
            diagnosis.add_analysis_options(action)
        text = f"where to save the model (default: {self.command}-model.json, if that is new)"
        train.add_argument("-o", "--output", metavar="MODEL.json", help=text)
        predict.add_argument(
            "model", metavar="MODEL", help=f"a file from `zburst {self.command} train`"
        )
        diagnosis.add_spectra_argument(predict)
        predict.add_argument("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
        add_json_option(predict)
        for action, step in zip(parsers, steps, strict=True):
            add_reading_options(action, spectra=True)
            action.set_defaults(step=step, output=None)
        return parsers

    def unused_path(self) -> str:
        if Path(path := f"{self.command}-model.json").exists():
            raise ZburstError(f"{path} exists already. Name the model's file with -o.")
        return path

    def show_estimates(
        self,
        options: Namespace,
        inputs: diagnosis.Inputs,
        estimates: Sequence["SohEstimate | TemperatureEstimate"],
        model_warnings: tuple[Coded, ...],
    ) -> None:
        intervals = [astuple(estimate)[:4] for estimate in estimates]
        if options.json:
            named = zip(inputs.names, estimates, strict=True)
            rows = [
                {"file": name, **asdict(estimate), **warnings_json(estimate.warnings)}
                for name, estimate in named
            ]
            print_json(
                {"predictions": rows, **warnings_json(model_warnings), "skipped": inputs.skipped}
            )
        else:
            inputs.print_table(
                [self.label, "90 % interval", "training range"],
                (
                    [f"{mid:z.1f}", f"{low:z.1f} to {high:z.1f}", _WITHIN[within]]
                    for mid, low, high, within in intervals
                ),
            )
        warn(model_warnings)
        inputs.warn(estimate.warnings for estimate in estimates)
        if options.plot:
            from zburst.plots.estimates import estimates_figure

            save_figure(estimates_figure(intervals, self.label), options.plot)

    def plot_parity(
        self, options: Namespace, known: Sequence[float], errors: "Floats", title: str
    ) -> None:
        if options.plot:
            from zburst.plots.estimates import parity_figure

            save_figure(parity_figure(known, errors, self.label, title), options.plot)


_WITHIN = {True: "within", False: "OUTSIDE"}


def load_samples(
    options: Namespace, read: Callable[[str, Callable[[str], "Spectrum"]], list[Kind]]
) -> list[Kind]:
    samples = read(options.manifest, lambda path: load_spectrum(path, options))
    check_outputs(options, options.manifest, *(s.name for s in samples), what="a model")
    # Each different warning once, under the first spectrum that has it.
    first = {text: s.name for s in reversed(samples) for text in s.spectrum.warnings}
    warn(f"{name}: {text}" for text, name in first.items())
    return samples


def about(samples: Sequence["Sample"], band_hz: "Band") -> dict[str, Any]:
    cells = len({sample.cell for sample in samples})
    return {"band_hz": band_hz, "cell_count": cells, "spectrum_count": len(samples)}


def print_cells(samples: Sequence["Sample"], errors: "Floats") -> None:
    rows = []
    for cell in dict.fromkeys(sample.cell for sample in samples):
        own = errors[[sample.cell == cell for sample in samples]]
        sizes = f"{abs(own).mean():.2f}", f"{abs(own).max():.2f}", f"{own.mean():+.2f}"
        rows.append([cell, str(len(own)), *sizes])
    diagnosis.print_table(["cell", "spectra", "mean error", "worst", "bias"], rows)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")
