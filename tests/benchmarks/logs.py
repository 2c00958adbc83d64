"""`zburst estimate` on the logs of laboratory gear, with no options unless they are named."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from tests.benchmarks.printing import data_folder, percent, row, run_parts, table
from tests.public import lg_m50lt as real
from tests.simulators.gear import Test, chirp_log, errors, random_cell, random_test
from zburst import estimate, write_record

SILENT_SIGMAS, SILENT_ERROR = 5, 0.005
# A process of its own, so that the peak is that of the command alone.
COMMAND = """
import sys, time
from zburst.cli import main
start = time.process_time()
assert main(["estimate", sys.argv[1], "--all", sys.argv[2], "-o", sys.argv[2] + ".csv"]) == 0
with open("/proc/self/status") as status:
    peak_kb = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
print(f"{time.process_time() - start:.1f} {peak_kb / 1e3:.0f}")
"""


def of_bursts(test, seed, top=0.5, **options):
    """For each burst: the spectrum, its rms error, and each point's error in sigmas."""
    spectra = estimate(test.log(seed), **options)
    band = 5 / test.length_s, top * test.rate_hz
    found = [(spectrum, *errors(spectrum, test.impedance, *band)) for spectrum in spectra]
    return found if len(found) == test.bursts else [(spectra[0], np.inf, np.array([np.inf]))]


def of_chirp(seed):
    log, (low_hz, high_hz), cell = chirp_log(seed)
    return [(one, *errors(one, cell.impedance, low_hz, high_hz)) for one in estimate(log)]


def one_row(seed, rate_hz, given=True):
    lead = seed % 3 / 2
    cell = random_cell(np.random.default_rng(seed))
    test = Test(cell, "dst", 151, rate_hz, 1, charge_a=1, lead=np.clip(lead, 1e-3, 0.999))
    if given:
        return of_bursts(test, seed, 0.2, step_lead=lead)
    (spectrum,) = estimate(test.log(seed))
    return [(spectrum, *errors(spectrum, test.impedance, *spectrum.frequency_hz[[0, -1]]))]


def is_silently_wrong(spectrum, rms, sigmas):
    return rms > SILENT_ERROR and sigmas.max() > SILENT_SIGMAS and not spectrum.warnings


def accuracy():
    """The simulated cells have about 30 mΩ, with two arcs and diffusion. The logs have 20 to 200 µV
    of noise, clocks up to 1 % apart, a charge underneath and one to five bursts. Sequences have 8
    to 100 rows a step, and edges of 1 to 20 % of a step. Errors are the rms of each log's worst
    burst, from five cycles a burst to half the step rate, or a fifth with one row a step. The worst
    logs are those whose rows keep time with sharp steps, and so cannot show when the steps came. A
    log is silently wrong if it has no warning, an error above 0.5 % and a point five sigmas off.
    """
    table(
        "Log", "Logs", "Median error, %", "Worst error, %", "Logs under 0.5 %", "Within two sigmas",
        "Logs that warn", "Silently wrong",
    )  # fmt: skip
    for name, count, run in [
        ("Sequences", 200, lambda n: of_bursts(random_test(n), n)),
        ("… with perfectly sharp edges", 50, lambda n: of_bursts(random_test(n, rise=0.0), n)),
        ("… with 300 nH in the leads", 50, lambda n: of_bursts(random_test(n, henries=3e-7), n)),
        ("Random binary", 50, lambda n: of_bursts(random_test(n, kind="random", prime=600), n)),
        ("A chirp, over its own band", 50, of_chirp),
        ("One row a step at 100 a second, with `--step-lead`", 60, lambda n: one_row(n, 100.0)),
        ("… at 10 a second", 60, lambda n: one_row(n, 10.0)),
        ("… and without that option", 60, lambda n: one_row(n, 10.0, given=False)),
    ]:
        logs = [run(seed) for seed in range(count)]
        worst = np.array([max(rms for _, rms, _ in log) for log in logs])
        sigmas = np.concatenate([each for log in logs for *_, each in log])
        row(
            name,
            count,
            f"{100 * np.median(worst):.2f}",
            f"{100 * worst.max():.2f}",
            np.sum(worst < 0.005),
            percent(np.mean(sigmas < 2)),
            sum(any(one.warnings for one, *_ in log) for log in logs),
            sum(any(is_silently_wrong(*one) for one in log) for log in logs),
        )


def measurements():
    """**A real cell.** `broadband` runs on twenty minutes of a drive cycle, and is compared with
    the laboratory's spectrum of the same cell at rest. A cell at work is not quite the cell at
    rest, and no residual shows that, so the sigmas cover less. The LG M50LT data are N. Hallemans'
    and others' (arXiv 2412.10896), by way of PyBOP.
    """
    pairs = real.pairs(data_folder())
    table("Charge, %", "Frequencies, Hz", "Mean error, %", "Within two sigmas")
    for (low_hz, high_hz), (charge, pair) in product(real.BANDS_HZ, pairs.items()):
        off, sigmas = real.misses(*pair, low_hz, high_hz)
        band = f"{low_hz:g} to {high_hz:g}"
        row(charge, band, f"{100 * off.mean():.1f}", percent(np.mean(sigmas < 2)))


def speed():
    """How long does the command take? These simulated logs have pauses of half a burst. Default
    bursts at 50,000 rows a second go through the Fourier transform, and short, slow ones at 1,000
    rows a second through `broadband`.
    """
    base = Test(prime=1667, rate_hz=1500.3, rows_a_step=50_000 / 1500.3, charge_a=2, rise=0.05)
    slow = replace(base, prime=211, rate_hz=100.02, rows_a_step=9.998)
    table("Bursts", "Rows", "File", "Processor time, s", "Peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        for name, test, counts in ("default", base, (2, 20)), ("slow", slow, (20, 200)):
            for bursts in counts:
                log = replace(test, bursts=bursts).log()
                for ending in ("npz", "csv"):
                    path = Path(folder, f"{name}-{bursts}.{ending}")
                    write_record(log, path)
                    command = [sys.executable, "-c", COMMAND, path, f"{path}-spectra"]
                    done = subprocess.run(command, check=True, capture_output=True, text=True)
                    assert len(list(Path(f"{path}-spectra").iterdir())) == bursts
                    row(f"{bursts} {name}", f"{len(log):,}", f"`.{ending}`", *done.stdout.split())
                    path.unlink()


if __name__ == "__main__":
    run_parts(accuracy, measurements, speed)
