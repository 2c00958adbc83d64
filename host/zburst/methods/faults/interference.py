"""Hum or ripple at the very frequency of a point, where the point's own data cannot show it."""

import math

import numpy as np
from scipy import fft, signal

from zburst.arrays import Floats
from zburst.core._native import lib
from zburst.methods.points import Point
from zburst.methods.sampling import Averager
from zburst.record import Record
from zburst.warning_codes import Coded

PROBES_MIN = 3  # for a median that one disturbed probe does not move
PROBES_MAX = 15  # More would only take longer.
PROBE_CYCLES = 20  # The window then reaches a tenth of the frequency to either side,
PROBE_CYCLES_MIN = 4  # and at this length it still keeps the drift out.
SAMPLES_PER_CYCLE = 16  # Their averaging takes under 2 % off a tone within reach.
PADDING = 4  # lines to the probe's resolution, so that a tone between two loses under 1 %
ABOVE = 1.1  # times the highest tone's frequency: a point so near may still hold its skirt
REACH = 0.5  # of the frequency. From there on, the lines between the harmonics show a tone.
FLOOR = 0.25  # the quantile over frequency that is taken as the noise, clear of a wide tone
NOISE_PEAK = 4.0  # times that floor, which noise alone does not reach
BEND = 2.0  # |Z''| = |Z'| against ln f for one relaxation or an inductor. Twice that allows a sum.
UNSHARED = 0.5  # of a gain's error: each harmonic sweeps other codes of the converter
SIGMAS = 3.0  # of three points' noise, which a spectrum of a hundred points does not reach


def _may_be_hit(point: Point) -> bool:
    return bool(
        lib.ZB_TONE_MIN_HZ / (1 + REACH) <= point.frequency_hz <= ABOVE * lib.ZB_TONE_MAX_HZ
    )


def stray_voltage(record: Record, point: Point, start_s: float, length_s: float) -> float:
    """The peak volts that a steady tone adds to a point, which was measured over that time.

    A tone goes on while other steps play, and there it is what V - Z I holds near the frequency.
    The median over several places leaves out those where a step or its edge does the same.
    """
    if not _may_be_hit(point):
        return 0.0
    hz = point.frequency_hz
    starts, probe_s = _probes(record, hz, start_s, length_s)
    if not starts:
        return 0.0
    count = round(SAMPLES_PER_CYCLE * hz * probe_s)
    window = signal.get_window("hann", count)
    offsets = fft.fftfreq(PADDING * count, probe_s / count) - hz
    near = abs(offsets) <= REACH * hz
    peaks = []
    for probe_start_s in starts:
        first, stop = np.searchsorted(record.time_s, [probe_start_s, probe_start_s + probe_s])
        part = slice(max(first - 1, 0), stop + 1)
        averager = Averager(record.time_s[part], record.current_a[part], record.voltage_v[part])
        current, voltage = averager.means(probe_start_s, probe_s / count, count)
        rest = signal.detrend(voltage - point.impedance_ohm * current)
        peaks.append(2 * abs(fft.fft(rest * window, PADDING * count)[near]) / window.sum())
    volts = np.median(peaks, axis=0)
    tones = signal.find_peaks(volts, NOISE_PEAK * np.quantile(volts, FLOOR))[0]
    # The envelope of a sinc, for a tone that may be one line nearer.
    cycles = np.maximum(abs(offsets[near][tones]) - 1 / (PADDING * probe_s), 0) * length_s
    return float(np.linalg.norm(volts[tones] / np.maximum(1, np.pi * cycles)))


def _probes(
    record: Record, hz: float, start_s: float, length_s: float
) -> tuple[list[float], float]:
    """Where the probes begin, spread over the rest of the record, and how long they are."""
    before_s, after_s = start_s - record.time_s[0], record.time_s[-1] - start_s - length_s
    probe_s = min(PROBE_CYCLES / hz, (before_s + after_s) / (PROBES_MIN + 1))
    if probe_s * hz < PROBE_CYCLES_MIN:
        return [], 0.0
    spacing_s = max(probe_s, (before_s + after_s) / PROBES_MAX)
    earlier = start_s - np.arange(probe_s, before_s, spacing_s)
    later = start_s + length_s + np.arange(0, after_s - probe_s, spacing_s)
    return [*earlier, *later], probe_s


def widen_outliers(points: list[Point], shared: float = 0.0) -> tuple[list[Point], list[Coded]]:
    """The points, by rising frequency, and a warning if one lies off the curve of its neighbours.

    No cell's spectrum has a spike, so such a point's distance from the curve joins its sigma.
    The first and last point cannot be judged, nor an error smaller than the curve's own bend.
    ``shared`` is the sigma of the converters' gain.
    """
    smooth, hit = list(points), []
    while (excess := _excesses(smooth, shared)).max(initial=0) > 1:
        # A spike bends its neighbours' chords too. It is the one without which all is smoothest.
        worst = 1 + int(excess.argmax())
        suspects = range(max(worst - 1, 1), min(worst + 2, len(smooth) - 1))
        n = min(suspects, key=lambda n: sum(_excesses(smooth[:n] + smooth[n + 1 :], shared) ** 2))
        hit.append(smooth[n].blurred(_off_chord(*smooth[n - 1 : n + 2])[0]))
        del smooth[n]
    if not hit:
        return points, []
    hit_hz = sorted(point.frequency_hz for point in hit)
    return sorted(smooth + hit, key=lambda point: point.frequency_hz), [
        Coded(
            "spike",
            f"The spectrum has a spike at {', '.join(f'{hz:.4g}' for hz in hit_hz)} Hz, as "
            "hum or ripple would cause, so the uncertainty there was raised. Twist the leads, or "
            "let the current sensor see the cell's whole current.",
        )
    ]


def _excesses(points: list[Point], shared: float) -> Floats:
    """Each inner point's distance from the chord of its neighbours, over what is possible."""
    excesses = []
    for below, point, above in zip(points, points[1:], points[2:], strict=False):
        distance, possible = _off_chord(below, point, above)
        possible += SIGMAS * UNSHARED * shared * abs(point.impedance_ohm)
        excesses.append(distance / possible if _may_be_hit(point) and possible else 0.0)
    return np.array(excesses)


def _off_chord(below: Point, point: Point, above: Point) -> tuple[float, float]:
    """In ohms: a point's distance from the chord, and the most that bending and noise explain."""
    down = math.log(point.frequency_hz / below.frequency_hz)
    up = math.log(above.frequency_hz / point.frequency_hz)
    slope = (above.impedance_ohm - below.impedance_ohm) / (down + up)
    distance = abs(point.impedance_ohm - below.impedance_ohm - slope * down)
    noise = math.hypot(below.sigma_ohm, point.sigma_ohm, above.sigma_ohm)
    return distance, BEND * abs(slope) * down * up / 2 + SIGMAS * noise
