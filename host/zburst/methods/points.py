"""From a method's raw points to a spectrum that holds only what its data supports."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from zburst.arrays import Complexes
from zburst.errors import ZburstError
from zburst.spectrum import MADE_BY, Spectrum
from zburst.warning_codes import Coded

BANDS_PER_DECADE = 10
SIGMA_MAX = 0.1  # of |Z|: a point that is known less well is left out
SIGMA_FLOOR = 2e-4  # of |Z|, for what no method can see in its own data
SAME_FREQUENCY = 0.002  # of it: two estimates that near are of one tone
LAG_MIN_RAD = 0.08  # at the top frequency; a cell's own phase may fall by less
LAG_MAX_SAMPLES = 3  # Anything slower is resolved, and so is the cell's.
LAG_SPAN = 3  # The lag is judged over the top half decade, a factor of about this.
ALIASING = 0.05  # of |Z| at the sampling rate, in proportion below it
LEAD_MATTERS = 0.005  # of |Z|: an unknown moment of the steps that costs less gets no warning
LEAD_SIGMA = 1 / 3  # of an interval, so that two sigmas cover either end of it
ROUNDING = 1.01  # A frequency this near a limit is within it.
LOAD_MOVED = Coded(
    "load-moved",
    "The load moved during the measurement, or the cell drifted unevenly, and the uncertainties "
    "were raised to allow for that. Measure under a steadier load, or use a burst.",
)


class Point(NamedTuple):
    frequency_hz: float
    impedance_ohm: complex
    sigma_ohm: float

    @property
    def relative_sigma(self) -> float:
        """The uncertainty as a fraction of the impedance."""
        return self.sigma_ohm / abs(self.impedance_ohm) if self.impedance_ohm else math.inf

    def blurred(self, *more_ohm: float) -> "Point":
        """This point with further, independent uncertainties."""
        return self._replace(sigma_ohm=math.hypot(self.sigma_ohm, *more_ohm))


def check_band(low_hz: float | None, high_hz: float | None) -> tuple[float, float]:
    """The band that was asked for, open where it was not."""
    low, high = low_hz or 0.0, math.inf if high_hz is None else high_hz
    if not 0 <= low <= high or high == 0 or low == math.inf:
        raise ZburstError("Frequencies must be positive, and the lowest not above the highest.")
    return low, high


def check_lead(step_lead: float | None) -> None:
    if step_lead is not None and not 0 <= step_lead <= 1:
        raise ZburstError(f"The step's lead is 0 to 1 sampling intervals, not {step_lead:g}.")


def log_bands(low_hz: float, high_hz: float) -> list[tuple[float, float]]:
    """The edges of the bands, centred on 10^(n/10), whose centres lie in a range."""
    first = math.ceil(BANDS_PER_DECADE * math.log10(low_hz) - 1e-6)
    last = math.floor(BANDS_PER_DECADE * math.log10(high_hz) + 1e-6)
    return [
        (10 ** ((n - 0.5) / BANDS_PER_DECADE), 10 ** ((n + 0.5) / BANDS_PER_DECADE))
        for n in range(first, last + 1)
    ]


def aliasing_ohm(point: Point, interval_s: float) -> float:
    """What steps that were sampled without a filter may cost: 0.5 % at a tenth of the rate."""
    return ALIASING * abs(point.impedance_ohm) * point.frequency_hz * interval_s


def stepped(point: Point, interval_s: float, timing_sigma: float = 0.5) -> Point:
    """A point from a current that steps. Where the edges fall between the samples is unsure by
    ``timing_sigma`` intervals, and shifts the reactive part."""
    turn = 2 * np.pi * point.frequency_hz * interval_s * timing_sigma
    return point.blurred(aliasing_ohm(point, interval_s), abs(point.impedance_ohm.imag) * turn)


def merged(points: Iterable[Point]) -> list[Point]:
    """By rising frequency, with the points at one frequency averaged by their weights."""
    groups: list[list[Point]] = []
    for point in sorted(points, key=lambda point: point.frequency_hz):
        if groups and point.frequency_hz < groups[-1][0].frequency_hz * (1 + SAME_FREQUENCY):
            groups[-1].append(point)
        else:
            groups.append([point])
    return [_mean(group) if group[1:] else group[0] for group in groups]


def _mean(points: list[Point]) -> Point:
    frequency, impedance, sigma = map(np.array, zip(*points, strict=True))
    weights = 1 / (sigma**2 + (SIGMA_FLOOR * abs(impedance)) ** 2)
    return Point(
        float(np.average(frequency, weights=weights)),
        complex(np.average(impedance, weights=weights)),
        float(weights.sum() ** -0.5),
    )


def supported(points: Iterable[Point], sigma_max: float = SIGMA_MAX) -> list[Point]:
    return merged(point for point in points if point.relative_sigma <= sigma_max)


def into_the_cell(impedance: Complexes) -> tuple[Complexes, list[Coded]]:
    """The impedance for a current that is positive into the cell, and warnings about its sign."""
    warnings = []
    if np.median(impedance.real) < 0:
        impedance = -impedance
        warnings.append(
            Coded(
                "current-sign-turned",
                "The current was positive out of the cell, so its sign was turned.",
            )
        )
    if negative := np.count_nonzero(impedance.real < 0):
        warnings.append(
            Coded(
                "negative-resistance",
                f"The resistance is negative at {negative} of {len(impedance)} frequencies, which "
                "no cell's is. The cell changed or left its linear range, or noise or a delay "
                "between the channels outweighs it there. Do not use those points.",
            )
        )
    return impedance, warnings


def spectrum_of(
    points: list[Point], metadata: Mapping[str, str], warnings: Iterable[Coded] = ()
) -> Spectrum:
    if not points:
        raise ZburstError(
            f"No frequency is known to {SIGMA_MAX:.0%}: the voltage does not follow the current "
            "clearly enough. Check the leads or the columns, or raise the amplitude."
        )
    frequency, impedance, sigma = map(np.array, zip(*points, strict=True))
    impedance, turned = into_the_cell(impedance)
    sigma = np.hypot(sigma, SIGMA_FLOOR * abs(impedance))
    sigma = np.maximum(sigma, -impedance.real)  # A negative resistance is wrong by that at least.
    return Spectrum(frequency, impedance, sigma, {**metadata, **MADE_BY}, (*warnings, *turned))


def widen_for_lag(
    points: list[Point], interval_s: float, proven_s: float = 0.0
) -> tuple[list[Point], list[Coded]]:
    """The points that remain, and a warning, if the top of a spectrum looks like a short delay.

    Loggers often read the voltage a fraction of a sample late. That cannot be told from a process
    in the cell that is as fast as the sampling, and either way the upper points are uncertain.
    ``proven_s`` of the delay is known to be the logger's, and is taken out.
    """
    top = [point for point in points if point.frequency_hz >= points[-1].frequency_hz / LAG_SPAN]
    if len(top) < 3:
        return points, []
    frequency, impedance, _ = map(np.array, zip(*top, strict=True))
    radians_per_hz = -np.polyfit(frequency, np.angle(impedance / impedance[0]), 1)[0]
    delay_s = radians_per_hz / (2 * np.pi)
    if radians_per_hz * frequency[-1] < LAG_MIN_RAD or delay_s > LAG_MAX_SAMPLES * interval_s:
        return points, []
    points = [p.blurred(abs(p.impedance_ohm) * p.frequency_hz * radians_per_hz) for p in points]
    proven_s = min(proven_s, delay_s)
    points = [Point(hz, z * np.exp(2j * np.pi * hz * proven_s), sigma) for hz, z, sigma in points]
    mended = f" No cell can cause {1e3 * proven_s:.2g} ms of it, so that much was taken out."
    return supported(points), [
        Coded(
            "possible-lag",
            f"The voltage seems to lag the current by {float(f'{1e3 * delay_s:.2g}'):g} ms, which "
            "limits the upper frequencies. If that is the logger's doing, give --voltage-delay; if "
            f"not, sample faster.{mended if proven_s else ''}",
        )
    ]
