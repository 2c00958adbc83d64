"""Equivalent-circuit fits, with standard errors, of one spectrum or a series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zburst.analysis.fit.choice import POOR_FIT_PERCENT, choose, is_sensible, neighbours
from zburst.analysis.fit.circuit import Circuit
from zburst.analysis.fit.limits import Limits, Range
from zburst.analysis.fit.parameters import Parameter, undetermined_warning
from zburst.analysis.fit.rivals import with_disagreement
from zburst.analysis.fit.search import Problem, polish, search
from zburst.analysis.fit.series import follow, prominence
from zburst.analysis.fit.solution import Solution
from zburst.analysis.points import Band, Comparison, Points, misfit_percent, points_of
from zburst.analysis.presets import PRESETS
from zburst.arrays import Complexes, Floats
from zburst.errors import ZburstError
from zburst.spectrum import Spectrum
from zburst.warning_codes import Coded

JUDGES = 4  # Spectra of a series on which the circuit is chosen.
ALIKE = 1.15  # One is enough if their arcs differ by less than this factor, as in a steady cell.


@dataclass(frozen=True, eq=False)
class CircuitFit(Comparison):
    """A circuit, and its parameters under impedance.py's names. Arcs count from the fastest.

    ``model_ohm`` is the fitted curve at ``frequency_hz``.
    """

    circuit: str
    parameters: Mapping[str, Parameter]
    warnings: tuple[Coded, ...]

    def impedance(self, frequency_hz: ArrayLike) -> Complexes:
        """The fitted circuit's impedance at any frequencies."""
        omega = 2 * np.pi * np.asarray(frequency_hz, dtype=np.float64)
        values = np.array([parameter.value for parameter in self.parameters.values()])
        z = Circuit(self.circuit).impedance(omega.ravel(), values)
        return z.reshape(omega.shape)


def fit_circuit(
    spectrum: Spectrum,
    *,
    circuit: str | None = None,
    band_hz: Band | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Range] | None = None,
) -> CircuitFit:
    """Fit a circuit string or a preset's name. With neither, choose the simplest that suits.

    ``fix`` gives parameters their values, and ``bounds`` their (low, high), by name. Without a
    ``circuit``, one is first chosen as if nothing were fixed or bounded.
    """
    return fit_series([spectrum], circuit=circuit, band_hz=band_hz, fix=fix, bounds=bounds)[0]


def fit_series(
    spectra: Sequence[Spectrum],
    *,
    circuit: str | None = None,
    band_hz: Band | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Range] | None = None,
) -> tuple[CircuitFit, ...]:
    """Fit one circuit to every spectrum, so that each arc keeps its name or is marked as gone."""
    if not spectra:
        raise ZburstError("There is no spectrum to fit. Give at least one.")
    limits = Limits(fix or {}, bounds or {})
    model = None if circuit is None else Circuit(PRESETS.get(circuit, circuit))
    fewest = max(len(model.names) - len(limits.fix), 0) // 2 + 1 if model else 3
    purpose = f"A fit of {model.text}" if model else "A fit"
    series = [points_of(one, band_hz, fewest=fewest, purpose=purpose) for one in spectra]
    hints: list[Floats] = []
    rivals: list[Circuit] = []  # A circuit that the caller names is taken as right.
    if model is None:
        chosen = choose(_judges(series))
        model, hints = chosen.design.circuit(), [one.x for one in chosen.solutions]
        rivals = neighbours(chosen)
    ranges = limits.ranges(model)
    solutions = [_solve(Problem(model, points, ranges), hints) for points in series]
    fits = follow(solutions) if len(solutions) > 1 else solutions
    return tuple(_result(with_disagreement(fit, rivals, limits)) for fit in fits)


def _judges(series: list[Points]) -> list[Points]:
    """Spectra from the one with the largest arcs to the one with the smallest."""
    ranked = sorted(series, key=prominence)
    if prominence(ranked[-1]) <= ALIKE * prominence(ranked[0]):
        return [ranked[len(ranked) // 2]]
    return [ranked[k] for k in np.unique(np.linspace(0, len(series) - 1, JUDGES).astype(int))]


def _solve(problem: Problem, hints: list[Floats]) -> Solution:
    """The least residual, unless that loses the meaning for which the circuit was chosen."""
    best = Solution(problem, search(problem, hints))
    if not hints or (is_sensible(best) and not best.undetermined.any()):
        return best
    start = min(hints, key=problem.cost)
    others = [Solution(problem, polish(problem, start))]
    return min(
        [best, *others], key=lambda one: (not is_sensible(one), one.undetermined.any(), one.cost)
    )


def _result(solution: Solution) -> CircuitFit:
    circuit, points = solution.problem.circuit, solution.problem.points
    model = circuit.impedance(points.omega, solution.values)
    curve = Comparison(points.frequency_hz, points.z, model)
    warnings = _parameter_warnings(solution)
    if (
        misfit_percent(points, model) > POOR_FIT_PERCENT
    ):  # Which uncertain points alone cannot raise.
        warnings += (
            Coded(
                "poor-fit",
                f"The circuit misses the spectrum by {curve.rms_residual_percent:.2f} % rms. "
                "Unless that is noise, its parameters mean little: check the spectrum, or try "
                "another one.",
            ),
        )
    return CircuitFit(
        points.frequency_hz,
        points.z,
        model,
        circuit.text,
        solution.parameters,
        warnings,
        metadata=points.metadata,
    )


def _parameter_warnings(solution: Solution) -> tuple[Coded, ...]:
    names = solution.problem.circuit.names
    warnings = undetermined_warning(solution.parameters, "Use a simpler circuit or a wider band.")
    for arc in dict.fromkeys(solution.gone + solution.strayed):
        cause = "it is too small to see here, or has merged with another"
        if arc not in solution.gone:
            cause = "here its elements fit something far faster or slower"
        warnings += (Coded("arc-gone", f"The arc of {names[arc.columns[0]]} is gone: {cause}."),)
    for k in solution.swallowed:
        warnings += (
            Coded(
                "arc-above-band",
                f"An arc that reaches above the band has taken part of {names[k]}. Bound its "
                f"exponent from 0.5 to 1, fix {names[k]}, or try another circuit.",
            ),
        )
    for k in solution.problem.ranges:
        if solution.pinned[k]:
            warnings += (
                Coded(
                    "at-bound", f"{names[k]} rests on its bound. The data would take it further."
                ),
            )
    return warnings
