"""Chen's model: a DRT peak's height gives the cycle, and the cycle gives the state of health.

Without cycle counts, the health that was lost stands in for them. The interval comes from the
errors on the training data, so it says nothing of how another cell differs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import stdtrit

from zburst.analysis.drt import Drt, compute_drt, track_peaks
from zburst.analysis.learning.features import OVERHANG, require_band
from zburst.analysis.learning.process import COVERAGE
from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.spectrum import Spectrum

LAMBDA = 1e-3
ORDER = 2
WINDOW = 2.0  # A peak is sought within this factor of its time constant.
BEYOND = 0.25  # Of the ages trained on: how far the curves are followed past each end.


@dataclass(frozen=True, eq=False)
class AgeingCurve:
    """Polynomials, lowest power first, in an age that runs from 0 to 1 over the training set."""

    height_ohm: Floats
    soh_percent: Floats
    r_squared: float

    @classmethod
    def through(cls, age: Floats, height_ohm: Floats, soh_percent: Floats) -> "AgeingCurve":
        if len(np.unique(age)) <= ORDER or len(age) <= ORDER + 1:
            raise ZburstError(
                f"Chen's model needs {ORDER + 2} spectra at {ORDER + 1} or more ages. Add some."
            )
        age = (age - age.min()) / np.ptp(age)
        heights, healths = (polynomial.polyfit(age, y, ORDER) for y in (height_ohm, soh_percent))
        left = np.var(height_ohm - polynomial.polyval(age, heights))
        return cls(heights, healths, float(1 - left / max(np.var(height_ohm), 1e-300)))

    def estimate(self, height_ohm: Floats) -> Floats:
        """The state of health, from the branch of the curve that holds the middle age."""
        age = np.linspace(-BEYOND, 1 + BEYOND, 3001)
        slope = polynomial.polyval(age, polynomial.polyder(self.height_ohm))
        age = age[np.sign(slope) == np.sign(slope[len(age) // 2])]
        curve = polynomial.polyval(age, self.height_ohm)
        order = np.argsort(curve)
        found = np.interp(height_ohm, curve[order], age[order])
        return np.asarray(polynomial.polyval(found, self.soh_percent))


@dataclass(frozen=True, eq=False)
class PeakModel:
    frequency_hz: Floats  # The band's two ends.
    tau_s: float
    curve: AgeingCurve
    height_range_ohm: Floats
    half_width_points: float

    def predict(self, spectrum: Spectrum, known: Mapping[str, float]) -> tuple[float, float, bool]:
        """The state of health, its interval's half width, and whether the spectrum is familiar."""
        height = peak_height(chen_drt(spectrum, self.frequency_hz), self.tau_s)
        low, high = self.height_range_ohm
        margin = 0.1 * (high - low)
        soh = float(self.curve.estimate(np.array(height)))
        return soh, self.half_width_points, bool(low - margin <= height <= high + margin)


def chen_drt(spectrum: Spectrum, band_hz: Floats) -> Drt:
    require_band(spectrum, band_hz)
    slack = math.sqrt(OVERHANG)
    return compute_drt(spectrum, lambda_=LAMBDA, band_hz=(band_hz[0] / slack, band_hz[-1] * slack))


def peak_height(drt: Drt, tau_s: float) -> float:
    return float(drt.gamma_ohm[abs(np.log(drt.tau_s / tau_s)) <= math.log(WINDOW)].max(initial=0))


def train_peak_model(
    band_hz: Floats, drts: Sequence[Drt], age: Floats, soh_percent: Floats
) -> tuple[PeakModel, Floats]:
    """The model of the peak whose curve has the best R², and its estimates of these spectra."""
    tracks = track_peaks([drts[k] for k in np.argsort(age, kind="stable")])
    seen = [[peak.tau_s for peak in track if peak] for track in tracks]
    if not seen:
        raise ZburstError("These spectra have no DRT peak to follow. Use the default method.")
    candidates = []
    for tau in (float(np.median(taus)) for taus in seen if 2 * len(taus) > max(map(len, seen))):
        heights = np.array([peak_height(drt, tau) for drt in drts])
        candidates.append((AgeingCurve.through(age, heights, soh_percent), tau, heights))
    curve, tau, heights = max(candidates, key=lambda candidate: candidate[0].r_squared)
    estimates, freedom = curve.estimate(heights), len(age) - ORDER - 1
    scatter = math.sqrt(np.sum((estimates - soh_percent) ** 2) / freedom * (1 + 1 / len(age)))
    half_width = float(stdtrit(freedom, (1 + COVERAGE) / 2)) * scatter
    span = np.array([heights.min(), heights.max()])
    return PeakModel(band_hz, tau, curve, span, half_width), estimates
