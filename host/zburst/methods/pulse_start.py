"""A log that begins under the pulse: what came before its first sample.

The end of a pulse is its start with the sign turned, so the end can tell what the start hides.
"""

import dataclasses
import math

import numpy as np

from zburst.arrays import Floats
from zburst.methods.pulse_finder import FoundPulse
from zburst.methods.sampling import usual_interval, white_noise
from zburst.record import Record

PLATEAU_SAMPLES = 20
MIRRORED_SAMPLES = 50
NOISE_GAINS = (4, 12)  # of continuing the plateau as a parabola, and as a cubic

RETURNS = (
    "The record begins with the pulse, so the cell is taken to end at the voltage it began "
    "with. On a real cell that spoils the lowest frequencies: record some rest first."
)
MIRRORED = (
    "The record begins with the pulse, so the voltage before it was inferred from the pulse's "
    "end. That holds for a linear cell at rest: record some rest first to be sure."
)
INTERRUPTED = (
    "The record begins under load, so only the end of that load is used, and the cell is taken "
    "to have settled under it. Record some rest first to be sure."
)


def with_start(pulse: FoundPulse) -> tuple[FoundPulse, float, list[str]]:
    """The pulse with a sample before it, that sample's uncertainty in volts, and any warning.

    Sundaresan's records return to the voltage they came from. Then the first sample lies as far
    from that voltage as the pulse's end jumps. If the log begins inside a pulse, only the end is
    a clean step.
    """
    if pulse.on > 0:
        return pulse, 0.0, []
    voltage, off = pulse.record.voltage_v, pulse.off
    rest = voltage[off:] if off < len(voltage) else voltage[:1]
    final_v = float(rest[len(rest) * 9 // 10 :].mean())
    if off == len(voltage):
        return _after_rest(pulse, final_v), 0.0, [RETURNS]
    mirrored = _mirrored_start(pulse)
    if mirrored and abs(mirrored[0] - final_v) > 3 * mirrored[1]:
        return _after_rest(pulse, mirrored[0]), mirrored[1], [MIRRORED]
    jump = _jump(voltage, off)
    returns = abs(voltage[0] + jump - final_v) < max(0.01 * abs(jump), 10 * white_noise(voltage))
    if returns or mirrored or off < PLATEAU_SAMPLES or _is_cut_at_onset(pulse, final_v):
        return _after_rest(pulse, final_v), 0.0, [RETURNS]
    return _interruption(pulse), 0.0, [INTERRUPTED]


def _jump(voltage: Floats, off: int) -> float:
    """Of the first sample after the pulse, from where the pulse would have taken it."""
    slope, falls = voltage[off - 1] - voltage[max(off - 2, 0)], np.diff(voltage[off : off + 3])
    if len(falls) == 2 and falls[0]:  # The slope fades as the relaxation does.
        slope *= np.clip(falls[1] / falls[0], 0.5, 1)
    return float(voltage[off] - voltage[off - 1] - slope)


def _mirrored_start(pulse: FoundPulse) -> tuple[float, float] | None:
    """The voltage before the log and its uncertainty, if the log's start mirrors the pulse's end.

    The samples after the two edges add up to that voltage and the plateau's continuation.
    """
    time, voltage, off = pulse.record.time_s, pulse.record.voltage_v, pulse.off
    count = min(max(off // 8, 4), MIRRORED_SAMPLES)
    if off < PLATEAU_SAMPLES or off + count > len(time):
        return None
    steps = np.r_[np.diff(time[:count]), np.diff(time[off - 2 * count : off + count])]
    if np.ptp(steps) > 0.2 * usual_interval(time[:count]):
        return None
    relaxing = [voltage[off : off + count] - _continued(voltage[:off], count, n) for n in (2, 3, 4)]
    starts = voltage[:count] + np.array(relaxing)
    noise, rise = white_noise(voltage), np.gradient(voltage[: count + 1], edge_order=2)[:count]
    # The two edges may fall differently between the samples, by up to one interval's rise.
    if np.ptp(starts[0]) >= min(abs(rise[0]) + 8 * noise, np.ptp(relaxing[0]) / 3):
        return None
    # Either that shift is fitted, or the later samples are taken, where it matters least.
    fitting = np.linalg.pinv(np.column_stack([rise, np.ones(count)]))[1]
    later = (np.arange(count) >= count // 2) / (count - count // 2)
    guesses = []
    for weights in (fitting, later):
        by_degree = starts[0, 0] + (starts - starts[0, 0]) @ weights
        for n, gain in enumerate(NOISE_GAINS):
            errors = by_degree[n + 1] - by_degree[n], gain * noise * np.linalg.norm(weights)
            guesses.append((float(by_degree[n]), math.hypot(weights @ rise / 2, *errors)))
    return min(guesses, key=lambda guess: guess[1])


def _continued(plateau: Floats, count: int, degree: int) -> Floats:
    fit = np.polyfit(np.arange(-2 * count, 0), plateau[-2 * count :] - plateau[-1], degree)
    return np.asarray(plateau[-1] + np.polyval(fit, np.arange(count)))


def _is_cut_at_onset(pulse: FoundPulse, start_v: float) -> bool:
    """Whether the first sample is at the very onset, while the end falls between two samples.

    A simulation that joins its samples by straight lines is like that. An inverse FFT only looks
    it, and gives itself away by ringing at the record's end.
    """
    voltage, off = pulse.record.voltage_v, pulse.off
    if not 2 <= off < len(voltage):
        return False
    rise, noise = voltage[1] - voltage[0], white_noise(voltage)
    missing = start_v - voltage[0] - _jump(voltage, off)
    rings = abs(np.diff(voltage[-3:], 2)[0]) > 10 * noise + abs(rise) / 50
    return bool(abs(missing - rise / 2) + 3 * noise < abs(rise) / 4 and not rings)


def _after_rest(pulse: FoundPulse, start_v: float) -> FoundPulse:
    record = pulse.record
    time = np.insert(record.time_s, 0, 2 * record.time_s[0] - record.time_s[1])
    current = np.insert(record.current_a, 0, pulse.rest_current_a)
    voltage = np.insert(record.voltage_v, 0, start_v)
    if _is_cut_at_onset(pulse, start_v):  # The first sample then stands for half an interval.
        current[1] = (current[0] + current[1]) / 2
        voltage[1] = (voltage[0] + voltage[1]) / 2 + (voltage[2] - voltage[1]) / 4
    record = Record(time, current, voltage, record.metadata)
    return dataclasses.replace(pulse, record=record, on=1, off=pulse.off + 1)


def _interruption(pulse: FoundPulse) -> FoundPulse:
    record, half = pulse.record, slice(pulse.off // 2, None)
    columns = record.time_s[half], record.current_a[half], record.voltage_v[half]
    later, level_a = Record(*columns, record.metadata), pulse.rest_current_a + pulse.amplitude_a
    return FoundPulse(later, pulse.off - half.start, len(later), level_a, -pulse.amplitude_a)
