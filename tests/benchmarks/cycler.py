"""`pulse` on simulated pulse tests (HPPC), logged as cyclers log them.

Each row is 25 random linear cells in closed form, each at two states of charge. The pulses last 10
to 30 s and are logged every 0.1 or 0.5 s, the rests as slowly as once a minute, and the noise is 10
or 100 µV. Cyclers differ in which rows they write when the current changes, so each way is tried.
The errors count every point that is reported.
"""

import numpy as np

import zburst
from tests.benchmarks.printing import percent, row, table
from tests.simulators.records import Circuit, errors, honesty

# Which rows a cycler writes at a change of step, besides those at its interval.
STYLES = ("end", "start", "both", "same stamp")
IN_WORDS = (
    "the old level's last row",
    "the new level's first row, which leaves the moment unknown",
    "both, 0.4 ms apart",
    "both, with the same time stamp",
)


def cycler_log(cell, steps, style="end", noise_v=0.0, seed=0):
    """From (amperes, seconds, logging interval) steps. Also gives the time at which each begins."""
    starts = np.cumsum([0] + [seconds for _, seconds, _ in steps])
    time, step = [], []
    for n, (_, seconds, interval) in enumerate(steps):
        first = {"end": [], "both": [4e-4]}.get(style, [0.0])
        inner = np.arange(1, seconds / interval - 1e-6) * interval
        ages = np.r_[first, inner, [] if style == "start" else seconds]
        time += (starts[n] + ages).tolist()
        step += [n] * len(ages)
    time, step, amperes = np.array(time), np.array(step), np.array([a for a, _, _ in steps], float)
    voltage = cell.ocv + cell.r0 * amperes[step]
    for n, jump in enumerate(np.diff(amperes, prepend=0)):
        age = (time - starts[n]).clip(0)
        slow = cell.volts_per_coulomb * age - sum(r * np.expm1(-age / t) for r, t in cell.pairs)
        voltage += jump * slow
    voltage += noise_v * np.random.default_rng(seed).standard_normal(len(time))
    return zburst.Record(time, amperes[step], voltage), starts


def hppc(seed, style, charges=2):
    """A random cell and test. Gives the cell, the log, and when each short pulse begins."""
    random = np.random.default_rng(seed)
    taus = 10 ** (np.array([0.3, 1.3, 2.2]) + random.uniform(-0.3, 0.3, 3))
    cell = Circuit(1.6e-3, tuple(zip(random.uniform(3e-4, 1e-3, 3), taus, strict=True)), 8e-6)
    pick = random.choice
    fast, slow = pick([0.1, 0.5]), pick([10, 60])
    steps = [
        (-30, pick([10, 18, 30]), fast),
        (0, pick([32, 40]), pick([fast, 1])),
        (22.5, pick([10, 30]), fast),
        *[(0, pick([40, 600]), pick([1, 10]))] * pick(2),
        (-10, pick([360, 1080]), pick([1, 5])),
        (0, pick([900, 3600]), slow),
    ]
    steps = [(0, 600, slow), *steps * charges]
    log, starts = cycler_log(cell, steps, style, pick([1e-5, 1e-4]), seed)
    return cell, log, [t for t, (a, _, _) in zip(starts, steps, strict=False) if abs(a) > 20]


def scores(seeds, style):
    """The pulses found of those played, and the errors, lowest top and honesty of all spectra."""
    found, played, error, covered, top = 0, 0, [], [], np.inf
    for seed in seeds:
        cell, log, starts = hppc(seed, style)
        played += len(starts)
        for spectrum in zburst.estimate_pulses(log):
            if abs(np.array(starts) - float(spectrum.metadata["start_s"])).min() < 1:
                found, top = found + 1, min(top, spectrum.frequency_hz[-1])
            error += errors(spectrum, cell).tolist()
            covered += [honesty([spectrum], cell)[0]] * len(spectrum)
    return found, played, np.array(error), top, np.mean(covered)


if __name__ == "__main__":
    table(
        "At a change of current the cycler writes", "Pulses found", "Every spectrum reaches, Hz",
        "Median error, %", "Worst point, %", "Within two sigmas",
    )  # fmt: skip
    for style, words in zip(STYLES, IN_WORDS, strict=True):
        found, played, error, top, covered = scores(range(25), style)
        median, worst = f"{100 * np.median(error):.2f}", f"{100 * error.max():.0f}"
        row(words, f"{found} of {played}", f"{top:.2g}", median, worst, percent(covered, 1))
