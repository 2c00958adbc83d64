"""Fit an equivalent circuit, with no starting guess.

Several spectra get the same circuit, so that its parameters can be followed.
"""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from zburst.analysis.presets import PRESETS
from zburst.cli import diagnosis
from zburst.quantities import quantity

if TYPE_CHECKING:
    from zburst.analysis.fit import CircuitFit
    from zburst.analysis.parameters import Parameter


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--circuit",
        help="a string in impedance.py's notation, such as 'L0-R0-p(R1,CPE1)-W1', or one of "
        f"{', '.join(PRESETS)} (default: the preset that suits best, with L0 if it helps)",
    )
    diagnosis.add_common_arguments(parser)


def run(options: Namespace) -> None:
    from zburst.analysis.fit import fit_series

    band, inputs = diagnosis.band_of(options), diagnosis.load_inputs(options)
    fits = fit_series(inputs.spectra, circuit=options.circuit, band_hz=band)
    if options.json:
        inputs.print_json([*map(_json, fits)], circuit=fits[0].circuit)
    elif inputs.is_series:
        _print_series(inputs.names, fits)
    else:
        print(f"Circuit {fits[0].circuit}")
        _print_parameters(fits[0].parameters)
        print(f"{diagnosis.residual_text(fits[0])}.")
    inputs.warn(fit.warnings for fit in fits)
    diagnosis.save_plot(options, fits)


def _json(fit: "CircuitFit") -> dict[str, Any]:
    return {
        "circuit": fit.circuit,
        "parameters": _parameters_json(fit.parameters),
        **diagnosis.residual_json(fit),
        "warnings": fit.warnings,
    }


def _parameters_json(parameters: Mapping[str, "Parameter"]) -> dict[str, Any]:
    return {
        name: {
            "value": p.value,
            "stderr": p.stderr if math.isfinite(p.stderr) else None,
            "unit": p.unit,
            "determined": p.determined,
        }
        for name, p in parameters.items()
    }


def _error(p: "Parameter") -> str:
    return f"{100 * p.stderr / abs(p.value):.2g} %" if p.determined else "undetermined"


def _print_parameters(parameters: Mapping[str, "Parameter"]) -> None:
    rows = [(name, quantity(p.value, p.unit), _error(p)) for name, p in parameters.items()]
    diagnosis.print_table(["parameter", "value", "standard error"], rows)


def _print_series(names: list[str], fits: tuple["CircuitFit", ...]) -> None:
    def row(name: str, fit: "CircuitFit") -> list[str]:
        values = (f"{p.value:.4g}{' ' if p.determined else '?'}" for p in fit.parameters.values())
        return [name, *values, f"{fit.rms_residual_percent:.2f}"]

    print(f"Circuit {fits[0].circuit} (? marks what the data do not determine)")
    titles = (f"{name} ({p.unit})" if p.unit else name for name, p in fits[0].parameters.items())
    diagnosis.print_table(["spectrum", *titles, "rms (%)"], map(row, names, fits))
