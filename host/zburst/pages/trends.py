"""What changes over a series of spectra, and the time along which it does."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from zburst.analysis.measures import noted
from zburst.arrays import Floats
from zburst.plots.spectrum import HERTZ, spectrum_unit
from zburst.provenance import elapsed_s
from zburst.spectrum import Spectrum

Item = TypeVar("Item")

FOLLOWED_HZ = (1000.0, 10.0, 1.0)  # Roughly: ohmic, with the films, with charge transfer too.
# By metadata key: the label, and the least span of an axis, so that noise does not fill it.
CONDITIONS = {
    "cell_voltage_v": ("Voltage (V)", 0.01),
    "dc_current_a": ("Current (A)", 0.1),
    "temperature_c": ("Temperature (°C)", 2.0),
    "inner_temperature_c": ("Inner temperature, from impedance (°C)", 2.0),
}
TIME_UNITS = {"d": 86400.0, "h": 3600.0, "min": 60.0, "s": 1.0}


class Course(NamedTuple):
    """A value for each spectrum, or nan where it has none."""

    label: str
    values: Floats
    sigma: Floats | None = None
    least_span: float = 0.0


class Timeline(NamedTuple):
    label: str
    values: Floats

    def at(self, places: Sequence[int]) -> "Timeline":
        return Timeline(self.label, self.values[list(places)])


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """All of them, or ``most`` at even steps from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[k] for k in places]


def timeline(spectra: Sequence[Spectrum]) -> Timeline:
    """Time since the first spectrum, or their numbers if some have no time or it does not rise."""
    elapsed = elapsed_s(spectra)
    if elapsed is None or not (np.diff(elapsed) > 0).all():
        return Timeline("Spectrum", np.arange(1, len(spectra) + 1, dtype=np.float64))
    unit = next((unit for unit, size in TIME_UNITS.items() if elapsed[-1] >= 3 * size), "s")
    return Timeline(f"Time since the first spectrum ({unit})", elapsed / TIME_UNITS[unit])


def resistances(spectra: Sequence[Spectrum]) -> list[Course]:
    """Re Z at the last spectrum's points nearest to FOLLOWED_HZ, interpolated in the others."""
    ohms, unit = spectrum_unit(spectra[-1])
    courses = []
    for hz in followed_hz(spectra[-1]):
        values, sigma = np.transpose([resistance_at(spectrum, hz) for spectrum in spectra]) / ohms
        courses.append(Course(f"Re Z at {hertz(hz)} ({unit})", values, sigma))
    return courses


def followed_hz(spectrum: Spectrum) -> list[float]:
    frequency = spectrum.frequency_hz
    nearest = (frequency[np.argmin(abs(np.log(frequency / hz)))] for hz in FOLLOWED_HZ)
    return list(dict.fromkeys(map(float, nearest)))


def resistance_at(spectrum: Spectrum, hz: float) -> tuple[float, float]:
    """Re Z and the point's whole sigma, each nan if unknown. Nothing is extrapolated."""
    distance = np.log(spectrum.frequency_hz / hz)
    if distance[0] > 0.01 or distance[-1] < -0.01:
        return math.nan, math.nan
    sigmas = spectrum.whole_sigma_ohm
    sigma = math.nan if sigmas is None else np.interp(0, distance, sigmas)
    return float(np.interp(0, distance, spectrum.impedance_ohm.real)), float(sigma)


def hertz(value: float) -> str:
    return HERTZ(float(f"{value:.3g}"))


def conditions(spectra: Sequence[Spectrum]) -> list[Course]:
    """The cell just before each burst, as far as the metadata tell."""
    courses = (
        Course(label, _noted(spectra, key), least_span=span)
        for key, (label, span) in CONDITIONS.items()
    )
    return [course for course in courses if np.isfinite(course.values).any()]


def _noted(spectra: Sequence[Spectrum], key: str) -> Floats:
    return np.array([noted(spectrum, key) for spectrum in spectra])
