"""How well does `drt` follow a warming cell? Simulated series of cells of 0.1 mΩ to 1 Ω.

In each, the main arc shrinks thirtyfold and merges with a smaller one. There is a lossy inductive
tail of up to 30 times the ohmic resistance, and noise of 0.05 to 0.3 %.
"""

from dataclasses import dataclass

import numpy as np

from tests.benchmarks.printing import row, say, table
from tests.simulators.series import FAST, MAIN, warming
from zburst import compute_drt, track_peaks

TOLERANCE = 0.2


@dataclass
class Score:
    """How many spectra have their main peak right, and how many series in all their spectra."""

    spectra: int = 0
    tau_spectra: int = 0
    resistance_spectra: int = 0
    merged_spectra: int = 0  # The resistance is too high, by up to that of the other arc.
    tau_series: int = 0
    resistance_series: int = 0
    tracked_series: int = 0


def keeps_its_tracks(series, drts):
    """One track is the main arc's throughout, and no other track is ever nearest to that arc."""

    def arc(k, peak):
        return FAST if peak.tau_s < np.sqrt(series.tau_s[k].prod()) else MAIN

    def nearest(k):
        return min(drts[k].peaks, key=lambda p: abs(np.log(p.tau_s / series.tau_s[k, MAIN])))

    tracks = track_peaks(drts)
    main = tuple(nearest(k) if drt.peaks else None for k, drt in enumerate(drts))
    arcs = [{arc(k, peak) for k, peak in enumerate(track) if peak} for track in tracks]
    return main in tracks and all(len(seen) == 1 for seen in arcs)


def score(seeds):
    total = Score()
    for series in map(warming, seeds):
        drts = [compute_drt(spectrum) for spectrum in series.spectra]
        largest = [max(drt.peaks, key=lambda p: p.resistance_ohm, default=None) for drt in drts]
        found = np.array([(p.tau_s, p.resistance_ohm) if p else (0, 0) for p in largest]).T
        truth = series.tau_s[:, MAIN], series.arc_ohm[:, MAIN]
        tau, resistance = abs(found / truth - 1) <= TOLERANCE
        total.spectra += len(drts)
        total.tau_spectra += int(tau.sum())
        total.resistance_spectra += int(resistance.sum())
        both = (found[1] > truth[1]) & (found[1] < (1 + TOLERANCE) * series.arc_ohm.sum(axis=1))
        total.merged_spectra += int((both & ~resistance).sum())
        total.tau_series += bool(tau.all())
        total.resistance_series += bool(resistance.all())
        total.tracked_series += keeps_its_tracks(series, drts)
    return total


if __name__ == "__main__":
    seeds = range(1000, 1100)
    total = score(seeds)
    table("For `drt`", f"Spectra, of {total.spectra}", f"Whole series, of {len(seeds)}")
    row(
        "The largest peak has the main arc's time constant, within 20 %",
        total.tau_spectra,
        total.tau_series,
    )
    row(
        "It has that arc's resistance, within 20 %",
        total.resistance_spectra,
        total.resistance_series,
    )
    row("Each arc keeps its track", "", total.tracked_series)
    say(
        f"In {total.merged_spectra} of the {total.spectra - total.resistance_spectra} misses in "
        "resistance, the peak also holds some or all of the smaller arc."
    )
