"""Pictures of state-of-health estimates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from zburst.analysis.soh.samples import SohEstimate
from zburst.arrays import Floats
from zburst.plots.spectrum import COLOUR


def parity_figure(known: Sequence[float], errors: Floats, title: str) -> Figure:
    figure = Figure(figsize=(6, 5.6), layout="constrained")
    axes = figure.subplots()
    axes.axline((known[0], known[0]), slope=1, color="0.6", linewidth=0.8)
    axes.plot(known, known + errors, "o", color=COLOUR, markersize=4, alpha=0.6)
    axes.set(xlabel="Known SOH (%)", ylabel="Estimated SOH (%)")
    axes.set_title(title, fontsize="medium")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.25)
    return figure


def estimates_figure(estimates: Sequence[SohEstimate]) -> Figure:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for in_range, colour, label in ((True, COLOUR, "within"), (False, "0.6", "outside")):
        rows = [
            (k, e.soh_percent, e.high_percent - e.soh_percent)
            for k, e in enumerate(estimates, start=1)
            if e.in_range == in_range
        ]
        if rows:
            x, y, half = np.transpose(rows)
            axes.errorbar(x, y, half, fmt="o", color=colour, label=f"{label} the training range")
    axes.set(xlabel="Spectrum", ylabel="SOH (%), with its 90 % interval")
    axes.set_xlim(0.5, len(estimates) + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.legend()
    axes.grid(alpha=0.25)
    return figure
