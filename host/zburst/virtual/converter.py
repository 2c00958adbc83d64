"""One successive-approximation converter, with the datasheet's errors.

Each bit has a capacitor whose error grows as the root of its weight. That puts the largest errors
at the major carries, such as from code 2047 to 2048, where many bits change at once. A parabolic
bow makes up the rest of the INL.
"""

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats
from zburst.converters import BITS, CODES, Grade

FINE = 64  # steps to a code, in the table that stands for the converter
_BITS_OF = (np.arange(CODES)[:, None] >> np.arange(BITS) & 1).astype(np.float64)
_RAMP = np.linspace(0, 1, CODES)


class Converter:
    """``edges[n]`` is the input, in ideal codes, at which code n begins."""

    def __init__(self, grade: Grade, random: np.random.Generator) -> None:
        error = _BITS_OF @ (random.standard_normal(BITS) * np.sqrt(2.0 ** np.arange(BITS)))
        error -= error[-1] * _RAMP
        error *= grade.dnl / abs(np.diff(error)).max()
        bow_sign, offset_sign, gain_sign = random.choice([-1.0, 1.0], 3)
        bow = bow_sign * 4 * _RAMP * (1 - _RAMP)
        error += bow * ((grade.inl - bow_sign * error[1:-1]) / abs(bow[1:-1])).min()
        error += offset_sign * grade.offset + gain_sign * grade.gain * _RAMP
        # The higher bits are decided first, so a code that begins after the next one is missing.
        self.edges: Floats = np.minimum.accumulate((np.arange(CODES) - 0.5 + error)[::-1])[::-1]
        starts = np.clip(np.rint(FINE * self.edges[1:]), 0, FINE * CODES).astype(np.int64)
        widths = np.diff(starts, prepend=0, append=FINE * CODES + 1)
        self._table = np.repeat(np.arange(CODES, dtype=np.uint32), widths)

    def convert(self, level: Floats) -> NDArray[np.uint32]:
        """The codes for inputs that are given in ideal codes, noise included."""
        return self._table.take((FINE * level).astype(np.intp), mode="clip")

    def convert_one(self, level: float) -> int:
        return int(self._table[min(max(int(FINE * level), 0), FINE * CODES)])
