"""A burst with a third channel, the pack's own current sensor, whose response is learned."""

from dataclasses import replace

import numpy as np

from zburst.arrays import Floats
from zburst.bands import Bands, Drift, Quality, Sequence
from zburst.reference.burst import (
    LOW_LINES,
    band_ranges,
    estimate_lines,
    lines_of,
    require_excitation,
)
from zburst.reference.interpolation import excitation
from zburst.reference.load_lines import SensorLines
from zburst.reference.load_sensor import DELAY, NONLINEARITY, SensorFit
from zburst.reference.sequences import line_signs
from zburst.sensor import SensorReport, slopes


def _review(quality: Quality, fit: SensorFit, line: float) -> tuple[Quality, bool]:
    """The quality less what the sensor accounts for, and whether a load is still unseen."""
    seen = fit.low_load_power() / line
    excused = 4 * fit.lines.noise / line + NONLINEARITY * seen
    even, odd = (max(x**2 - excused, 0) for x in (quality.even_distortion, quality.odd_distortion))
    unseen = min(even, odd) > max(4 * quality.noise**2, 0.01**2, seen * 2.0**-12)
    return replace(quality, even_distortion=even**0.5, odd_distortion=odd**0.5), bool(unseen)


def estimate(
    voltage: Floats,
    current: Floats,
    sensor: Floats,
    sensor_step: float,
    sequence: Sequence,
    prime: int,
    samples_per_chip: int,
    periods: int,
    drift: Drift,
    tone_lines: range = range(0),
) -> tuple[Bands, SensorReport]:
    """The reference's answer for the voltage, the board's own current and the pack's sensor.

    ``sensor`` is in nominal amperes, and ``sensor_step`` is one of its codes.
    """
    signs = line_signs(sequence, prime)
    v, own, _ = three = np.array(
        [lines_of(x, periods, len(signs)) for x in (voltage, current, sensor)]
    )
    require_excitation(v, own, signs)
    period = len(voltage) // periods
    ranges = band_ranges(signs)
    low_lines = max(r[-1] for r in ranges if r[-1] <= LOW_LINES)
    of_one_code = sensor_step**2 / period / max(periods - 1, 1)
    played: Floats = (
        np.abs(excitation(own, signs, period // samples_per_chip, samples_per_chip)) ** 2
    )
    lines = SensorLines(three, signs, low_lines, period, of_one_code)
    fit = SensorFit(lines, signs != 0, played)

    mattered = any(group.weight for group in lines.groups)
    both = np.array([v, own + fit.load()])
    settings = (sequence, prime, samples_per_chip, periods, drift, tone_lines)
    bands = estimate_lines(both, *settings, own if mattered else None)
    quality, unseen = _review(bands.quality, fit, played[min(100, low_lines)])
    report = SensorReport(
        mattered,
        bool(fit.disagreed or unseen),
        fit.gain.value,
        fit.gain.precision**-0.5 if fit.learned else 1.0,
        *(x for estimate in fit.sensor[DELAY:] for x in (estimate.value, estimate.precision**-0.5)),
    )
    if not mattered:
        return bands, report
    if drift == "auto" and not report.disagreed:
        quality = replace(quality, load=0.0)
    by_delay, by_shape = slopes(2 * np.pi * bands.line / period, report.delay, report.shape)
    relative = np.hypot(abs(by_delay) * report.delay_sigma, abs(by_shape) * report.shape_sigma)
    relative = np.hypot(relative, report.gain_sigma / report.gain)
    exposed = abs(bands.impedance) * fit.shares(ranges)[-len(relative) :]
    return replace(bands, sigma=np.hypot(bands.sigma, relative * exposed), quality=quality), report
