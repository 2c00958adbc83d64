"""Equivalent-circuit fits, with standard errors, of one spectrum or a series."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zburst.analysis.circuit import Circuit
from zburst.analysis.parameters import Parameter, standard_errors, undetermined_warning
from zburst.analysis.points import Band, Comparison, Points, misfit_percent, points_of
from zburst.analysis.presets import EDDY, PRESETS
from zburst.analysis.search import EXPONENT_SCALE, Problem, search
from zburst.arrays import Complexes, Floats
from zburst.errors import ZburstError
from zburst.spectrum import Spectrum

POOR_FIT_PERCENT = 2.0
GOOD_ENOUGH = 2e-4  # No circuit is preferred for following a spectrum more closely than this.
JUDGES = 4  # Spectra of a series on which the circuit is chosen.
INDUCTOR = "L0-"


@dataclass(frozen=True, eq=False)
class CircuitFit(Comparison):
    """A circuit, and its parameters under impedance.py's names. Arcs count from the fastest."""

    circuit: str
    parameters: Mapping[str, Parameter]
    warnings: tuple[str, ...]

    def impedance(self, frequency_hz: ArrayLike) -> Complexes:
        """The fitted circuit's impedance at any frequencies."""
        omega = 2 * np.pi * np.asarray(frequency_hz, dtype=np.float64)
        z = Circuit(self.circuit).impedance(omega.ravel(), _values(self))
        return z.reshape(omega.shape)


def fit_circuit(
    spectrum: Spectrum, *, circuit: str | None = None, band_hz: Band | None = None
) -> CircuitFit:
    """Fit a circuit string or a preset's name. With neither, choose among the presets."""
    return fit_series([spectrum], circuit=circuit, band_hz=band_hz)[0]


def fit_series(
    spectra: Sequence[Spectrum], *, circuit: str | None = None, band_hz: Band | None = None
) -> tuple[CircuitFit, ...]:
    """Fit one circuit to every spectrum, so that its parameters can be followed."""
    if not spectra:
        raise ZburstError("There is no spectrum to fit. Give at least one.")
    model = None if circuit is None else Circuit(PRESETS.get(circuit, circuit))
    fewest = len(model.names) // 2 + 1 if model else 3
    purpose = f"A fit of {model.text}" if model else "A fit"
    series = [points_of(one, band_hz, fewest=fewest, purpose=purpose) for one in spectra]
    model = model or _choose(series)
    fits: list[CircuitFit] = []
    for points in series:
        fits.append(_fit(Problem(model, points), [_values(fit) for fit in fits[-1:]]))
    return tuple(fits)


def _choose(series: list[Points]) -> Circuit:
    """The preset with the least information criterion, with an inductor if that lowers it."""
    judges = [series[k] for k in np.unique(np.linspace(0, len(series) - 1, JUDGES).astype(int))]
    room = min(len(np.unique(points.frequency_hz)) for points in series)

    def score(circuit: Circuit) -> float:
        return sum(_criterion(Problem(circuit, points)) for points in judges)

    circuits = [Circuit(INDUCTOR + text) for text in PRESETS.values()]
    scores = {circuit: score(circuit) for circuit in circuits if len(circuit.names) <= room}
    best = min(scores, key=scores.__getitem__)
    bare = Circuit(best.text.removeprefix(INDUCTOR))
    return bare if score(bare) <= scores[best] else best


def _criterion(problem: Problem) -> float:
    """Schwarz's, with parameters dearer by half because a search finds lucky minima.

    No circuit is a real cell's, so a larger one always fits better. It must not win with parameters
    that mean nothing: each of those has to pay for itself with a tenth off the residual.
    """
    points, fit = problem.points, _fit(problem, [])
    if EDDY in fit.circuit and _corner(fit) < points.omega.max() / 10:
        return math.inf  # That is no eddy current, but a loop that has taken the place of R0.
    rows = 2 * len(points)
    variance = np.mean(points.rows(points.z - fit.model_ohm) ** 2) + points.variance_of(GOOD_ENOUGH)
    vague = sum(not parameter.determined for parameter in fit.parameters.values())
    return rows * (math.log(variance) + 0.2 * vague) + 1.5 * math.log(rows) * len(fit.parameters)


def _corner(fit: CircuitFit) -> float:
    return fit.parameters["R4"].value / fit.parameters["L4"].value


def _fit(problem: Problem, hints: list[Floats]) -> CircuitFit:
    circuit, points = problem.circuit, problem.points
    x, cost = search(problem, hints)
    values = problem.values(x)
    variance = cost / max(2 * len(points) - len(x), 1)
    # Sigmas set the least error. A larger scatter or misfit widens it.
    variance = max(variance, 0.5 if points.stated else points.variance_of(1e-9))
    errors = standard_errors(problem.linearise(x)[1].T, variance)
    errors *= np.where(circuit.is_exponent, 1 / EXPONENT_SCALE, values)
    parameters = {
        name: Parameter(float(value), float(error), unit)
        for name, value, error, unit in zip(
            circuit.names, values, errors, circuit.units, strict=True
        )
    }
    model = circuit.impedance(points.omega, values)
    warnings = undetermined_warning(parameters, "Use a simpler circuit or a wider band.")
    if (misfit := misfit_percent(points, model)) > POOR_FIT_PERCENT:
        warnings += (
            f"The circuit misses the spectrum by {misfit:.2g} %. Unless that is noise, its "
            "parameters mean little: check the spectrum, or try another circuit.",
        )
    return CircuitFit(points.frequency_hz, points.z, model, circuit.text, parameters, warnings)


def _values(fit: CircuitFit) -> Floats:
    return np.array([parameter.value for parameter in fit.parameters.values()])
