"""A record of any length, cut down to what two small plots can show."""

from typing import NamedTuple

import numpy as np

from zburst.arrays import Floats
from zburst.record import Record

COLUMNS = 400
CLOSE_UP_SAMPLES = 120


class Waveform(NamedTuple):
    """Rows are current and voltage. Where samples were lost there is nan."""

    time_s: Floats
    lowest: Floats  # Of the samples in each column, so that no peak is lost.
    mean: Floats
    highest: Floats
    close_time_s: Floats
    close: Floats  # The samples themselves, around the largest step of the current.


def waveform_of(record: Record) -> Waveform:
    time, samples = record.time_s, np.array([record.current_a, record.voltage_v])
    edges = np.linspace(time[0], time[-1], min(COLUMNS, max(1, len(time) // 2)) + 1)
    column = np.searchsorted(edges[1:-1], time, side="right")
    used, starts, counts = np.unique(column, return_index=True, return_counts=True)
    lowest, mean, highest = np.full((3, 2, len(edges) - 1), np.nan)
    lowest[:, used] = np.minimum.reduceat(samples, starts, axis=1)
    mean[:, used] = np.add.reduceat(samples, starts, axis=1) / counts
    highest[:, used] = np.maximum.reduceat(samples, starts, axis=1)
    return Waveform((edges[:-1] + edges[1:]) / 2, lowest, mean, highest, *_close_up(time, samples))


def _close_up(time: Floats, samples: Floats) -> tuple[Floats, Floats]:
    step = int(np.argmax(abs(np.diff(samples[0], append=samples[0, -1]))))
    first = max(0, min(step - CLOSE_UP_SAMPLES // 2, len(time) - CLOSE_UP_SAMPLES))
    part = slice(first, first + CLOSE_UP_SAMPLES)
    time, samples = time[part], samples[:, part]
    intervals = np.diff(time)
    gaps = np.flatnonzero(intervals > 1.5 * intervals.min(initial=np.inf)) + 1
    return np.insert(time, gaps, time[gaps]), np.insert(samples, gaps, np.nan, axis=1)
