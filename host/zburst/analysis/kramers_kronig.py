"""The linear Kramers-Kronig test.

Z = R + sL + 1/sC + sum of R_k / (1 + s tau_k) obeys the Kramers-Kronig relations whatever the
signs of its coefficients, so what it cannot follow is noise or a violation. To tell them apart, a
second fit adds curves that are smooth in ln f and free in their real and imaginary parts. They
cannot follow noise, and they do follow drift.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import fdtrc, stdtrit

from zburst.analysis.points import Band, Comparison, Points, misfit_percent, points_of
from zburst.arrays import Complexes, Floats
from zburst.spectrum import Spectrum

Verdict = Literal["clean", "noisy", "systematic", "outliers", "inconclusive", "reversed"]

GUIDE_PERCENT = 0.5  # Millet's limit on the real and on the imaginary residual.
NOISE_LIMIT_PERCENT = 5.0
FALSE_ALARMS = 1e-3  # For each of the two tests, on a valid spectrum with Gaussian noise.
FEWEST_POINTS = 8
NEIGHBOURS = 9
MOST_PER_DECADE = 5
REACHES = (1.0, 2.5, 6.0)  # How far the time constants go past the band, as a factor.


@dataclass(frozen=True, eq=False)
class Validity(Comparison):
    """Whether a spectrum could have come from a linear cell that did not change meanwhile.

    ``noise_percent`` is the rms random error, and ``systematic_percent`` the largest real or
    imaginary part of the residuals' smooth trend. ``order`` counts the model's RC elements.
    """

    verdict: Verdict
    explanation: str
    order: int
    noise_percent: float
    systematic_percent: float
    outliers_hz: tuple[float, ...]

    @property
    def valid(self) -> bool:
        return self.verdict in ("clean", "noisy")


class _Fits(NamedTuple):
    """Orthonormal bases, in weighted rows, of the causal model and of what the curves add."""

    order: int
    causal: Floats
    trend: Floats
    scatter: Floats  # What neither explains.

    @property
    def freedom(self) -> int:
        return len(self.scatter) - len(self.causal.T) - len(self.trend.T)

    @property
    def variance(self) -> float:
        return max(float(self.scatter @ self.scatter) / self.freedom, 1e-30)

    @property
    def studentised(self) -> Floats:
        """The size of each row's scatter, had the row not pulled the fit towards itself."""
        leverage = (self.causal**2).sum(axis=1) + (self.trend**2).sum(axis=1)
        return np.asarray(abs(self.scatter) / np.sqrt(np.maximum(1 - leverage, 1e-6)))

    @property
    def spread(self) -> Floats:
        """Each row's noise, blind to outliers: the spectrum's, or its neighbours' if larger."""
        size = self.studentised.reshape(2, -1)
        near = median_filter(np.hypot(*size), size=NEIGHBOURS, mode="reflect") / 1.1774
        return np.tile(np.maximum(near, np.median(size) / 0.6745), 2)  # Gaussian medians.


def check_spectrum(spectrum: Spectrum, *, band_hz: Band | None = None) -> Validity:
    """Test a spectrum, or the part of it within ``band_hz``, against Kramers-Kronig."""
    points = points_of(spectrum, band_hz, fewest=FEWEST_POINTS, purpose="A Kramers-Kronig test")
    fits = _best_fits(points)
    model = _ohms(points, fits.causal @ (fits.causal.T @ points.target))
    residual = _larger_part(points, points.z - model)
    noise = misfit_percent(points, points.z - _ohms(points, fits.scatter))
    noise *= math.sqrt(len(fits.scatter) / fits.freedom)
    trend, real = _trend(points, fits)
    outliers = points.frequency_hz[_stand_out(fits) & (residual > 2 * GUIDE_PERCENT)]
    broken = points.frequency_hz[real & (trend > GUIDE_PERCENT)]
    systematic = float(trend[real].max(initial=0))
    verdict: Verdict
    if len(broken):
        verdict = "systematic"
    elif len(outliers):
        verdict = "outliers"
    elif noise > NOISE_LIMIT_PERCENT:
        verdict = "inconclusive"
    elif np.median(points.z.real / abs(points.z)) < -0.1:  # -Z obeys the relations as Z does.
        verdict = "reversed"
    else:
        verdict = "noisy" if residual.max() > GUIDE_PERCENT else "clean"
    worst_hz = points.frequency_hz[np.argmax(trend * real)]
    return Validity(
        points.frequency_hz,
        points.z,
        model,
        verdict,
        _explain(verdict, noise, systematic, worst_hz, outliers),
        fits.order,
        noise,
        systematic,
        tuple(outliers.tolist()),
    )


def _best_fits(points: Points) -> _Fits:
    """The order and reach with the least information criterion, with or without the curves.

    Judged without them alone, a violation would buy a model large enough to hide in. Judged with
    them alone, they would stand in for elements that a valid spectrum needs.
    """
    distinct = len(np.unique(points.frequency_hz))
    degree = min(round(points.decades) + 1, distinct // 5)
    position = np.log(points.frequency_hz / points.frequency_hz[0])
    shapes = np.polynomial.legendre.legvander(2 * position / position[-1] - 1, degree)
    shapes = shapes * abs(points.z)[:, None]
    curves = _span(points.rows(np.hstack([shapes, 1j * shapes])))
    most = min(math.ceil(MOST_PER_DECADE * (points.decades + 1)), distinct - 3, 60)
    floor = points.variance_of(1e-5)
    rows = 2 * len(points)

    def information(squares: float, used: int) -> float:
        price = max(math.log(rows), 2 * rows / (rows - used - 1))  # Schwarz's, or Akaike's if few.
        return rows * math.log(floor + squares / rows) + price * used

    def criterion(fits: _Fits) -> float:
        scatter, trend = np.sum(fits.scatter**2), np.sum((fits.trend.T @ points.target) ** 2)
        causal = information(scatter + trend, fits.causal.shape[1])
        return min(causal, information(scatter, rows - fits.freedom))

    orders = np.unique(np.geomspace(2, most, 24).round().astype(int)).tolist()
    return min((_fit(points, curves, m, reach) for m in orders for reach in REACHES), key=criterion)


def _fit(points: Points, curves: Floats, order: int, reach: float) -> _Fits:
    omega = points.omega
    s = 1j * omega[:, None]
    tau = np.geomspace(1 / (reach * omega[-1]), reach / omega[0], order)
    causal = _span(points.rows(np.hstack([np.ones_like(s), s, 1 / s, 1 / (1 + s * tau)])))
    directions, sines, _ = np.linalg.svd(curves - causal @ (causal.T @ curves), full_matrices=False)
    trend = directions[:, sines > 0.1]  # The others are all but causal.
    target = points.target
    scatter = target - causal @ (causal.T @ target) - trend @ (trend.T @ target)
    return _Fits(order, causal, trend, scatter)


def _span(columns: Floats) -> Floats:
    basis, sizes, _ = np.linalg.svd(columns / np.linalg.norm(columns, axis=0), full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-10 * sizes[0]])


def _trend(points: Points, fits: _Fits) -> tuple[Floats, np.ndarray]:
    """The smooth part of the residuals in percent, and where it is more than chance (F test)."""
    amounts = fits.trend.T @ points.target
    rows = fits.trend @ amounts
    count = max(len(amounts), 1)
    chance = fdtrc(count, fits.freedom, amounts @ amounts / count / fits.variance)
    covariance = (fits.trend.T * np.maximum(fits.spread**2, fits.variance)) @ fits.trend
    clear = rows**2 > 9 * (fits.trend @ covariance * fits.trend).sum(axis=1)
    size = _larger_part(points, _ohms(points, rows * clear))
    return size, (size > 0) & (chance < FALSE_ALARMS)


def _stand_out(fits: _Fits) -> np.ndarray:
    """The points that are far outside the others' scatter, by a studentised residual."""
    # A median is worth 37 % of the degrees of freedom.
    limit = -stdtrit(0.37 * fits.freedom, FALSE_ALARMS / len(fits.scatter) / 2)
    return np.asarray((fits.studentised > limit * fits.spread).reshape(2, -1).any(axis=0))


def _ohms(points: Points, rows: Floats) -> Complexes:
    real, imag = rows.reshape(2, -1)
    return np.asarray((real + 1j * imag) / points.weight)


def _larger_part(points: Points, error: Complexes) -> Floats:
    return np.asarray(100 * np.maximum(abs(error.real), abs(error.imag)) / abs(points.z))


def _explain(verdict: Verdict, noise: float, trend: float, worst_hz: float, odd_hz: Floats) -> str:
    guide = f"the {GUIDE_PERCENT} % guide"
    listed = ", ".join(f"{f:.3g}" for f in odd_hz[:6]) + (", ..." if len(odd_hz) > 6 else "")
    return {
        "clean": f"Every residual is within {guide}.",
        "noisy": f"Some residuals pass {guide}, but as noise does (typically {noise:.2g} %), "
        "with no trend beyond it.",
        "systematic": f"The residuals have a trend of up to {trend:.2g} % at {worst_hz:.3g} Hz, "
        f"beyond {guide} and the noise ({noise:.2g} %). The cell changed during the measurement "
        "or was driven too hard: let it rest, or lower the amplitude.",
        "outliers": f"The residuals at {listed} Hz are over twice {guide}, and far outside "
        f"the noise ({noise:.2g} %). Look for interference or a change of range there.",
        "inconclusive": f"The noise ({noise:.2g} %) would hide a violation. Raise the amplitude "
        "or measure for longer.",
        "reversed": "Re Z is negative, which no cell's is. Check the polarity of the leads and the "
        "sign of the current.",
    }[verdict]
