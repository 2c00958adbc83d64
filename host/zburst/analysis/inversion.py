"""The linear inverse problem behind the distribution of relaxation times.

gamma is a sum of Gaussians in ln tau. Their heights, and the series terms beside them, are
non-negative and minimise  sum of w² |Z - Z_model|² + lambda * integral of gamma'² over ln tau.
The weights are scaled to a median of 1, so lambda has no unit.
"""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from zburst.analysis.points import Points
from zburst.arrays import Complexes, Floats

STEP = math.log(10) / 10  # Between the Gaussians' centres, in ln tau.
WIDTH = 0.6 * STEP  # Their standard deviation: the least at which a row of them is level.
FINE = 4  # Points of the reported curve to a step.
PENALTIES = np.logspace(-9, 2, 45).tolist()  # The weights that are tried.
LEAST_NOISE = 5e-4  # Of |Z|. Finer detail than this is not believed, even of exact data.
TAIL_SLACK = 24.0  # In chi-squared: the most that a free gamma gains by following noise.
EDDY_CORNERS = np.array([1.0, 3.0])  # Of R parallel L, over the highest frequency.
EDDY_EVIDENCE = 15.0  # In chi-squared.
# The columns before the Gaussians.
RESISTANCE, INDUCTANCE, ELASTANCE, WARBURG, EDDY = range(5)
SERIES_TERMS = EDDY + len(EDDY_CORNERS)


class Inversion:
    def __init__(self, points: Points, *, inductance: bool) -> None:
        self.points = points
        omega = points.omega
        first, last = -math.log(3 * omega[-1]), math.log(10 / omega[0])
        self.centres = first + STEP * np.arange(math.ceil((last - first) / STEP) + 1)
        self.log_tau = first + STEP * np.arange(-3, len(self.centres) + 2.1, 1 / FINE)
        distance = (self.log_tau[:, None] - self.centres) / WIDTH
        self._gaussians = np.exp(-(distance**2) / 2)
        s = 1j * omega[:, None]
        relaxations = 1 / (1 + s * np.exp(self.log_tau)) @ self._gaussians * (STEP / FINE)
        # Eddy currents make Re Z rise with frequency, which no gamma can.
        eddy = s / (s + omega[-1] * EDDY_CORNERS) * (inductance and points.z[-1].imag > 0)
        series = [np.ones_like(s), s * inductance, 1 / s, np.sqrt(2 / s), eddy]
        self._columns = np.hstack([*series, relaxations])

        rows = points.rows(self._columns)
        self._norms = np.where(rows.any(axis=0), np.linalg.norm(rows, axis=0), np.inf)
        self._data = _triangle(np.column_stack([rows / self._norms, points.target]))
        slopes = distance * self._gaussians / WIDTH * math.sqrt(STEP / FINE)
        self._rough = self._penalty(_triangle(slopes))
        free = _non_negative(self._data)
        self._least_misfit = self._misfit(free)
        freedom = len(rows) - min(np.count_nonzero(free) / 2, len(points))
        self.variance = max(self._least_misfit / freedom, points.variance_of(LEAST_NOISE))
        self._drop_needless_eddies()
        self._pins = self._pin_ambiguous_terms()

    @property
    def trusted_tau_s(self) -> tuple[float, float]:
        """The band, less its lowest point, and the top where gamma can cancel eddy currents."""
        margin = 3 if self._data[:, EDDY].any() else 1
        return margin / self.points.omega[-1], 1 / self.points.omega[1]

    def solve(self, smoothing: float) -> Floats:
        """The series terms, then the Gaussians' heights, in SI units."""
        return self._smooth(smoothing) / self._norms

    def gamma(self, solution: Floats) -> Floats:
        return self._gaussians @ solution[SERIES_TERMS:]

    def impedance(self, solution: Floats) -> Complexes:
        return np.asarray(self._columns @ solution)

    def automatic_lambda(self) -> float:
        """The largest that raises chi-squared by at most one more of its standard deviations."""
        return self._strongest(self._smooth, TAIL_SLACK + math.sqrt(4 * len(self.points)))

    def shaped_chi_squared(self, smoothing: float, slopes: Floats) -> float:
        """The least objective if each height must rise (+1) or fall (-1) to the next, or is free.

        Least squares under G x >= 0 is a projection on a cone, whose dual is a non-negative one.
        """
        count = len(self._norms)
        system: list[Floats] = [
            self._data,
            math.sqrt(smoothing) * self._rough,
            1e-6 * np.eye(count, count + 1),
        ]
        triangle = _triangle(np.vstack(system))
        rises = np.diff(np.diag(1 / self._norms)[SERIES_TERMS:], axis=0)
        # A height above its neighbour needs no bound of its own, and NNLS trips over spare rules.
        implied = np.pad(slopes > 0, (SERIES_TERMS + 1, 0)) | np.pad(slopes < 0, (SERIES_TERMS, 1))
        rules = np.vstack([np.eye(count)[~implied], (slopes[:, None] * rises)[slopes != 0]])
        normals = solve_triangular(triangle[:count, :count], rules.T, trans="T")
        normals /= np.linalg.norm(normals, axis=0)
        push = normals @ _non_negative(np.column_stack([normals, -triangle[:count, count]]))
        return float((push @ push + triangle[count, count] ** 2) / self.variance)

    def _drop_needless_eddies(self) -> None:
        plain = self._data.copy()
        plain[:, EDDY:SERIES_TERMS] = 0
        misfit = self._misfit(_non_negative(plain))
        if misfit < self._least_misfit + EDDY_EVIDENCE * self.variance:
            self._data, self._least_misfit = plain, misfit

    def _pin_ambiguous_terms(self) -> Floats:
        """Rows that hold the Warburg and the eddy terms where they leave gamma the least area.

        gamma can stand in for the one and cancel the other, so smoothness alone would not fix them.
        """
        area = self._penalty(np.ones((1, len(self.centres))))

        def sparse(weight: float) -> Floats:
            return _non_negative(np.vstack([self._data, math.sqrt(weight) * area]))

        solution = sparse(self._strongest(sparse, TAIL_SLACK))
        pinned = slice(WARBURG, SERIES_TERMS)
        return 10 * np.column_stack([np.eye(len(solution))[pinned], solution[pinned]])

    def _strongest(self, solve: Callable[[float], Floats], slack: float) -> float:
        """The largest weight of a penalty that adds at most ``slack`` to chi-squared."""
        limit = self._least_misfit + slack * self.variance
        count = bisect_right(PENALTIES, limit, key=lambda weight: self._misfit(solve(weight)))
        return float(PENALTIES[max(count - 1, 0)])

    def _penalty(self, on_heights: Floats) -> Floats:
        rows = np.pad(on_heights * np.median(self.points.weight), ((0, 0), (SERIES_TERMS, 0)))
        return np.pad(rows / self._norms, ((0, 0), (0, 1)))

    def _smooth(self, smoothing: float) -> Floats:
        return _non_negative(np.vstack([self._data, self._pins, smoothing**0.5 * self._rough]))

    def _misfit(self, scaled: Floats) -> float:
        return float(np.sum((self._data @ np.append(scaled, -1)) ** 2))


def _non_negative(system: Floats) -> Floats:
    """Least squares with x >= 0, for rows whose last entry is the target."""
    return np.asarray(nnls(system[:, :-1], system[:, -1], maxiter=100 * system.shape[1])[0])


def _triangle(rows: Floats) -> Floats:
    """No more rows than columns, with the same sum of squares for every x."""
    return np.asarray(np.linalg.qr(rows, mode="r"))
