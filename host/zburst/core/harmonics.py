"""The core's harmonics of a periodic current, with NumPy arrays in and out."""

import numpy as np

from zburst.arrays import Complexes, Floats
from zburst.core._native import ffi, lib
from zburst.core.burst import check, to_complex

POINTS_MAX: int = lib.ZB_HARMONICS_POINTS_MAX


def estimate(current: Floats, voltage: Floats) -> tuple[Complexes, Floats]:
    """Impedance and sigma at harmonics 1, 3 and 5, from two periods in amperes and volts."""
    signals = np.column_stack([voltage - voltage.mean(), current - current.mean()])
    steps = abs(signals).max(axis=0) / (lib.ZB_FULL_SCALE - 4)
    pairs = np.rint(signals / np.where(steps > 0, steps, 1)).astype(np.int32)
    harmonics, result = ffi.new("zb_harmonics *"), ffi.new("zb_harmonic[]", lib.ZB_HARMONICS)
    config = ffi.new("zb_harmonics_config *", {"points": len(pairs) // 2, "block": 1, "folds": 1})
    check(lib.zb_harmonics_init(harmonics, config))
    check(lib.zb_harmonics_load(harmonics, ffi.from_buffer("zb_pair[]", pairs)))
    lines = ffi.new("zb_harmonic_lines *")
    check(lib.zb_harmonics_finish(harmonics, lines))
    check(lib.zb_harmonics_divide(lines, result))
    ohms = steps[0] / steps[1]
    return (
        np.array([ohms * to_complex(harmonic.impedance) for harmonic in result]),
        np.array([ohms * to_complex(harmonic.sigma).real for harmonic in result]),
    )
