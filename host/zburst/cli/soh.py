"""Train, test and use a model of the state of health.

A manifest is a CSV with the columns file,cell,soh_percent, and optionally cycle, temperature_c and
soc_percent. Its paths are relative to it.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis
from zburst.cli.learning import Subject, about, load_samples, print_cells, warn
from zburst.cli.output import check_outputs, print_json, saving
from zburst.warning_codes import warnings_json

if TYPE_CHECKING:
    from zburst.analysis.points import Band
    from zburst.analysis.soh.training import SohEvaluation

SOH = Subject("soh", "SOH (%)")
OHMIC = {"auto": None, "keep": True, "drop": False}


def add_arguments(parser: ArgumentParser) -> None:
    train, evaluate, predict = SOH.add_actions(parser, _train, _evaluate, _predict)
    for action in train, evaluate:
        action.add_argument(
            "--method",
            choices=["regression", "chen"],
            default="regression",
            help="regression (the default) learns from the spectrum's whole shape, and chen from "
            "one DRT peak against cycles",
        )
        action.add_argument(
            "--ohmic",
            choices=list(OHMIC),
            default="auto",
            help="whether to use the ohmic resistance, which contacts also change (default: "
            "auto, by which the data decide)",
        )
    predict.add_argument(
        "--temperature", type=float, metavar="DEGC", help="the cell's temperature in °C, if known"
    )
    predict.add_argument("--soc", type=float, metavar="PERCENT", help="state of charge, if known")


def run(options: Namespace) -> None:
    options.step(options)


def _train(options: Namespace) -> None:
    """Train a model on spectra of known health, and save it."""
    import numpy as np

    from zburst.analysis.soh.training import Trainer
    from zburst.files.manifest import soh_samples_in
    from zburst.files.model_file import write_soh_model

    options.output = options.output or SOH.unused_path()
    samples = load_samples(options, soh_samples_in)
    trainer = Trainer(samples, options.method, diagnosis.band_of(options), OHMIC[options.ohmic])
    model, estimates = trainer.train(np.arange(len(samples)))
    with saving("the model", options.output):
        write_soh_model(model, options.output)
    errors = estimates - trainer.soh
    mae, worst = float(abs(errors).mean()), float(abs(errors).max())
    warnings = trainer.collection.duplicate_warnings() + model.warnings
    if options.json:
        print_json(
            {
                "model": options.output,
                "method": options.method,
                **about(samples, model.band_hz),
                "uses_ohmic": model.uses_ohmic,
                "training_mae_points": mae,
                "training_max_error_points": worst,
                "ranges": model.ranges,
                **warnings_json(warnings),
            }
        )
    else:
        _print_heading(options.method, model.band_hz)
        print_cells(samples, errors)
        print(f"Training error: {mae:.2f} points on average, {worst:.2f} at worst.")
        print("For the error on cells it has not seen, run `zburst soh evaluate`.")
    warn(warnings)
    SOH.plot_parity(
        options, [s.soh_percent for s in samples], errors, f"Training error: {mae:.2f} points"
    )


def _evaluate(options: Namespace) -> None:
    """Measure the error on each cell in turn, with a model made from the others."""
    from zburst.analysis.soh.training import evaluate_soh
    from zburst.files.manifest import soh_samples_in

    samples, band = load_samples(options, soh_samples_in), diagnosis.band_of(options)
    result = evaluate_soh(samples, method=options.method, band_hz=band, ohmic=OHMIC[options.ohmic])
    summary = f"Leave-one-cell-out error: {result.mae_points:.2f} points"
    if options.json:
        print_json({"method": options.method} | about(samples, result.band_hz) | _scores(result))
    else:
        _print_heading(options.method, result.band_hz)
        print_cells(samples, result.errors_points)
        print(f"{summary} on average (guessing the mean: {result.baseline_mae_points:.2f}).")
        print(f"The 90 % intervals hold the truth {result.coverage_percent:.0f} % of the time.")
        if options.method == "regression":
            print(f"The ohmic resistance was kept in {result.ohmic_percent:.0f} % of the models.")
    warn(result.warnings)
    SOH.plot_parity(options, [s.soh_percent for s in samples], result.errors_points, summary)


def _predict(options: Namespace) -> None:
    """Estimate the health of cells from their spectra."""
    from zburst.files.model_file import read_soh_model

    check_outputs(options, options.model)
    model, inputs = read_soh_model(options.model), diagnosis.load_inputs(options)
    estimates = inputs.each(
        lambda one: model.predict(one, temperature_c=options.temperature, soc_percent=options.soc)
    )
    SOH.show_estimates(options, inputs, estimates, model.warnings)


def _print_heading(method: str, band_hz: "Band") -> None:
    low, high = band_hz
    print(f"Method {method}, from {low:.4g} to {high:.4g} Hz. Errors are in SOH points.")


def _scores(result: "SohEvaluation") -> dict[str, Any]:
    return {
        "mae_points": result.mae_points,
        "max_error_points": float(abs(result.errors_points).max()),
        "baseline_mae_points": result.baseline_mae_points,
        "coverage_percent": result.coverage_percent,
        "ohmic_percent": result.ohmic_percent,
        "predictions": [
            {"file": s.name, "cell": s.cell, "known_soh_percent": s.soh_percent, **asdict(e)}
            | warnings_json(e.warnings)
            for s, e in zip(result.samples, result.estimates, strict=True)
        ],
        **warnings_json(result.warnings),
    }
