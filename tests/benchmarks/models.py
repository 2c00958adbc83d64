"""How well do `soh` and `temperature` predict cells that they were not trained on?

What each row is tested on was left out of its tuning and training. But the form of the models and
their fixed constants were chosen with these same data in view, so expect more error on your own
cells. Errors in health are in percentage points, on each cell left out in turn. For comparison,
ridge regression is a plain linear model of Re Z and Im Z.
"""

from dataclasses import replace

import numpy as np

import zburst
from tests.benchmarks.printing import data_folder, percent, row, run_parts, say, table
from tests.simulators import ageing, warming
from zburst.analysis.soh.chen import AgeingCurve

BOARD = {"band_hz": (1, 1000)}
HEALTH = (
    "Health from", "Mean error, points", "Worst, points", "Truth within the interval",
    "Models that kept the ohmic resistance", "Ridge regression's mean error, points",
)  # fmt: skip
TEMPERATURE = (
    "Temperature of", "Mean error, K", "Worst, K", "Median interval, K", "Truth within it",
    "Flagged out of range",
)  # fmt: skip


def health(title, samples, **options):
    result = zburst.evaluate_soh(samples, **options)
    truth = [sample.soh_percent for sample in samples]
    ridge = ageing.ridge_error(samples, truth, options.get("band_hz", (0, np.inf)))
    row(
        title,
        f"{result.mae_points:.2f}",
        f"{abs(result.errors_points).max():.1f}",
        f"{result.coverage_percent:.0f} %",
        f"{result.ohmic_percent:.0f} %",
        f"{ridge:.2f}",
    )


def measured_health(data):
    samples = ageing.warwick(data)
    blind = [replace(s, temperature_c=None, soc_percent=None) for s in samples]
    one = [s for s in samples if (s.temperature_c, s.soc_percent) == (25, 50)]
    batches = [replace(s, cell=str(round(s.soh_percent / 5))) for s in samples]
    table(*HEALTH)
    health("Warwick, all spectra", samples)
    health("… from 1 Hz to 1 kHz, as a board gives", samples, **BOARD)
    health("… with temperature and charge not given", blind)
    health("… not given, and from 1 Hz to 1 kHz", blind, **BOARD)
    health("… leaving out a whole batch at a time", batches)
    health("… only 25 °C", [s for s in samples if s.temperature_c == 25])
    health("… only 25 °C and 50 % charge", one)
    health("… the same by Chen's method, with no cycle counts", one, method="chen")
    health(
        "… only 15 °C and 20 % charge",
        [s for s in samples if (s.temperature_c, s.soc_percent) == (15, 20)],
    )
    health("Zhang", ageing.zhang(data))
    truth = np.array([sample.soh_percent for sample in samples])
    cells = np.array([sample.cell for sample in samples])
    guessed = np.mean(abs(truth - [truth[cells != cell].mean() for cell in cells]))
    say(
        f"On Warwick, guessing the other cells' mean health is {guessed:.2f} points off on average."
    )


def degrees(title, estimates, truths):
    errors = abs(np.array([e.temperature_c for e in estimates]) - truths)
    held = np.mean([e.low_c <= t <= e.high_c for e, t in zip(estimates, truths, strict=True)])
    half = np.median([e.high_c - e.temperature_c for e in estimates])
    flagged = np.mean([not e.in_range for e in estimates])
    mean, worst = f"{errors.mean():.2f}", f"{errors.max():.1f}"
    row(title, mean, worst, f"±{half:.1f}", percent(held), percent(flagged))


def simulated_temperature(step):
    trained = np.arange(5, 46, step)
    model = zburst.train_temperature(warming.chamber(trained, cells=12, seed=7))
    for where, temperatures in ("at", trained), ("between", trained[:-1] + 0.4 * step):
        new = warming.chamber(temperatures, cells=12, seed=8)
        estimates = [model.predict(sample.spectrum) for sample in new]
        degrees(
            f"Other cells, {where} trained steps of {step} K",
            estimates,
            [s.temperature_c for s in new],
        )


def measured_temperature(data):
    samples = warming.warwick(data)
    result = zburst.evaluate_temperature(samples)
    table(*TEMPERATURE)
    for title, part in ("Warwick, each cell left out", result), ("25 °C left out", result.middle):
        degrees(title, part.estimates, [sample.temperature_c for sample in part.samples])
    for end in 15, 35:
        model = zburst.train_temperature([s for s in samples if s.temperature_c != end])
        estimates = [model.predict(s.spectrum) for s in samples if s.temperature_c == end]
        degrees(f"{end} °C left out", estimates, [end] * len(estimates))
    degrees("One cell, through a simulated board", *warming.replayed(samples, "2"))
    ridge = ageing.ridge_error(samples, [s.temperature_c for s in samples], **BOARD)
    say(f"On the first row's data, ridge regression has a mean error of {ridge:.2f} K.")


def simulated():
    """For temperature, twelve simulated cells from 5 to 45 °C train the model, and twelve others
    test it. They are hard cases, since age, charge and temperature all scale the same two arcs. The
    last row shows why the trained temperatures should lie close together.
    """
    table(*HEALTH)
    health("Simulated cells whose health shows in the ohmic resistance", ageing.ohmic_fleet(7))
    health("… with `--ohmic drop`", ageing.ohmic_fleet(7), ohmic=False)
    table(*TEMPERATURE)
    for step in 10, 20:
        simulated_temperature(step)
    curve = AgeingCurve.through(ageing.CHEN_CYCLE, ageing.CHEN_S1_OHM, ageing.CHEN_SOH)
    errors = abs(curve.estimate(ageing.CHEN_S1_OHM) - ageing.CHEN_SOH)
    say(
        "On table 1 of Chen's paper, which is one cell at seven ages, Chen's method misses its own "
        f"training data by {errors.mean():.2f} points on average and {errors.max():.2f} at worst. "
        "That says nothing of another cell."
    )


def measurements():
    """**Real cells.** These are two public sets of laboratory spectra:

    - Warwick (M. Faraji-Niri, M. Rashid, J. Sansom, M. Sheikh, D. Widanage and J. Marco,
      doi 10.17632/mn9fb7xdx6.3): 24 cells at 15, 25 and 35 °C and five states of charge.
    - Zhang (Y. Zhang, Q. Tang, Y. Zhang, J. Wang, U. Stimming and A. A. Lee,
      doi 10.5281/zenodo.3633835): 8 coin cells, at every eighth cycle.

    Unless a Warwick row says otherwise, the health model reads 10 mHz to 1 kHz, and is told the
    temperature and the charge. Ridge regression is told neither. The cells were aged in five
    batches of like health, so one that is left out still has close relatives in training, except in
    the row that leaves out a batch. In the last row for temperature, a simulated cell imitates each
    spectrum of one Warwick cell, and an uncalibrated `reference` board measures it.
    """
    data = data_folder()
    measured_health(data)
    measured_temperature(data)


if __name__ == "__main__":
    run_parts(simulated, measurements)
