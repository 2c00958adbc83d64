"""The harmonics of a periodic current in floating point: the equations of zb/harmonics.h."""

import numpy as np

from zburst.arrays import Complexes, Floats, Integers

EXCITED = np.array([2, 6, 10])
STRAYS = np.array([3, 5, 7, 9, 11, 13])


def _less_drift(lines: Complexes, k: Integers, d: int) -> tuple[Complexes, Floats]:
    """Lines k less the a/k + b/k² through lines k ± d, and what that does to the noise power."""
    below, above = (k - d) ** 2 / (2 * k**2), (k + d) ** 2 / (2 * k**2)
    rest = lines[:, k] - below * lines[:, k - d] - above * lines[:, k + d]
    return rest, 1 + below**2 + above**2


def estimate(current: Floats, voltage: Floats) -> tuple[Complexes, Floats]:
    """Impedance and sigma at harmonics 1, 3 and 5, from two periods in amperes and volts."""
    lines = np.fft.rfft([current, voltage])
    (i, v), gain = _less_drift(lines, EXCITED, 1)
    (stray_i, stray_v), stray_gain = _less_drift(lines, STRAYS, 2)
    impedance = np.divide(v, i, out=np.zeros_like(v), where=i != 0)
    power = abs(stray_v - impedance[:, None] * stray_i) ** 2 / stray_gain
    noise = power[:, 1:].mean(axis=1)
    drift = np.maximum(0, power[[0, 1, 2], [0, 2, 4]] - 2 * noise)
    sigma = np.sqrt((noise + 4 * drift) * gain) / np.where(i != 0, abs(i), np.inf)
    return impedance, np.hypot(sigma, abs(impedance) * EXCITED / 2 / 4096)
