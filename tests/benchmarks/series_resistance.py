"""How far can the ohmic resistance `R0` be believed, when `fit` chooses the circuit?

In the first rows no circuit that it can choose is right. Those simulated spectra end at 1 to
10 kHz, with noise of 0.05 to 0.5 %. Where the circuit is right the errors are wider than they need
be, since the spectrum cannot show that it is.
"""

import numpy as np

import zburst
from tests.benchmarks.printing import percent, row, table
from tests.simulators.spectra import FOREIGN, battery, foreign

SEEDS = range(1000, 1200)  # Not the tests', nor those on which the rule was chosen.


def ordinary(seed, **sweep):
    case = battery(seed, **sweep)
    return case.values[1], case.spectrum


def outcomes(cases):
    """Rows of: R0 is determined, is within two errors, its relative error, all are determined."""
    rows = []
    for truth, spectrum in cases:
        found = zburst.fit_circuit(spectrum).parameters
        r0, whole = found["R0"], all(one.determined for one in found.values())
        rows.append(
            (r0.determined, abs(r0.value - truth) < 2 * r0.stderr, r0.stderr / truth, whole)
        )
    return np.array(rows)


def show(title, rows):
    _, within, error, whole = rows[rows[:, 0] > 0].T
    determined = f"{len(within)} of {len(rows)}"
    row(title, determined, percent(within.mean()), percent(np.median(error), 1), int(whole.sum()))


def main():
    table(
        "Spectra", "`R0` is determined", "Of those, within two standard errors",
        "Median standard error", "Every parameter is determined",
    )  # fmt: skip
    rows = outcomes(map(foreign, SEEDS))
    show("No circuit is right", rows)
    for k, kind in enumerate(FOREIGN):
        show(f"… {kind}", rows[np.array(SEEDS) % len(FOREIGN) == k])
    for title, hz in ("10 kHz", np.logspace(-2, 4, 61)), ("1 kHz", np.logspace(-1, 3, 31)):
        show(
            f"Two arcs, up to {title}", outcomes(ordinary(s, frequency_hz=hz) for s in SEEDS[:100])
        )


if __name__ == "__main__":
    main()
