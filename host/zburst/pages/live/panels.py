"""The live view's figures, and when run as a program, the process that draws them.

It answers each pickled ``(kind, content)`` on standard input with a pickled SVG, and ends with its
input, so that it cannot outlive a killed monitor.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from zburst.pages import figures
from zburst.pages.live.waveform import Waveform
from zburst.plots.spectrum import COLOUR

COLOURS = ("tab:red", COLOUR)


def burst(figure: Figure, waveform: Waveform) -> None:
    time, lowest, mean, highest, *_ = waveform
    for k, axes in enumerate(_pair(figure, "Time (s)")):
        axes.fill_between(time, lowest[k], highest[k], color=COLOURS[k], alpha=0.25, linewidth=0)
        axes.plot(time, mean[k], color=COLOURS[k], linewidth=0.8)


def close_up(figure: Figure, waveform: Waveform) -> None:
    start = waveform.close_time_s[0]
    pair = _pair(figure, f"Time after {start:.3f} s (ms)")
    for axes, samples, colour in zip(pair, waveform.close, COLOURS, strict=True):
        axes.plot(1e3 * (waveform.close_time_s - start), samples, color=colour, linewidth=1)


def _pair(figure: Figure, time_label: str) -> tuple[Axes, Axes]:
    current, voltage = figure.subplots(2, sharex=True)
    current.set(title="Current (A)", xmargin=0)
    voltage.set(title="Voltage (V)", xmargin=0, xlabel=time_label)
    return current, voltage


PANELS: dict[str, Callable[..., None]] = {
    "nyquist": figures.nyquist,
    "bode": figures.bode,
    "resistance": figures.resistance,
    "burst": burst,
    "close-up": close_up,
    "conditions": figures.conditions,
    "overlay": figures.overlay,
    "measures": figures.measures,
}


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The last figures are drawn after Ctrl-C.
    if hasattr(os, "nice"):
        os.nice(5)
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            kind, content = pickle.load(sys.stdin.buffer)
            pickle.dump(figures.svg(PANELS[kind], content), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    serve()
