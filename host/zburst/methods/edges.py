"""What the edges in a load's current tell about its record. Signals are two even rows."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zburst.arrays import Floats

TAPS_BEFORE = 2
TAPS_AFTER = 10
SAMPLES_MAX = 10_000
TAP_DOUBT = 0.05  # of the largest tap
JUMP = 4  # A change is a jump if its square is this many times its four neighbours' together.
SMOOTH = 1e-4  # of the largest singular value: below it, the current cannot tell taps apart


def is_switched(current: Floats) -> bool:
    """Whether most of the current's change comes in jumps from one sample to the next."""
    change = np.diff(current) ** 2
    around = change[:-4] + change[1:-3] + change[3:-1] + change[4:]
    return bool(change[2:-2][change[2:-2] > JUMP * around].sum() > change.sum() / 2)


def proven_lag(signals: Floats) -> float:
    """The least delay of the voltage, in samples, that leaves a response a cell could have.

    A cell's step response is a sum of relaxations, so it rises ever more slowly, and ever less so.
    Followed back along the exponential through its steepest samples, it therefore reaches zero no
    later than the true one. That may be up to half a sample before the current shows the step.
    """
    taps, doubt = _rises(signals[:, :SAMPLES_MAX])
    peak = int(np.argmax(abs(taps[:-1])))
    if peak <= TAPS_BEFORE or doubt >= TAP_DOUBT * abs(taps[peak]):
        return 0.0
    taps, doubt = taps / taps[peak], doubt / abs(taps[peak])
    decay, before = max(taps[peak + 1], 0) + 2 * doubt, max(taps[:peak].sum(), 0) + 2 * doubt
    if decay >= 1 or taps.min() < -2 * TAP_DOUBT:
        return 0.0
    back = math.log1p(before * (1 - decay)) / -math.log(max(decay, 1e-9))
    return max(0.0, peak - 1 - TAPS_BEFORE - back + 0.5)


def _rises(signals: Floats) -> tuple[Floats, float]:
    """The step response's rise in each sample, by least squares, and the largest standard error."""
    current, voltage = np.diff(signals)
    lagged = sliding_window_view(current, TAPS_BEFORE + TAPS_AFTER + 1)[:, ::-1]
    voltage = voltage[TAPS_AFTER:-TAPS_BEFORE]
    taps, misfit, _, singular = np.linalg.lstsq(lagged, voltage, rcond=SMOOTH)
    if not misfit.size:  # The current is too smooth to tell the samples apart.
        return taps, math.inf
    return taps, math.sqrt(misfit[0] / len(voltage)) / float(singular[-1])
