"""The least-squares minimum of a circuit, with no starting guess.

Many starts, sized from the spectrum, descend together as one array. Then each term of the best is
drawn afresh in turn, which frees an arc that has collapsed or settled on its neighbour's place,
until that brings no gain. The random numbers are seeded, so a spectrum always gives the same fit.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from zburst.analysis.circuit import PARALLEL, Circuit, Node
from zburst.analysis.elements import KINDS
from zburst.analysis.points import Points
from zburst.arrays import Floats

STARTS = 24
MOST_ROUNDS = 6
SEARCH_POINTS = 100  # A longer spectrum is thinned for the search, and whole for the last descent.
LEAST_EXPONENT = 0.1
LONGEST_STEP = 1.5  # In e-folds.
EXPONENT_SCALE = 4.0  # An exponent's change of 1/4 counts as one e-fold.


class Problem:
    """A circuit and points. The unknowns x are scaled exponents, and logarithms of the rest."""

    def __init__(self, circuit: Circuit, points: Points) -> None:
        self.circuit, self.points = circuit, points
        self.lower, self.upper = self._bounds()

    def values(self, x: Floats) -> Floats:
        return np.where(self.circuit.is_exponent, x / EXPONENT_SCALE, np.exp(x))

    def unknowns(self, values: Floats) -> Floats:
        return np.where(self.circuit.is_exponent, values * EXPONENT_SCALE, np.log(values))

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """For each row of x, the weighted residuals, and their derivatives as rows."""
        points = self.points
        z, slopes = self.circuit.root.respond(points.omega, self.values(x))
        scale = np.where(self.circuit.is_exponent, 1 / EXPONENT_SCALE, 1.0)
        jacobian = np.stack(slopes, axis=-2).view(np.float64)
        jacobian *= np.outer(scale, points.weight.repeat(2))
        return ((z - points.z) * points.weight).view(np.float64), jacobian

    def descend(self, x: Floats, *, steps: int, tolerance: float) -> tuple[Floats, float]:
        """Levenberg-Marquardt within the bounds from each row of x. The best end, and its cost."""
        x = np.clip(x, self.lower, self.upper)
        cost, gradient, curvature = self._quadratic(x)
        damping = 1e-2 * np.einsum("bii->bi", curvature).mean(axis=1)
        live = np.arange(len(x))
        for _ in range(steps):
            trial = self._step(x[live], gradient[live], curvature[live], damping[live])
            new_cost, new_gradient, new_curvature = self._quadratic(trial)
            gain = cost[live] - new_cost
            settled = (abs(gain) <= tolerance * cost[live]) | (abs(trial - x[live]).max(1) < 1e-10)
            better = gain > 0
            moved = live[better]
            x[moved], cost[moved] = trial[better], new_cost[better]
            gradient[moved], curvature[moved] = new_gradient[better], new_curvature[better]
            damping[live] *= np.where(better, 0.25, 6.0)
            live = live[~settled]
            if not len(live):
                break
        return x[np.argmin(cost)], float(cost.min())

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        """Starts in which every element matters somewhere in the band."""
        z, omega = self.points.z, self.points.omega
        extent = max(float(np.ptp(z.real)), 0.01 * abs(z).min())
        values = np.empty((count, len(self.circuit.names)))

        def spread(low: float, high: float) -> Floats:
            return np.exp(random.uniform(np.log(low), np.log(high), count))

        def fill(node: Node, r: Floats, w: Floats) -> None:
            if not node.parts:
                alpha = random.uniform(0.6, 0.95, count)
                values[:, node.columns] = np.transpose(KINDS[node.kind].sized(r, w, alpha))
            for part in node.parts:
                if node.kind == PARALLEL:  # Its branches cross over at w.
                    fill(part, r, w)
                else:
                    fill(part, r * spread(0.3, 1), w if part.kind == "R" else anywhere())

        def anywhere() -> Floats:
            return spread(omega[0], omega[-1])

        for term in self.circuit.terms:
            if term.kind == "R":
                size, where = abs(z).min(), anywhere()
            elif term.kind in ("L", "La"):
                size, where = max(z[-1].imag, 0.02 * abs(z[-1])), np.full(count, omega[-1])
            elif term.kind in ("C", "W", "CPE"):
                size, where = max(-z[0].imag, 0.02 * abs(z[0])), np.full(count, omega[0])
            elif term.kind in ("Wo", "Ws"):
                size, where = extent, omega[0] * spread(0.1, 100)
            else:
                size, where = extent * spread(0.1, 1), anywhere()
            fill(term, size * spread(0.5, 1), where)
        return self.unknowns(values)

    def _quadratic(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        residual, jacobian = self.linearise(x)
        gradient = (jacobian @ residual[:, :, None])[:, :, 0]
        return (residual**2).sum(axis=1), gradient, jacobian @ jacobian.transpose(0, 2, 1)

    def _step(self, x: Floats, gradient: Floats, curvature: Floats, damping: Floats) -> Floats:
        free = ~(((x <= self.lower) & (gradient > 0)) | ((x >= self.upper) & (gradient < 0)))
        damping = np.maximum(damping, 1e-13 * curvature.max(axis=(1, 2)) + 1e-200)
        system = curvature * (free[:, :, None] & free[:, None, :])
        system += damping[:, None, None] * np.eye(x.shape[1])
        step = np.linalg.solve(system, -(gradient * free)[:, :, None])[:, :, 0]
        step /= np.maximum(1, abs(step).max(axis=1, keepdims=True) / LONGEST_STEP)
        return np.asarray(np.clip(x + step, self.lower, self.upper))

    def _bounds(self) -> tuple[Floats, Floats]:
        """Sizes so far from the spectrum's that the element is an open or a short circuit."""
        size, omega = abs(self.points.z), self.points.omega
        ohms, omegas = (size.min() / 1e7, size.max() * 1e7), (omega[0] / 1e4, omega[-1] * 1e4)
        corners = np.array(list(product(ohms, omegas, (LEAST_EXPONENT, 1.0)))).T
        elements = [node for node in self.circuit.root.walk() if not node.parts]
        values = np.array([row for node in elements for row in KINDS[node.kind].sized(*corners)])
        x = self.unknowns(values.T)
        return x.min(axis=0), x.max(axis=0)


def search(problem: Problem, hints: Sequence[Floats] = ()) -> tuple[Floats, float]:
    """The best unknowns and their cost. ``hints`` are parameter values to start from as well."""
    circuit, points = problem.circuit, problem.points
    chosen = np.unique(np.linspace(0, len(points) - 1, SEARCH_POINTS).round().astype(int))
    rough = Problem(circuit, points.take(chosen))
    random = np.random.default_rng(0)
    starts = np.vstack([rough.draw(random, STARTS), *map(rough.unknowns, hints)])
    best, cost = rough.descend(starts, steps=40, tolerance=1e-4)
    exact = len(rough.points) * points.variance_of(1e-9)
    for _ in range(MOST_ROUNDS):
        starts = np.vstack([best, _redrawn(rough, best, random)])
        best, new_cost = rough.descend(starts, steps=40, tolerance=1e-4)
        if new_cost > 0.995 * cost or new_cost < exact:
            break
        cost = new_cost
    best, cost = problem.descend(best[None], steps=300, tolerance=1e-11)
    return problem.unknowns(circuit.in_order(points.omega, problem.values(best))), cost


def _redrawn(problem: Problem, best: Floats, random: np.random.Generator) -> Floats:
    """Copies of ``best``, each with one of its larger terms, and some of the rest, drawn anew."""
    terms = problem.circuit.terms
    large = [term for term in terms if len(term.columns) > 1] or list(terms)
    starts = problem.draw(random, STARTS)
    for k, start in enumerate(starts):
        for term in terms:
            if term is not large[k % len(large)] and random.random() < 0.7:
                start[list(term.columns)] = best[list(term.columns)]
    return starts
