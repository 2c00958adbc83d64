"""Test whether a spectrum can be trusted (Kramers-Kronig).

The exit status is 0 whatever the verdict. Scripts read `valid` from --json.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from zburst.cli import diagnosis

if TYPE_CHECKING:
    from zburst.analysis.kramers_kronig import Validity


def add_arguments(parser: ArgumentParser) -> None:
    diagnosis.add_common_arguments(parser)


def run(options: Namespace) -> None:
    from zburst.analysis.kramers_kronig import check_spectrum

    band, inputs = diagnosis.band_of(options), diagnosis.load_inputs(options)
    results = inputs.each(lambda spectrum: check_spectrum(spectrum, band_hz=band))
    if options.json:
        inputs.print_json([*map(_json, results)], valid=all(result.valid for result in results))
    elif inputs.is_series:
        _print_series(inputs.names, results)
    else:
        _print_one(results[0])
    diagnosis.save_plot(options, results)


def _json(result: "Validity") -> dict[str, Any]:
    return {
        "valid": result.valid,
        "verdict": result.verdict,
        "explanation": result.explanation,
        "noise_percent": result.noise_percent,
        "systematic_percent": result.systematic_percent,
        "outliers_hz": result.outliers_hz,
        "order": result.order,
        **diagnosis.residual_json(result),
    }


def _verdict(result: "Validity") -> str:
    return f"{'Valid' if result.valid else 'Not valid'} ({result.verdict})"


def _print_one(result: "Validity") -> None:
    from zburst.analysis.kramers_kronig import GUIDE_PERCENT

    rows = [
        (
            f"{f:.4g}",
            f"{d.real:+.3f}",
            f"{d.imag:+.3f}",
            "*" if max(abs(d.real), abs(d.imag)) > GUIDE_PERCENT else "",
        )
        for f, d in zip(result.frequency_hz, result.residual_percent, strict=True)
    ]
    diagnosis.print_table(["f (Hz)", "ΔRe (%)", "ΔIm (%)", f"> {GUIDE_PERCENT} %"], rows, left=0)
    print(f"{diagnosis.residual_text(result)}, with {result.order} RC elements.")
    print(f"{_verdict(result)}. {result.explanation}")


def _print_series(names: list[str], results: list["Validity"]) -> None:
    def row(name: str, r: "Validity") -> list[str]:
        sizes = (
            r.rms_residual_percent,
            r.max_residual_percent,
            r.noise_percent,
            r.systematic_percent,
        )
        return [name, _verdict(r), *(f"{size:.2f}" for size in sizes)]

    header = ["spectrum", "verdict", "rms (%)", "worst (%)", "noise (%)", "trend (%)"]
    diagnosis.print_table(header, map(row, names, results), left=2)
