"""Fit an equivalent circuit, with no starting guess.

Several spectra get the same circuit, so that its parameters can be followed. With --pulse the file
is a record, which gets Li's time-domain diffusion model beside the Randles circuit.
"""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from zburst.analysis.presets import PRESETS
from zburst.cli import diagnosis
from zburst.cli.fit_table import parameter_columns, parameter_rows, pulse_rows, quality
from zburst.cli.output import check_outputs, print_json, save_figure, tell
from zburst.cli.reading import load_record
from zburst.cli.results import save_results
from zburst.errors import ZburstError
from zburst.quantities import quantity
from zburst.warning_codes import warnings_json

if TYPE_CHECKING:
    from zburst.analysis.fit import CircuitFit
    from zburst.analysis.fit.parameters import Parameter


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--circuit",
        help="a string in impedance.py's notation, such as 'L0-R0-p(R1,CPE1)-W1', or one of "
        f"{', '.join(PRESETS)} (default: the simplest circuit that suits)",
    )
    parser.add_argument(
        "--fix",
        action="append",
        metavar="NAME=VALUE",
        help="hold a parameter at a value in SI units, as in R0=0.02 (may repeat)",
    )
    parser.add_argument(
        "--bound",
        action="append",
        metavar="NAME=LOW,HIGH",
        help="keep a parameter within a range, as in CPE1_1=0.5,1 or R1=0.01,inf (may repeat)",
    )
    parser.add_argument("--pulse", action="store_true", help="fit a current pulse in a record")
    parser.add_argument(
        "--select",
        type=int,
        metavar="N",
        help="with --pulse, which pulse, from 1 (default: the first)",
    )
    diagnosis.add_common_arguments(parser, records=True)


def run(options: Namespace) -> None:
    if options.pulse:
        _fit_pulse(options)
    elif options.select is not None:
        raise ZburstError("--select chooses a pulse. Add --pulse, or choose a sweep with --sweep.")
    else:
        _fit_spectra(options)


def _fit_spectra(options: Namespace) -> None:
    from zburst.analysis.fit import fit_series

    fix = {name: value for name, (value,) in _assigned("--fix", options.fix, "R0=0.02").items()}
    ranges = _assigned("--bound", options.bound, "CPE1_1=0.5,1")
    bounds = {name: (low, high) for name, (low, high) in ranges.items()}
    band, inputs = diagnosis.band_of(options), diagnosis.load_inputs(options)
    fits = fit_series(inputs.spectra, circuit=options.circuit, band_hz=band, fix=fix, bounds=bounds)
    rest = [quality(fit, *one.warnings) for fit, one in zip(fits, inputs.spectra, strict=True)]
    if inputs.is_series:
        rows = [parameter_columns(fit.parameters) | r for fit, r in zip(fits, rest, strict=True)]
    else:
        rows = [row | rest[0] for row in parameter_rows(fits[0].parameters)]
    inputs.deliver(options, [*map(_json, fits)], rows, circuit=fits[0].circuit)
    if not options.json and inputs.is_series:
        _print_series(inputs, fits)
    elif not options.json:
        inputs.print_caption()
        _print_one(fits[0])
    inputs.warn(fit.warnings for fit in fits)
    diagnosis.save_plot(options, inputs, fits)


def _assigned(flag: str, texts: list[str] | None, example: str) -> dict[str, list[float]]:
    """Each name, with as many numbers as the example has."""
    found: dict[str, list[float]] = {}
    for text in texts or ():
        name, _, right = (part.strip() for part in text.partition("="))
        try:
            numbers = [float(number) for number in right.split(",")]
        except ValueError:
            numbers = []
        if not name or len(numbers) != example.count(",") + 1:
            raise ZburstError(f"Cannot read {flag} {text}. Write it like {example}, in SI units.")
        if name in found:
            raise ZburstError(f"{flag} names {name} twice. Give it once.")
        found[name] = numbers
    return found


def _fit_pulse(options: Namespace) -> None:
    from zburst.analysis.pulse_fit import fit_pulse
    from zburst.provenance import caption

    if len(options.spectra) > 1 or options.circuit is not None or options.band:
        raise ZburstError("--pulse takes one record, and neither --circuit nor --band.")
    if options.fix or options.bound:
        raise ZburstError("--fix and --bound are for a circuit fitted to spectra, not for --pulse.")
    check_outputs(options, *options.spectra, what="a table")
    record = load_record(options.spectra[0], options)
    fit = fit_pulse(record, select=1 if options.select is None else options.select)
    content = {
        "parameters": _parameters_json(fit.parameters),
        "rms_residual_v": fit.rms_residual_v,
        "randles": fit.randles and _json(fit.randles),
        **warnings_json(fit.warnings),
    }
    save_results(options, pulse_rows(fit, options.spectra[0]), content)
    if options.json:
        print_json(content)
    else:
        if text := caption([record.metadata]):
            print(text)
        print("Convolution-defined diffusion, in the time domain")
        _print_parameters(fit.parameters)
        print(f"Residual {quantity(fit.rms_residual_v, 'V')} rms over {len(fit.record)} samples.")
        if fit.randles:
            print("\nRandles, on the same pulse's spectrum")
            _print_one(fit.randles)
    for warning in fit.warnings:
        tell(f"Warning: {warning}")
    if options.plot:
        from zburst.plots.pulse_fit import pulse_figure

        save_figure(pulse_figure(fit, options.spectra), options.plot)


def _json(fit: "CircuitFit") -> dict[str, Any]:
    return {
        "circuit": fit.circuit,
        "parameters": _parameters_json(fit.parameters),
        **diagnosis.residual_json(fit),
        "model_real_ohm": fit.model_ohm.real.tolist(),
        "model_imag_ohm": fit.model_ohm.imag.tolist(),
        **warnings_json(fit.warnings),
    }


def _parameters_json(parameters: Mapping[str, "Parameter"]) -> dict[str, Any]:
    return {
        name: {
            "value": p.value,
            "stderr": p.stderr if math.isfinite(p.stderr) else None,
            "unit": p.unit,
            "determined": p.determined,
            "fixed": p.fixed,
            "gone": p.gone,
        }
        for name, p in parameters.items()
    }


def _error(p: "Parameter") -> str:
    if p.fixed:
        return "fixed"
    return f"{100 * p.stderr / abs(p.value):.2g} %" if p.determined else "undetermined"


def _print_parameters(parameters: Mapping[str, "Parameter"]) -> None:
    rows = [(name, quantity(p.value, p.unit), _error(p)) for name, p in parameters.items()]
    diagnosis.print_table(["parameter", "value", "standard error"], rows)


def _print_one(fit: "CircuitFit") -> None:
    print(f"Circuit {fit.circuit}")
    _print_parameters(fit.parameters)
    print(f"{diagnosis.residual_text(fit)}.")


def _print_series(inputs: diagnosis.Inputs, fits: tuple["CircuitFit", ...]) -> None:
    def cell(p: "Parameter") -> str:
        return "gone " if p.gone else f"{p.value:.4g}{' ' if p.determined else '?'}"

    def row(fit: "CircuitFit") -> list[str]:
        return [*map(cell, fit.parameters.values()), f"{fit.rms_residual_percent:.2f}"]

    print(f"Circuit {fits[0].circuit} (? marks what the data do not determine)")
    titles = (f"{name} ({p.unit})" if p.unit else name for name, p in fits[0].parameters.items())
    inputs.print_table([*titles, "rms (%)"], map(row, fits))
