"""The default model: Gaussian-process regression on the shape of the spectrum.

The kernel is Matern 3/2 over compressed, standardised features, and over temperature and state of
charge where they are known. Its three settings are those that best predict whole cells left out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from zburst.analysis.soh.features import features_of
from zburst.analysis.soh.samples import COVERAGE
from zburst.arrays import Floats
from zburst.spectrum import Spectrum

LENGTHS = (0.5, 1.5, 5.0, 20.0)  # In units of the features' rms spread.
CONDITION_WEIGHTS = (0.2, 1.0)
NOISES = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
FAR = 1.5  # Times the farthest that a training spectrum lies from every other cell's.


@dataclass(frozen=True)
class Tuning:
    """The settings for when these conditions are known. ``spread`` scales the interval."""

    conditions: tuple[str, ...]
    length: float
    condition_weight: float
    noise: float
    spread: float


@dataclass(frozen=True, eq=False)
class Regression:
    frequency_hz: Floats
    features: Floats
    soh_percent: Floats
    conditions: Mapping[str, Floats]
    tunings: tuple[Tuning, ...]
    farthest: float

    def predict(self, spectrum: Spectrum, known: Mapping[str, float]) -> tuple[float, float, bool]:
        """The state of health, its interval's half width, and whether the spectrum is familiar."""
        shape = _shapes(self.features, features_of(spectrum, self.frequency_hz)[None])
        usable = [tuning for tuning in self.tunings if set(tuning.conditions) <= set(known)]
        tuning = max(usable, key=lambda tuning: len(tuning.conditions))
        given = {key: np.array([known[key]]) for key in tuning.conditions}
        here = _place(shape, given, self.conditions, tuning.condition_weight)
        places, factor = self._solved[tuning]
        similarity = _kernel(here, places, tuning.length)[0]
        weights, mean = cho_solve(factor, similarity), self.soh_percent.mean()
        variance = max(2 - weights @ similarity, 0) + tuning.noise
        return (
            float(mean + weights @ (self.soh_percent - mean)),
            tuning.spread * math.sqrt(variance),
            bool(cdist(shape, places[:, : shape.shape[1]]).min() <= FAR * self.farthest),
        )

    @cached_property
    def _solved(self) -> dict[Tuning, tuple[Floats, object]]:
        shapes, solved = _shapes(self.features, self.features), {}
        for tuning in self.tunings:
            own = {key: self.conditions[key] for key in tuning.conditions}
            places = _place(shapes, own, own, tuning.condition_weight)
            kernel = _kernel(places, places, tuning.length) + tuning.noise * np.eye(len(places))
            solved[tuning] = places, cho_factor(kernel)
        return solved


def train_regression(
    frequency_hz: Floats,
    features: Floats,
    soh_percent: Floats,
    cells: Sequence[str],
    conditions: Mapping[str, Floats],
    *,
    partial: bool,
) -> tuple[Regression, Floats]:
    """The model, and its estimate of each spectrum with that cell left out.

    With ``partial`` it is also tuned for every smaller set of known conditions.
    """
    labels = np.unique(cells, return_inverse=True)[1]
    if not labels.any():  # One cell, so single spectra are left out.
        labels = np.arange(len(labels))
    groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    conditions = {key: values for key, values in conditions.items() if np.ptp(values) > 0}
    sizes = range(0 if partial else len(conditions), len(conditions) + 1)
    shapes = _shapes(features, features)
    tuned = [
        _tune(shapes, soh_percent, groups, {key: conditions[key] for key in keys})
        for size in sizes
        for keys in combinations(conditions, size)
    ]
    farthest = np.where(labels[:, None] != labels, cdist(shapes, shapes), np.inf).min(axis=1).max()
    tunings = tuple(tuning for tuning, _ in tuned)
    model = Regression(frequency_hz, features, soh_percent, conditions, tunings, float(farthest))
    return model, soh_percent - tuned[-1][1]


def _tune(
    shapes: Floats, soh: Floats, groups: list[np.ndarray], conditions: dict[str, Floats]
) -> tuple[Tuning, Floats]:
    """The best settings, and their errors on groups left out.

    With A the inverse of the noisy kernel, those errors are A_gg^-1 (A y)_g and their covariance is
    A_gg^-1, so one eigendecomposition serves every group and every noise.
    """
    best = None
    for length, weight in product(LENGTHS, CONDITION_WEIGHTS if conditions else (0.0,)):
        places = _place(shapes, conditions, conditions, weight)
        sizes, vectors = np.linalg.eigh(_kernel(places, places, length))
        inverse_sizes = 1 / (sizes + np.array(NOISES)[:, None])
        pulls = inverse_sizes * (vectors.T @ (soh - soh.mean())) @ vectors.T
        errors, variances = np.empty_like(pulls), np.empty_like(pulls)
        for group in groups:
            covariance = np.linalg.inv(vectors[group] * inverse_sizes[:, None] @ vectors[group].T)
            errors[:, group] = np.einsum("nij,nj->ni", covariance, pulls[:, group])
            variances[:, group] = np.einsum("nii->ni", covariance)
        k = int(np.argmin(abs(errors).mean(axis=1)))
        if best is None or abs(errors[k]).mean() < abs(best[1]).mean():
            # A conformal quantile, for which a cell is one observation however many its spectra.
            level = min(1.0, COVERAGE * (1 + 1 / len(groups)))
            spread = float(np.quantile(abs(errors[k]) / np.sqrt(variances[k]), level))
            best = Tuning(tuple(conditions), length, weight, NOISES[k], spread), errors[k]
    assert best is not None
    return best


def _shapes(training: Floats, features: Floats) -> Floats:
    """Features on the training set's scale. arcsinh keeps a few huge arcs from setting it."""
    typical = np.maximum(np.median(abs(training), axis=0), 1e-9 * abs(training).max() + 1e-300)
    known, asked = np.arcsinh(training / typical), np.arcsinh(features / typical)
    spread = np.maximum(known.std(axis=0), 1e-6) * math.sqrt(known.shape[1])
    return np.asarray((asked - known.mean(axis=0)) / spread)


def _place(
    shapes: Floats, given: Mapping[str, Floats], training: Mapping[str, Floats], weight: float
) -> Floats:
    return np.column_stack([shapes, *(weight * given[key] / training[key].std() for key in given)])


def _kernel(a: Floats, b: Floats, length: float) -> Floats:
    distance = math.sqrt(3) / length * cdist(a, b)
    return np.asarray(1 + (1 + distance) * np.exp(-distance))  # The 1 frees the mean.
