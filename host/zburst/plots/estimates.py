"""Pictures of what a trained model estimates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from zburst.arrays import Floats
from zburst.plots.spectrum import COLOUR


def parity_figure(known: Sequence[float], errors: Floats, label: str, title: str) -> Figure:
    figure = Figure(figsize=(6, 5.6), layout="constrained")
    axes = figure.subplots()
    axes.axline((known[0], known[0]), slope=1, color="0.6", linewidth=0.8)
    axes.plot(known, known + errors, "o", color=COLOUR, markersize=4, alpha=0.6)
    axes.set(xlabel=f"Known {label}", ylabel=f"Estimated {label}")
    axes.set_title(title, fontsize="medium")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
    return figure


def estimates_figure(estimates: Sequence[tuple[float, ...]], label: str) -> Figure:
    """Each estimate is its value, its interval's two ends, and whether it is in range."""
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for in_range, colour, where in ((True, COLOUR, "within"), (False, "0.6", "outside")):
        rows = [
            (k, value, high - value)
            for k, (value, _, high, within) in enumerate(estimates, start=1)
            if within == in_range
        ]
        if rows:
            x, y, half = np.transpose(rows)
            axes.errorbar(x, y, half, fmt="o", color=colour, label=f"{where} the training range")
    axes.set(xlabel="Spectrum", ylabel=f"{label[0].upper()}{label[1:]}, with its 90 % interval")
    axes.set_xlim(0.5, len(estimates) + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.legend()
    axes.grid(alpha=0.25)
    return figure
