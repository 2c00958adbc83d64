"""Train, test and use a model of the state of health.

A manifest is a CSV with the columns file,cell,soh_percent, and optionally cycle, temperature_c and
soc_percent. Its paths are relative to it.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis
from zburst.cli.output import add_json_option, check_outputs, print_json, tell
from zburst.cli.reading import add_reading_options, load_spectrum
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.analysis.soh.samples import SohSample
    from zburst.analysis.soh.training import SohEvaluation
    from zburst.arrays import Floats

DEFAULT_MODEL = "soh-model.json"


def add_arguments(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)
    train, evaluate, predict = (
        actions.add_parser(name, help=step.__doc__, description=step.__doc__, allow_abbrev=False)
        for name, step in (("train", _train), ("evaluate", _evaluate), ("predict", _predict))
    )
    for action in train, evaluate:
        action.add_argument("manifest", metavar="MANIFEST", help="see `zburst soh --help`")
        action.add_argument(
            "--method",
            choices=["regression", "chen"],
            default="regression",
            help="the spectrum's whole shape (default), or Chen's one DRT peak against cycles",
        )
        diagnosis.add_analysis_options(action)
    train.add_argument(
        "-o", "--output", metavar="MODEL.json", help=f"default: {DEFAULT_MODEL}, if that is new"
    )
    predict.add_argument("model", metavar="MODEL", help="from `zburst soh train`")
    diagnosis.add_spectra_argument(predict)
    predict.add_argument("--temperature", type=float, metavar="C", help="the cell's, if known")
    predict.add_argument("--soc", type=float, metavar="PERCENT", help="state of charge, if known")
    predict.add_argument("--plot", metavar="FILE", help="save a plot as .png, .svg or .pdf")
    add_json_option(predict)
    for action, step in (train, _train), (evaluate, _evaluate), (predict, _predict):
        add_reading_options(action, spectra=True)
        action.set_defaults(step=step, output=None)


def run(options: Namespace) -> None:
    options.step(options)


def _train(options: Namespace) -> None:
    """Train a model on spectra of known health, and save it."""
    import numpy as np

    from zburst.analysis.soh.training import Trainer
    from zburst.files.model_file import write_soh_model

    options.output = options.output or _unused(DEFAULT_MODEL)
    trainer = Trainer(_load_samples(options), options.method, diagnosis.band_of(options))
    model, estimates = trainer.train(np.arange(len(trainer.samples)))
    write_soh_model(model, options.output)
    errors = estimates - trainer.soh
    mae, worst = float(abs(errors).mean()), float(abs(errors).max())
    warnings = trainer.duplicate_warnings() + model.warnings
    if options.json:
        print_json(
            {
                "model": options.output,
                **_about(trainer.samples, options.method, model.band_hz),
                "training_mae_points": mae,
                "training_max_error_points": worst,
                "ranges": model.ranges,
                "warnings": warnings,
            }
        )
    else:
        _print_cells(trainer.samples, errors, options.method, model.band_hz)
        print(f"Training error: {mae:.2f} points on average, {worst:.2f} at worst.")
        print("For the error on cells it has not seen, run `zburst soh evaluate`.")
    tell(f"Saved the model to {options.output}.")
    _warn(warnings)
    _plot_parity(options, trainer.samples, errors, f"Training error: {mae:.2f} points")


def _evaluate(options: Namespace) -> None:
    """Measure the error on each cell in turn, with a model made from the others."""
    from zburst.analysis.soh.training import evaluate_soh

    band = diagnosis.band_of(options)
    result = evaluate_soh(_load_samples(options), method=options.method, band_hz=band)
    summary = f"Leave-one-cell-out error: {result.mae_points:.2f} points"
    if options.json:
        print_json(_about(result.samples, options.method, result.band_hz) | _scores(result))
    else:
        _print_cells(result.samples, result.errors_points, options.method, result.band_hz)
        print(f"{summary} on average (guessing the mean: {result.baseline_mae_points:.2f}).")
        print(f"The 90 % intervals hold the truth {result.coverage_percent:.0f} % of the time.")
    _warn(result.warnings)
    _plot_parity(options, result.samples, result.errors_points, summary)


def _predict(options: Namespace) -> None:
    """Estimate the health of cells from their spectra."""
    from zburst.files.model_file import read_soh_model

    check_outputs(options, options.model)
    model, inputs = read_soh_model(options.model), diagnosis.load_inputs(options)
    estimates = inputs.each(
        lambda one: model.predict(one, temperature_c=options.temperature, soc_percent=options.soc)
    )
    named = list(zip(inputs.names, estimates, strict=True))
    if options.json:
        rows = [{"file": name, **asdict(estimate)} for name, estimate in named]
        print_json({"predictions": rows, "warnings": model.warnings})
    else:
        diagnosis.print_table(
            ["spectrum", "SOH (%)", "90 % interval", "training range"],
            (
                [
                    name,
                    f"{e.soh_percent:.1f}",
                    f"{e.low_percent:.1f} to {e.high_percent:.1f}",
                    "within" if e.in_range else "OUTSIDE",
                ]
                for name, e in named
            ),
        )
    _warn(model.warnings)
    inputs.warn(estimate.warnings for estimate in estimates)
    if options.plot:
        from zburst.plots.soh import estimates_figure

        diagnosis.save_figure(estimates_figure(estimates), options.plot)


def _unused(path: str) -> str:
    if Path(path).exists():
        raise ZburstError(f"{path} exists already. Name the model's file with -o.")
    return path


def _load_samples(options: Namespace) -> list["SohSample"]:
    from zburst.files.manifest import samples_in

    samples = samples_in(options.manifest, lambda path: load_spectrum(path, options))
    check_outputs(options, options.manifest, *{str(Path(s.name).resolve()) for s in samples})
    # Each different warning once, under the first spectrum that has it.
    first = {text: s.name for s in reversed(samples) for text in s.spectrum.warnings}
    _warn(tuple(f"{name}: {text}" for text, name in first.items()))
    return samples


def _about(samples: tuple["SohSample", ...], method: str, band: Any) -> dict[str, Any]:
    cells = len({sample.cell for sample in samples})
    return {"method": method, "band_hz": band, "cell_count": cells, "spectrum_count": len(samples)}


def _scores(result: "SohEvaluation") -> dict[str, Any]:
    return {
        "mae_points": result.mae_points,
        "max_error_points": float(abs(result.errors_points).max()),
        "baseline_mae_points": result.baseline_mae_points,
        "coverage_percent": result.coverage_percent,
        "predictions": [
            {"file": s.name, "cell": s.cell, "known_soh_percent": s.soh_percent, **asdict(e)}
            for s, e in zip(result.samples, result.estimates, strict=True)
        ],
        "warnings": result.warnings,
    }


def _print_cells(
    samples: tuple["SohSample", ...], errors: "Floats", method: str, band: Any
) -> None:
    print(f"Method {method}, from {band[0]:.4g} to {band[1]:.4g} Hz. Errors are in SOH points.")
    rows = []
    for cell in dict.fromkeys(sample.cell for sample in samples):
        own = errors[[sample.cell == cell for sample in samples]]
        sizes = f"{abs(own).mean():.2f}", f"{abs(own).max():.2f}", f"{own.mean():+.2f}"
        rows.append([cell, str(len(own)), *sizes])
    diagnosis.print_table(["cell", "spectra", "mean error", "worst", "bias"], rows)


def _plot_parity(
    options: Namespace, samples: tuple["SohSample", ...], errors: "Floats", title: str
) -> None:
    if options.plot:
        from zburst.plots.soh import parity_figure

        diagnosis.save_figure(
            parity_figure([s.soh_percent for s in samples], errors, title), options.plot
        )


def _warn(warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")
