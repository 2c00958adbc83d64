"""A spectrum as the analyses see it: points with weights, and residuals against a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from zburst.arrays import Complexes, Floats
from zburst.errors import ZburstError
from zburst.spectrum import Spectrum

Band = tuple[float, float]

# No instrument is better than this fraction of |Z|, which limits the weight of any one point.
SIGMA_FLOOR = 1e-4
# A sweep has tens of points, and a burst's lines number thousands. A DRT of this many takes 1 GB.
MOST_POINTS = 50_000


@dataclass(frozen=True, eq=False)
class Points:
    """``weight`` is 1/sigma where ``stated``, and otherwise 1/|Z|.

    So no analysis depends on whether a cell has ohms or microhms.
    """

    frequency_hz: Floats
    z: Complexes
    weight: Floats
    stated: bool
    metadata: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.z)

    @property
    def omega(self) -> Floats:
        return 2 * np.pi * self.frequency_hz

    @property
    def decades(self) -> float:
        return float(np.log10(self.frequency_hz[-1] / self.frequency_hz[0]))

    @cached_property
    def target(self) -> Floats:
        return self.rows(self.z)

    def rows(self, values: Complexes) -> Floats:
        """Weighted real parts above weighted imaginary parts, for one column or for many."""
        weighted = (values.T * self.weight).T
        return np.concatenate([weighted.real, weighted.imag])

    def variance_of(self, fraction: float) -> float:
        """The variance of a typical row whose point is off by this fraction of |Z|."""
        return float(np.median(fraction * abs(self.z) * self.weight) ** 2 / 2)

    def take(self, chosen: Any) -> "Points":
        frequency, z, weight = self.frequency_hz[chosen], self.z[chosen], self.weight[chosen]
        return replace(self, frequency_hz=frequency, z=z, weight=weight)


def points_of(spectrum: Spectrum, band_hz: Band | None, *, fewest: int, purpose: str) -> Points:
    frequency, z, sigma = spectrum.frequency_hz, spectrum.impedance_ohm, spectrum.sigma_ohm
    low, high = band_hz or (0.0, np.inf)
    inside = (frequency >= low) & (frequency <= high)
    where = f" from {low:g} to {high:g} Hz" if band_hz else ""
    if (count := int(inside.sum())) > MOST_POINTS:
        raise ZburstError(
            f"{purpose} takes at most {MOST_POINTS:,} points, and the spectrum has {count:,}"
            f"{where}. Use a narrower band, or average neighbouring points."
        )
    if (count := len(np.unique(frequency[inside]))) < fewest:
        raise ZburstError(
            f"{purpose} needs at least {fewest} frequencies, and the spectrum has {count}{where}. "
            "Use a wider band or more points."
        )
    frequency, z = frequency[inside], z[inside]
    if not z.all():
        raise ZburstError(
            f"The impedance is zero at {frequency[z == 0][0]:g} Hz, which no cell's is. "
            "Remove that point."
        )
    if sigma is None or not sigma.any():
        return Points(frequency, z, 1 / abs(z), stated=False, metadata=spectrum.metadata)
    weight = 1 / np.maximum(sigma[inside], SIGMA_FLOOR * abs(z))
    return Points(frequency, z, weight, stated=True, metadata=spectrum.metadata)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The points that were analysed, and a model's impedance at each, with the spectrum's notes."""

    frequency_hz: Floats
    impedance_ohm: Complexes
    model_ohm: Complexes
    metadata: Mapping[str, str] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def residual_percent(self) -> Complexes:
        """100 (Z - Z_model) / |Z| at each frequency."""
        return 100 * (self.impedance_ohm - self.model_ohm) / abs(self.impedance_ohm)

    @property
    def rms_residual_percent(self) -> float:
        return float(np.sqrt(np.mean(abs(self.residual_percent) ** 2)))

    @property
    def max_residual_percent(self) -> float:
        return float(abs(self.residual_percent).max())


def misfit_percent(points: Points, model: Complexes) -> float:
    """The rms relative residual, in which a point with a large sigma counts for little."""
    trust = points.weight * abs(points.z)
    trust = np.minimum(trust, np.median(trust))
    return float(100 * np.linalg.norm(trust * (1 - model / points.z)) / np.linalg.norm(trust))
