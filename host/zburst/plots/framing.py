"""The frame of a Nyquist plot.

A large cell's inductive tail can be a hundred times as long as its arcs are wide. At equal scales,
a frame around every point would shrink the arcs to a dot, so the frame leaves the tail's end out.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text

from zburst.arrays import Complexes

TAIL_SHOWN = 0.4  # Below the real axis, as a share of the width of the capacitive part.
LEAST_WIDTH = 0.02  # Of |Z|. Anything narrower is a resistor's noise, and not worth a close look.


def frame_nyquist(axes: Axes, curves: Sequence[Complexes]) -> None:
    """Give the axes equal scales around these impedances, each by rising frequency."""
    framed = np.concatenate([z[in_frame(z)] for z in curves])
    axes.dataLim.update_from_data_xy(_xy(framed), ignore=True)
    axes.set_aspect("equal", adjustable="datalim")
    axes.add_artist(_OutsideNote(axes, np.concatenate(curves)))


def in_frame(z: Complexes) -> np.ndarray:
    """All points but the far part of an inductive tail at the top of the band."""
    tail = np.logical_and.accumulate(z.imag[::-1] > 0)[::-1]
    body = z[: max(int(z.real.argmin()) + 1, int((~tail).sum()))]  # An arc can lie under the tail.
    width = max(np.ptp(body.real), -body.imag.min())
    if (tail.all() and z.imag[0] > TAIL_SHOWN * width) or width < LEAST_WIDTH * abs(z).min():
        return np.ones(len(z), bool)
    return np.asarray(~tail | (z.imag <= TAIL_SHOWN * width))


class _OutsideNote(Text):
    """Counts the points outside as it is drawn, since equal scales move the limits till then."""

    def __init__(self, axes: Axes, z: Complexes) -> None:
        super().__init__(0.98, 0.02, ha="right", va="bottom", fontsize="small", color="0.35")
        self.set(transform=axes.transAxes, in_layout=False)
        self._frame, self._points = axes, _xy(z)

    def draw(self, renderer: RendererBase) -> None:
        count = len(self._points) - self._frame.viewLim.count_contains(self._points)
        points = "1 inductive point lies" if count == 1 else f"{count} inductive points lie"
        self.set_text(f"{points} outside the frame" if count else "")
        super().draw(renderer)


def _xy(z: Complexes) -> np.ndarray:
    return np.column_stack([z.real, -z.imag])
