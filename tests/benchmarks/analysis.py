"""How often are `check`, `fit` and `drt` right, and how long do they take?

Times are the median processor time for one spectrum, on one core.
"""

import json
import subprocess
import time
from collections import Counter
from pathlib import Path

import numpy as np

import zburst
from tests.benchmarks.printing import data_folder, row, run_parts, say, skip, table
from tests.public.panasonic import full_spectra, rms_in_the_boards_band
from tests.simulators.series import keeps_every_name, warming
from tests.simulators.spectra import CIRCUIT, battery, drifted, has_both_peaks, rms_from_the_truth
from zburst.analysis.kramers_kronig import verdict_on
from zburst.analysis.kramers_kronig.verdict import VALID

SEEDS = range(1000, 1100)  # Not the tests'.
PEERS = Path(__file__).parents[2] / "build/peers/bin/python"  # with peers.txt installed
SWEEPS = {
    "61 points, 10 mHz to 10 kHz": {},
    "31 points, 0.1 Hz to 1 kHz": {"frequency_hz": np.logspace(-1, 3, 31)},
    "25 points, 10 mHz to 10 kHz": {"frequency_hz": np.logspace(-2, 4, 25)},
    "61 points, 1 % noise": {"noise": 0.01},
}


def ours(job, spectra):
    answers = []
    for spectrum in spectra:
        start = time.process_time()
        answers.append((job(spectrum), time.process_time() - start))
    return answers


def theirs(job, spectra):
    rows = [np.stack([s.frequency_hz, s.impedance_ohm.real, s.impedance_ohm.imag]) for s in spectra]
    command = [PEERS, "-m", "tests.benchmarks.peers", job]  # A script would see our cycler.py.
    text = json.dumps(np.array(rows).tolist())
    done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout)


def score(answers, truths, is_right):
    """The successes, and the median time."""
    pairs = zip(answers, truths, strict=False)
    right = sum(answer is not None and is_right(answer, truth) for (answer, _), truth in pairs)
    return f"{right} of {len(answers)}", f"{np.median([seconds for _, seconds in answers]):.2g}"


def fitted(spectrum):
    return zburst.fit_circuit(spectrum, circuit=CIRCUIT).rms_residual_percent


def is_best(rms, case):
    return rms < 1.01 * rms_from_the_truth(case)


def peak_times(spectrum):
    return [peak.tau_s for peak in zburst.compute_drt(spectrum).peaks]


def are_the_peaks(taus, case):
    return has_both_peaks(case, taus)


def drawn(**options):
    cases = [battery(seed, **options) for seed in SEEDS]
    return cases, [case.spectrum for case in cases]


def successes(sweep):
    cases, plain = drawn(**sweep)
    yield "`fit` finds the best fit", score(ours(fitted, plain), cases, is_best)
    checked = ours(zburst.check_spectrum, plain)
    yield "`check` calls it valid", score(checked, cases, lambda result, _: result.valid)
    for pace, by_period in ("the same time", False), ("a period", True):
        spoilt = ours(verdict_on, [drifted(s, by_period=by_period) for s in plain])
        title = f"`check` rejects a drift of 25 %, if each point takes {pace}"
        yield title, score(spoilt, cases, lambda verdict, _: verdict not in VALID)
    for kind, bare in ("neither inductance nor diffusion", True), ("both", False):
        cases, plain = drawn(apart=(30, 300), bare=bare, **sweep)
        title = f"`drt` has just the two peaks, for a cell with {kind}"
        yield title, score(ours(peak_times, plain), cases, are_the_peaks)


def spectra():
    """The simulated cells have 1 mΩ to 1 Ω, with an inductance, an ohmic resistance, two flattened
    arcs and diffusion. Unless a column says otherwise, the noise is 0.3 % of |Z| on both the real
    and the imaginary part. `fit` is given the circuit and no guess. It finds the best fit if its
    residual is within 1 % of that of a fit started from the true values. For `drt` the two time
    constants are 30 to 300 times apart, and each peak must lie within a factor of 2 of its own.
    """
    columns = [dict(successes(sweep)) for sweep in SWEEPS.values()]
    table("Success means", *SWEEPS, "Time in the first column, s")
    for title, (_, seconds) in columns[0].items():
        row(title, *(column[title][0] for column in columns), seconds)


def series():
    """`fit` runs with no options on simulated series of a warming cell. To keep every name, a
    series must get two arcs. In every spectrum `R0` must be within 10 %, and the main arc within a
    factor of 2 and not marked gone. Any arc that is marked determined must be within 20 % or three
    standard errors.
    """
    cases = [*map(warming, SEEDS)]
    answers = ours(zburst.fit_series, [case.spectra for case in cases])
    kept, seconds = score(answers, cases, lambda fits, case: keeps_every_name(case, fits))
    say(f"It keeps every name in {kept} series, and takes {seconds} s for the median one.")


def peers():
    """Two other Python packages run on the same spectra of 61 points. Their fits get a starting
    guess read off the Nyquist plot, 30 s each, and only the first few spectra. impedance.py's fit
    is weighted by |Z|, and its Kramers-Kronig test has a series capacitor. pyimpspec's default fit
    picks its own weights, and so minimises something else. Its DRT is by Tikhonov-regularised
    non-negative least squares with automatic λ, and its peaks under 5 % of the tallest are ignored.
    """
    if not PEERS.exists():
        skip("`make bench` installs the other packages.")
    pins = Path(__file__).with_name("peers.txt").read_text().splitlines()
    pins = [f"`{pin}`" for pin in pins if pin.startswith(("impedance", "pyimpspec"))]
    say(f"The versions are {' and '.join(pins)}.")
    table("Success means", "Package", "Successes", "Time, s")
    cases, plain = drawn()
    for name, answers in {
        "zburst, with no guess": ours(fitted, plain),
        "impedance.py": theirs("impedance_fit", plain[:20]),
        "pyimpspec": theirs("pyimpspec_fit", plain[:5]),
    }.items():
        row("The best fit", name, *score(answers, cases, is_best))
    for name, answers in {
        "zburst": ours(lambda s: zburst.check_spectrum(s).rms_residual_percent, plain),
        "impedance.py": theirs("impedance_check", plain),
    }.items():
        found = score(answers, cases, lambda rms, case: rms < 1.5 * rms_from_the_truth(case))
        row("A Kramers-Kronig residual under 1.5 times the noise", name, *found)
    cases, plain = drawn(apart=(30, 300), bare=True)
    for name, answers in {
        "zburst": ours(peak_times, plain),
        "pyimpspec": theirs("pyimpspec_drt", plain),
    }.items():
        row("A DRT with just the two peaks", name, *score(answers, cases, are_the_peaks))


def measurements():
    """**A real cell.** These are laboratory spectra at 0 and 25 °C and all states of charge,
    analysed with no options. They are from P. Kollmeyer's "Panasonic 18650PF Li-ion Battery Data"
    (doi 10.17632/wykht8y7tg.1).
    """
    measured = full_spectra(data_folder())
    fits, seconds = zip(*ours(zburst.fit_circuit, measured), strict=True)
    verdicts = Counter(zburst.check_spectrum(s).verdict for s in measured)
    peaks = [len(peak_times(s)) for s in measured]
    errors = [*map(rms_in_the_boards_band, fits)]
    ohmic = [fit.parameters["R0"] for fit in fits if fit.parameters["R0"].determined]
    undetermined = sum(not all(p.determined for p in fit.parameters.values()) for fit in fits)
    table(f"Of {len(measured)} spectra", "Result")
    row("`check`'s verdicts", ", ".join(f"{n} {name}" for name, n in verdicts.most_common()))
    row("`drt`'s peaks in each", f"{min(peaks)} to {max(peaks)}")
    row(
        "`fit`'s rms residual from 0.1 Hz to 1 kHz",
        f"{np.median(errors):.2f} % in the median, and {max(errors):.1f} % at worst",
    )
    spread = 100 * np.median([r0.stderr / r0.value for r0 in ohmic])
    row("Fits that determine `R0`", f"{len(ohmic)}, with a median standard error of {spread:.0f} %")
    row("Fits that leave some parameter undetermined", undetermined)
    row("Time of a fit, with the choice of its circuit", f"{np.median(seconds):.2f} s")


if __name__ == "__main__":
    run_parts(spectra, series, peers, measurements)
