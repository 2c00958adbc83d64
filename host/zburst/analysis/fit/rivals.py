"""What a value owes to the choice of circuit.

The simplest circuit wins, but the cell need not be simple. A rival with one part changed may follow
the spectrum as closely with quite another R0, and then the data have not settled R0.

Arcs are compared only between circuits that have as many, so their errors leave out doubt about
that number. Where the chosen circuit is right, the errors are wider than they need be, since the
spectrum cannot show that it is.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from zburst.analysis.fit.choice import SCREENING, inherit, is_sensible
from zburst.analysis.fit.circuit import Circuit, speed
from zburst.analysis.fit.limits import Limits
from zburst.analysis.fit.search import Problem
from zburst.analysis.fit.solution import Solution
from zburst.arrays import Floats

# In a value's own standard errors. A spare element can cancel another exactly, so a rival that fits
# no better can lie anywhere. This much brings R0 within two errors over nine times in ten.
REACH = 5.0


def with_disagreement(fit: Solution, rivals: Sequence[Circuit], limits: Limits) -> Solution:
    """The fit, with each value's largest distance from a rival's.

    A rival that fits worse counts by its likelihood, and one that fits better reaches further. None
    pays for its size, as it did in the choice: that a part is not needed does not show it absent.
    """
    squares, own = np.zeros(len(fit.x)), _columns(fit)
    reach = REACH * np.nan_to_num(_errors(fit), posinf=0)
    for rival in _fitted(fit, rivals, limits):
        gain = (fit.cost - rival.cost) / (fit.variance * fit.redundancy)  # In chi-squared.
        likelihood, most = math.exp(min(gain, 0) / 2), reach**2 * fit.redundancy * max(1 + gain, 1)
        for form, theirs in _columns(rival).items():
            ours = own.get(form, [])
            if len(ours) == len(theirs):  # One of three arcs is not one of two.
                # R0 lies beyond the band, where a rival may stop anywhere along a flat valley.
                slack = _errors(rival)[theirs] if form == "R" else 0.0
                apart = np.hypot(rival.values[theirs] - fit.values[ours], slack)
                counted = likelihood * np.minimum(apart, np.sqrt(most[ours])) ** 2
                squares[ours] = np.maximum(squares[ours], counted)
    return replace(fit, disagreement=np.sqrt(squares))


def _errors(fit: Solution) -> Floats:
    return np.array([parameter.stderr for parameter in fit.parameters.values()])


def _fitted(fit: Solution, rivals: Sequence[Circuit], limits: Limits) -> Iterator[Solution]:
    for circuit in rivals:
        if {*limits.fix, *limits.bounds} <= set(circuit.names):
            problem = Problem(circuit, fit.problem.points, limits.ranges(circuit))
            rough = problem.thinned()
            starts = inherit(rough, fit, np.random.default_rng(0))
            ends = [Solution(rough, x) for x in rough.descend(starts, SCREENING)]
            x = next(filter(is_sensible, ends), ends[0]).x
            yield Solution(
                problem, x if rough is problem else problem.descend(x[None], SCREENING)[0]
            )


def _columns(fit: Solution) -> dict[str, list[int]]:
    """The parameters of the terms of each form, from the slowest term."""
    omega, terms = fit.problem.points.omega, fit.problem.circuit.terms
    columns: dict[str, list[int]] = {}
    for term in sorted(terms, key=lambda term: speed(term, omega, fit.values) if term.parts else 0):
        columns.setdefault(term.form, []).extend(term.shape()[1])
    return columns
