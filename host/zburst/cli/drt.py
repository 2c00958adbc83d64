"""Find the distribution of relaxation times, and its peaks.

Over several spectra, each peak is tracked.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis
from zburst.cli.results import Row, warning_columns
from zburst.quantities import quantity
from zburst.warning_codes import warnings_json

if TYPE_CHECKING:
    from zburst.analysis.drt import Drt
    from zburst.analysis.drt.peaks import Peak

Tracks = Sequence[Sequence["Peak | None"]]

PEAK_COLUMNS = ("tau_s", "resistance_ohm", "height_ohm")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--lambda",
        dest="lambda_",
        type=float,
        metavar="X",
        help="the strength of the smoothing, such as 0.001 (default: as much as the noise allows)",
    )
    parser.add_argument(
        "--no-inductance",
        action="store_true",
        help="leave the inductance out of the model, and the inductive points out of the data",
    )
    diagnosis.add_common_arguments(parser)


def run(options: Namespace) -> None:
    from zburst.analysis.drt import compute_drt, track_peaks

    band, inputs = diagnosis.band_of(options), diagnosis.load_inputs(options)
    results = inputs.each(
        lambda spectrum: compute_drt(
            spectrum, lambda_=options.lambda_, inductance=not options.no_inductance, band_hz=band
        )
    )
    tracks = track_peaks(results)
    inputs.deliver(
        options,
        [*map(_json, results)],
        _rows(inputs, results, tracks),
        tracks=[[peak and asdict(peak) for peak in track] for track in tracks],
    )
    if not options.json and inputs.is_series:
        _print_series(inputs, results, tracks)
    elif not options.json:
        inputs.print_caption()
        _print_one(results[0])
    inputs.warn(result.warnings for result in results)
    diagnosis.save_plot(options, inputs, results)


def _json(drt: "Drt") -> dict[str, Any]:
    return {
        "peaks": [asdict(peak) for peak in drt.peaks],
        "lambda": drt.lambda_,
        "series_resistance_ohm": drt.series_resistance_ohm,
        "inductance_h": drt.inductance_h,
        "warburg_ohm_per_root_s": drt.warburg_ohm_per_root_s,
        "elastance_per_f": drt.elastance_per_f,
        "tau_s": drt.tau_s.tolist(),
        "gamma_ohm": drt.gamma_ohm.tolist(),
        **diagnosis.residual_json(drt),
        **warnings_json(drt.warnings),
    }


def _rows(inputs: diagnosis.Inputs, results: list["Drt"], tracks: Tracks) -> list[Row]:
    def columns(peak: "Peak | None", prefix: str = "") -> Row:
        return {prefix + key: getattr(peak, key, None) for key in PEAK_COLUMNS}

    rest: list[Row] = [
        {
            "series_resistance_ohm": drt.series_resistance_ohm,
            "inductance_h": drt.inductance_h,
            "lambda": drt.lambda_,
            "rms_residual_percent": drt.rms_residual_percent,
            "max_residual_percent": drt.max_residual_percent,
            **warning_columns([*spectrum.warnings, *drt.warnings]),
        }
        for drt, spectrum in zip(results, inputs.spectra, strict=True)
    ]
    if not inputs.is_series:
        peaks = enumerate(results[0].peaks or [None], start=1)
        return [{"peak": k if peak else None, **columns(peak), **rest[0]} for k, peak in peaks]
    rows: list[Row] = [{} for _ in results]
    for k, track in enumerate(tracks, start=1):
        for row, peak in zip(rows, track, strict=True):
            row |= columns(peak, f"peak{k}_")
    return [row | more for row, more in zip(rows, rest, strict=True)]


def _print_one(drt: "Drt") -> None:
    rows = [
        (
            str(k),
            quantity(p.tau_s, "s"),
            quantity(p.height_ohm, "Ω"),
            quantity(p.resistance_ohm, "Ω"),
        )
        for k, p in enumerate(drt.peaks, start=1)
    ]
    if rows:
        diagnosis.print_table(["peak", "time constant", "height", "resistance"], rows)
    else:
        print("No peak stands out from the noise within the measured band.")
    print(
        f"In series: R {quantity(drt.series_resistance_ohm, 'Ω')}, "
        f"L {quantity(drt.inductance_h, 'H')}."
    )
    print(f"{diagnosis.residual_text(drt)}, with lambda {drt.lambda_:.2g}.")


def _print_series(inputs: diagnosis.Inputs, results: list["Drt"], tracks: Tracks) -> None:
    rows = []
    for drt, *peaks in zip(results, *tracks, strict=True):
        cells = (
            f"{quantity(p.resistance_ohm, 'Ω')} at {quantity(p.tau_s, 's')}" if p else "-"
            for p in peaks
        )
        rows.append([*cells, f"{drt.rms_residual_percent:.2f}"])
    titles = (f"peak {k + 1}" for k in range(len(tracks)))
    inputs.print_table([*titles, "rms (%)"], rows)
