"""Temperature from the shape of a spectrum, by Gaussian-process regression.

Cells are usually measured at a few set temperatures. A flexible model then learns to sort spectra
into those few, which scores well on them and is wrong in between. Arrhenius's law is the cure: the
logarithm of a resistance is a straight line in 1/T. So the features are logarithms, the target is
1/T, and the model also learns from blends: points on the line between two spectra of one cell, in
like states at neighbouring temperatures. Where the spectra have sigmas, each blend gets errors of
that size, so that the model does not lean on what a board cannot measure.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.constants import golden, zero_Celsius
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from zburst.analysis.learning.collection import FEW_CELLS
from zburst.analysis.learning.process import (
    Process,
    compressed,
    farthest_apart,
    groups_of,
    is_familiar,
    tune,
)
from zburst.arrays import Floats, Integers

KNEE = 0.1  # Of a feature's median size. Below it lies noise, which a logarithm would magnify.
LENGTHS = (1.5, 5.0)  # In units of the places' rms spread.
NOISES = (1e-2, 1e-1)  # No less, because a blend is only near the truth.
WHITENINGS = (1.0, 0.1)  # See _whitener.
TREND = 1.0  # The linear kernel's weight. It carries the estimate on past the training range.
SAME_K = 2.0  # Temperatures this close are one setting of the chamber.
BLENDS = 400  # About as many are made, since the cost grows as the cube,
BLENDS_A_PAIR = 8  # and no more than this between two spectra.
SIZE_MARGIN = 1.2  # How far the arcs may lie beyond the sizes trained on: about 4 K's worth.
# A few cells cannot show how cells differ, so their interval is at least that of Warwick's 24.
UNSEEN_CELL_K = 2.0
ROOM_K = zero_Celsius + 25


@dataclass(frozen=True, eq=False)
class Regression:
    """``blends`` are on the scale of the compressed ``features``."""

    frequency_hz: Floats
    features: Floats
    temperature_c: Floats
    blends: Floats
    blends_c: Floats
    whitening: float
    length: float
    noise: float
    spread: float
    farthest: float
    least_half_width_k: float

    def at(self, features: Floats) -> tuple[Floats, Floats]:
        """Each row's temperature, and the half width of its interval."""
        warmth, deviation = self._process.at(self._logs(features) @ self._whitener)
        return _celsius(warmth), np.maximum(self.spread * deviation, self.least_half_width_k)

    def is_familiar(self, features: Floats) -> bool:
        size, sizes = abs(features).mean(), abs(self.features).mean(axis=1)
        if not sizes.min() / SIZE_MARGIN <= size <= sizes.max() * SIZE_MARGIN:
            return False
        return is_familiar(self._logs(features), self._seen, self.farthest)

    def _logs(self, features: Floats) -> Floats:
        return compressed(self.features, features, KNEE)

    @cached_property
    def _seen(self) -> Floats:
        return np.vstack([self._logs(self.features), self.blends])

    @cached_property
    def _whitener(self) -> Floats:
        return _whitener(self._logs(self.features), self.whitening)

    @cached_property
    def _process(self) -> Process:
        warmth = _warmth(np.concatenate([self.temperature_c, self.blends_c]))
        return Process(self._seen @ self._whitener, warmth, self.length, self.noise, TREND)


def train_regression(
    frequency_hz: Floats, draws: Floats, temperature_c: Floats, cells: Sequence[str]
) -> tuple[Regression, Floats]:
    """The model, and its estimate of each spectrum with that cell left out.

    ``draws`` has, for each spectrum, its features and then those of its redrawings.
    """
    features = draws[:, 0]
    logs, warmth = compressed(features, features, KNEE), _warmth(temperature_c)
    matched = _pairs(logs, warmth, levels_of(temperature_c), np.array(cells))
    chosen, fractions = _blends(len(matched))
    pairs = matched[chosen]
    own = groups_of(cells)
    groups = np.concatenate([own, own[np.where(fractions < 0.5, *pairs.T)]])
    redrawn = draws[pairs[:, 0], 1 + np.arange(len(pairs)) % (draws.shape[1] - 1)]
    errors = compressed(features, redrawn, KNEE) - logs[pairs[:, 0]]
    bends = (fractions * (fractions - 1))[:, None] * _bends(logs, warmth, matched)[chosen]
    blends = _blended(logs, pairs, fractions) + bends + errors
    between = _blended(warmth, pairs, fractions)
    seen, values = np.vstack([logs, blends]), np.concatenate([warmth, between])
    trials = {
        whitening: tune(seen @ _whitener(logs, whitening), values, groups, LENGTHS, NOISES, TREND)
        for whitening in WHITENINGS
    }
    whitening, best = min(trials.items(), key=lambda item: item[1].mean_error)
    model = Regression(
        frequency_hz,
        features,
        temperature_c,
        blends,
        _celsius(between),
        whitening,
        best.length,
        best.noise,
        best.spread,
        farthest_apart(seen, groups),
        UNSEEN_CELL_K if len(set(cells)) < FEW_CELLS else 0.0,
    )
    return model, _celsius(warmth - best.errors[: len(warmth)])


def levels_of(temperature_c: Floats) -> Integers:
    """Which setting of the chamber each temperature belongs to, numbered up from 0."""
    starts: list[float] = []
    for value in np.unique(temperature_c):
        if not starts or value > starts[-1] + SAME_K:
            starts.append(value)
    return np.searchsorted(starts, temperature_c, side="right") - 1


def _pairs(logs: Floats, warmth: Floats, levels: Integers, cells: Floats) -> Integers:
    """Rows of one cell at neighbouring levels, matched by what temperature does not explain.

    That rest is the state of charge and the age, which nobody need tell us.
    """
    centred = warmth - warmth.mean()
    rest = logs - np.outer(centred, centred @ logs / (centred @ centred))
    pairs: list[tuple[int, int]] = []
    for cell in np.unique(cells):
        own = cells == cell
        rows = [np.flatnonzero(own & (levels == level)) for level in np.unique(levels[own])]
        for cold, warm in itertools.pairwise(rows):
            first, second = linear_sum_assignment(cdist(rest[cold], rest[warm], "sqeuclidean"))
            pairs += zip(cold[first], warm[second], strict=True)
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _blends(pair_count: int) -> tuple[Integers, Floats]:
    """Each blend's pair, and how far it lies from the first of the two to the second.

    Golden-ratio steps spread those fractions evenly, so that they form no new level to sort to.
    """
    count = min(BLENDS, BLENDS_A_PAIR * pair_count)
    steps = np.arange(count)
    return steps * pair_count // max(count, 1), (steps + 1) * golden % 1


def _bends(logs: Floats, warmth: Floats, pairs: Integers) -> Floats:
    """The curvature of each pair's line: that of a parabola through it and a neighbour's far end.

    An arc also moves along the band as it shrinks, so its features do not fall quite straight.
    """
    warmer, colder = dict(pairs.tolist()), dict(pairs[:, ::-1].tolist())
    bends = np.zeros((len(pairs), logs.shape[1]))
    for k, (cold, warm) in enumerate(pairs.tolist()):
        found = []
        for third in {colder.get(cold), warmer.get(warm)} - {None}:
            at = (warmth[third] - warmth[cold]) / (warmth[warm] - warmth[cold])
            if abs(at - 0.5) >= 1:  # A nearer one would magnify the noise.
                straight = logs[cold] + at * (logs[warm] - logs[cold])
                found.append((logs[third] - straight) / (at * (at - 1)))
        if found:
            bends[k] = np.mean(found, axis=0)
    return bends


def _blended(rows: Floats, pairs: Integers, fractions: Floats) -> Floats:
    first, second = rows[pairs[:, 0]], rows[pairs[:, 1]]
    return np.asarray(first + ((second - first).T * fractions).T)


def _whitener(logs: Floats, whitening: float) -> Floats:
    """A matrix that evens out the principal components, down to ``whitening`` times the largest.

    The largest is the arcs' overall size, which age and charge move as temperature does. The
    smaller ones tell the three apart.
    """
    sizes, vectors = np.linalg.eigh(logs.T @ logs)
    matrix = vectors / np.sqrt(abs(sizes) + whitening**2 * sizes[-1])
    return np.asarray(matrix / math.sqrt((logs @ matrix).var(axis=0).sum()))


def _warmth(temperature_c: Floats) -> Floats:
    """-1/T, scaled so that a step of 1 is a kelvin at room temperature."""
    return np.asarray(-(ROOM_K**2) / (temperature_c + zero_Celsius))


def _celsius(warmth: Floats) -> Floats:
    """A spectrum like no other can run 1/T through zero. It then reads twice the room's kelvins."""
    return np.asarray(-(ROOM_K**2) / np.minimum(warmth, -ROOM_K / 2) - zero_Celsius)
