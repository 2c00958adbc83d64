"""Where the pulses of a record are, each with the rest around it."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats, Integers
from zburst.errors import ZburstError
from zburst.record import Record

SMALLEST_PULSE = 0.02  # of the largest
RESTLESS = 0.06  # of a pulse: the mean current beside it, noise included
RIPPLE_CYCLE_S = 0.025
RIPPLE_MAX = 0.25  # of the largest pulse, from peak to peak: more would be restless anyway
RINGING_SAMPLES = 12  # on either side of a step that has passed an anti-aliasing filter
SHORT_REST = 1.5  # Pulses that are closer than this many of their lengths count as one.


@dataclass(frozen=True, eq=False)
class FoundPulse:
    """``record`` holds the rest before the pulse, the pulse, and the rest after it.

    Its samples ``on`` to ``off - 1`` are the pulse. ``on`` is 0 if the log begins with the pulse,
    and ``off`` is ``len(record)`` if it ends with it. ``amplitude_a`` counts from the rest current.
    """

    record: Record
    on: int
    off: int
    rest_current_a: float
    amplitude_a: float

    @property
    def start_s(self) -> float:
        return float(self.record.time_s[self.on])

    @property
    def duration_s(self) -> float:
        return float(self.record.time_s[min(self.off, len(self.record) - 1)]) - self.start_s


def find_pulses(record: Record) -> list[FoundPulse]:
    """Every pulse, in order, with repeated time stamps dropped.

    A rest ends at the next pulse or at a gap in the log. Of the rest between two pulses, the
    second gets the later half, in which the first has died down.
    """
    last_of_stamp = np.append(np.diff(record.time_s) > 0, True)
    time, current, voltage = (
        column[last_of_stamp] for column in (record.time_s, record.current_a, record.voltage_v)
    )
    rest_a, threshold_a = _rest_level(time, current)
    active = abs(current - rest_a) > threshold_a
    runs = _runs(time, active)
    gaps = _gaps(time)
    pulses = []
    for k, (on, off) in enumerate(runs):
        start = int(np.searchsorted(time, (time[runs[k - 1][1]] + time[on]) / 2)) if k else 0
        stop = max(runs[k + 1][0] - 1, off + 1) if k + 1 < len(runs) else len(time)
        breaks = gaps[time[gaps] - time[gaps - 1] > time[off - 1] - time[on]]
        start = int(breaks[breaks < on].max(initial=min(start, max(on - 1, 0))))
        stop = int(breaks[breaks > on].min(initial=stop))
        if stop - start > max(off - on, 8) and stop >= off:
            part = Record(
                time[start:stop], current[start:stop], voltage[start:stop], record.metadata
            )
            step = current[on:off] - rest_a
            high = step[abs(step) >= abs(step).max() / 2]
            amplitude = float(np.copysign(np.median(abs(high)), high[0]))
            pulse = FoundPulse(part, on - start, off - start, rest_a, amplitude)
            pulses += [pulse] if _rests(pulse) and not _is_ripple(pulse, active[on:off]) else []
    if not pulses:
        raise ZburstError(
            "The record holds no current pulse with a rest beside it. Check the current's column "
            "and the time range, or use --method passive for a load that never rests."
        )
    return pulses


def _rests(pulse: FoundPulse) -> bool:
    """The crests of a restless load are no pulses."""
    beside = np.delete(pulse.record.current_a, slice(pulse.on, pulse.off))
    return bool(np.mean(abs(beside - pulse.rest_current_a)) < RESTLESS * abs(pulse.amplitude_a))


def _is_ripple(pulse: FoundPulse, active: NDArray[np.bool_]) -> bool:
    """Whether it is many crests that were joined, with no more rest beside them than one cycle."""
    starts = np.flatnonzero(active[1:] & ~active[:-1])
    beside = len(pulse.record) - len(active)
    return bool(len(starts) > RINGING_SAMPLES and beside < 2 * np.median(np.diff(starts)))


def _ripple(time: Floats, current: Floats) -> float:
    """The current's usual swing, from peak to peak, within a cycle of the slowest ripple."""
    count = int(np.searchsorted(time, time[0] + RIPPLE_CYCLE_S))
    cycles = current[: len(current) // count * count].reshape(-1, count)
    return float(np.median(np.ptp(cycles, axis=1)))


def _rest_level(time: Floats, current: Floats) -> tuple[float, float]:
    """The current between pulses, and how far from it a pulse begins."""
    if len(time) < 3:
        return 0.0, np.inf
    noise = 1.05 * np.median(abs(np.diff(current)))  # the deviation, if it is Gaussian
    largest = abs(current - np.median(current)).max()
    ripple = min(_ripple(time, current), RIPPLE_MAX * largest)
    threshold = float(max(7 * noise, ripple, SMALLEST_PULSE * largest))
    if min(abs(current[0]), abs(current[-1])) <= threshold:
        return float(np.median(current[abs(current) <= threshold])), threshold
    order = np.argsort(current)
    dwell = np.cumsum(np.gradient(time)[order])
    return float(current[order[np.searchsorted(dwell, dwell[-1] / 2)]]), threshold


def _runs(time: Floats, active: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first sample of each pulse, and the first after it."""
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False)).reshape(-1, 2).tolist()
    runs = [(on, off) for on, off in edges[:1]]
    for (on, off), (next_on, next_off) in itertools.pairwise(edges):
        shorter_s = min(time[off] - time[on], time[next_off - 1] - time[next_on])
        rest_s = time[next_on] - time[off]
        ringing = next_on - off <= RINGING_SAMPLES and min(off - on, next_off - next_on) <= 3
        if rest_s <= SHORT_REST * shorter_s or ringing or next_on - off <= 2:
            runs[-1] = (runs[-1][0], next_off)
        else:
            runs.append((next_on, next_off))
    return runs


def _gaps(time: Floats) -> Integers:
    """The samples that follow a hole in the log, as opposed to a change of its rate."""
    step = np.pad(np.diff(time), 3)
    around = np.max([np.roll(step, shift) for shift in (-3, -2, -1, 1, 2, 3)], axis=0)
    return np.flatnonzero(step > 10 * around) - 2
