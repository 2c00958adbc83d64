"""Test whether a spectrum can be trusted (Kramers-Kronig).

A spectrum that fails gets the likely cause, and the widest band in which it is valid. The exit
status is 0 whatever the verdict, unless --strict is given.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis
from zburst.cli.results import Row, sentences, warning_columns
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.analysis.kramers_kronig import Validity
    from zburst.spectrum import Spectrum


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--strict", action="store_true", help="exit with status 1 unless every spectrum is valid"
    )
    diagnosis.add_common_arguments(parser)


def run(options: Namespace) -> None:
    from zburst.analysis.kramers_kronig import check_spectrum

    band, inputs = diagnosis.band_of(options), diagnosis.load_inputs(options)
    results = inputs.each(lambda spectrum: check_spectrum(spectrum, band_hz=band))
    rows = [*map(_row, results, inputs.spectra)]
    if not inputs.is_series:
        rows = [point | rows[0] for point in _points(results[0])]
    inputs.deliver(options, [*map(_json, results)], rows, valid=all(r.valid for r in results))
    if not options.json and inputs.is_series:
        _print_series(inputs, results)
    elif not options.json:
        inputs.print_caption()
        _print_one(results[0])
    diagnosis.save_plot(options, inputs, results)
    failed = [name for name, result in zip(inputs.names, results, strict=True) if not result.valid]
    if options.strict and failed:
        others = f", and nor are {len(failed) - 1} more" if len(failed) > 1 else ""
        raise ZburstError(f"{failed[0]} is not valid{others}.")


def _json(result: "Validity") -> dict[str, Any]:
    return {
        "valid": result.valid,
        "verdict": result.verdict,
        "explanation": result.explanation,
        "noise_percent": result.noise_percent,
        "systematic_percent": result.systematic_percent,
        "outliers_hz": result.outliers_hz,
        "untested_hz": result.untested_hz,
        "valid_band_hz": result.valid_band_hz,
        "cause": result.cause,
        "order": result.order,
        **diagnosis.residual_json(result),
    }


def _row(result: "Validity", spectrum: "Spectrum") -> Row:
    from zburst.analysis.kramers_kronig import band_edges, remarks

    low, high = map(float, band_edges(result.valid_band_hz)) if result.valid_band_hz else [None] * 2
    return {
        "valid": bool(result.valid),
        "verdict": result.verdict,
        "cause": result.cause,
        "valid_from_hz": low,
        "valid_to_hz": high,
        "rms_residual_percent": result.rms_residual_percent,
        "max_residual_percent": result.max_residual_percent,
        "noise_percent": result.noise_percent,
        "systematic_percent": result.systematic_percent,
        "untested_points": len(result.untested_hz),
        "remarks": sentences([result.explanation, *remarks(result)]),
        **warning_columns(spectrum.warnings),
    }


def _points(result: "Validity") -> list[Row]:
    return [
        {
            "frequency_hz": hz,
            "residual_real_percent": residual.real,
            "residual_imag_percent": residual.imag,
            "tested": hz not in result.untested_hz,
        }
        for hz, residual in zip(result.frequency_hz.tolist(), result.residual_percent, strict=True)
    ]


def _verdict(result: "Validity") -> str:
    return f"{'Valid' if result.valid else 'Not valid'} ({result.verdict})"


def _print_one(result: "Validity") -> None:
    from zburst.analysis.kramers_kronig import remarks
    from zburst.spectrum import MODEL_NOTE

    if MODEL_NOTE not in result.metadata:  # A model's residuals say nothing of the measurement.
        _print_residuals(result)
    print(f"{_verdict(result)}. {result.explanation}", *remarks(result), sep="\n")


def _print_residuals(result: "Validity") -> None:
    from zburst.analysis.kramers_kronig import GUIDE_PERCENT

    def mark(hz: float, residual: complex) -> str:
        if hz in result.untested_hz:
            return "untested"
        return "*" if max(abs(residual.real), abs(residual.imag)) > GUIDE_PERCENT else ""

    rows = [
        (f"{f:.4g}", f"{d.real:+.3f}", f"{d.imag:+.3f}", mark(f, d))
        for f, d in zip(result.frequency_hz, result.residual_percent, strict=True)
    ]
    diagnosis.print_table(["f (Hz)", "ΔRe (%)", "ΔIm (%)", f"> {GUIDE_PERCENT} %"], rows, left=0)
    print(f"{diagnosis.residual_text(result)}, with {result.order} RC elements.")


def _print_series(inputs: diagnosis.Inputs, results: list["Validity"]) -> None:
    from zburst.analysis.kramers_kronig import band_edges

    def row(r: "Validity") -> list[str]:
        sizes = (
            r.rms_residual_percent,
            r.max_residual_percent,
            r.noise_percent,
            r.systematic_percent,
        )
        band = " to ".join(band_edges(r.valid_band_hz)) if r.valid_band_hz else "none"
        figures = [*(f"{size:.2f}" for size in sizes), str(len(r.untested_hz))]
        return [_verdict(r), r.cause or "-", band, *figures]

    header = ["verdict", "cause", "valid (Hz)"]
    header += ["rms (%)", "worst (%)", "noise (%)", "trend (%)", "untested"]
    inputs.print_table(header, map(row, results), left=3)
