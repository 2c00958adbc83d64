"""What a record's sampling can carry, and its samples on an even grid."""

import numpy as np
from scipy.interpolate import make_interp_spline

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.record import Record

# The highest frequency of a broadband signal, as a fraction of the sampling rate.
FILTERED_TOP = 1 / 3
UNFILTERED_TOP = 0.1
TONE_TOP = 0.4  # A sine has nothing that could alias.


def is_filtered(record: Record) -> bool:
    """Whether the samples are known to have passed an anti-aliasing filter, as a board's have."""
    return "board" in record.metadata


def top_fraction(record: Record) -> float:
    return FILTERED_TOP if is_filtered(record) else UNFILTERED_TOP


def usual_interval(time: Floats) -> float:
    """The mean of the intervals near the median, so that jitter and rounding average out."""
    stride = max(1, len(time) // 200_000)
    steps = time[1::stride] - time[:-1:stride]
    if not steps.any():
        raise ZburstError("Time stands still in this record. Give its rate with --sample-rate.")
    median = np.quantile(steps[steps > 0], 0.5, method="lower")
    return float(steps[abs(steps - median) <= median / 2].mean())


def white_noise(samples: Floats) -> float:
    """The deviation of the noise on a signal that is smooth for the most part."""
    return float(np.median(abs(np.diff(samples, 2))) / 0.6745 / np.sqrt(6))


class Averager:
    """Means over any intervals of current and voltage, joined by straight lines.

    Both are counted from their first sample, and time must rise strictly.
    """

    def __init__(self, time: Floats, current: Floats, voltage: Floats) -> None:
        self._origin_s = time[0]
        signals = np.stack([current - current[0], voltage - voltage[0]], axis=1)
        # Each channel holds its last value for a while beyond either end.
        margin = time[-1] - time[0]
        knots = np.concatenate([[-margin], time - time[0], [2 * margin]])
        lines = make_interp_spline(knots, np.pad(signals, ((1, 1), (0, 0)), "edge"), k=1)
        self._integral = lines.antiderivative()

    def means(self, start_s: float, step_s: float, count: int) -> Floats:
        """Two rows, current and voltage, of ``count`` intervals that follow one another."""
        edges = start_s - self._origin_s + step_s * np.arange(count + 1)
        return np.asarray(np.diff(self._integral(edges), axis=0).T / step_s)
