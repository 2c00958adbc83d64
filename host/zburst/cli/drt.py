"""Find the distribution of relaxation times, and its peaks.

Over several spectra, each peak is tracked.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis
from zburst.quantities import quantity

if TYPE_CHECKING:
    from zburst.analysis.drt import Drt


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--lambda",
        dest="lambda_",
        type=float,
        metavar="X",
        help="the smoothing; Chen's is 0.001 (default: as much as the noise allows)",
    )
    parser.add_argument(
        "--no-inductance",
        action="store_true",
        help="leave L out of the model, and the inductive points out of the data",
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
    if options.json:
        tracks = [[peak and asdict(peak) for peak in track] for track in track_peaks(results)]
        inputs.print_json([*map(_json, results)], tracks=tracks)
    elif inputs.is_series:
        _print_series(inputs.names, results)
    else:
        _print_one(results[0])
    inputs.warn(result.warnings for result in results)
    diagnosis.save_plot(options, results)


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
        "warnings": drt.warnings,
    }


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


def _print_series(names: list[str], results: list["Drt"]) -> None:
    from zburst.analysis.drt import track_peaks

    tracks = track_peaks(results)
    rows = []
    for name, drt, *peaks in zip(names, results, *tracks, strict=True):
        cells = (
            f"{quantity(p.resistance_ohm, 'Ω')} at {quantity(p.tau_s, 's')}" if p else "-"
            for p in peaks
        )
        rows.append([name, *cells, f"{drt.rms_residual_percent:.2f}"])
    titles = (f"peak {k + 1}" for k in range(len(tracks)))
    diagnosis.print_table(["spectrum", *titles, "rms (%)"], rows)
