"""The core alone on simulated bursts, with a second sensor that sees the pack's current.

The cell has two arcs and diffusion. The converters have 1.5 codes of noise and a gain error of
0.06 %, which is added to the sigmas here. The sensor has 143 mA a code, and is 1 % high and 10 µs
late. The ripple is 10 A at 100 or 120 Hz, and a drive is a load that varies as a vehicle's does.
"""

from dataclasses import dataclass, replace

import numpy as np
from zburst.core._native import lib

from tests.benchmarks.burst import Score, score
from tests.benchmarks.printing import percent, row, say, table
from tests.simulators.bursts import constant
from tests.simulators.pack_sensor import OWN_STEP, SENSOR_STEP, PackCase, cell_of, driving
from zburst.bands import Bands
from zburst.core.burst import Burst
from zburst.sensor import SensorReport

# The slopes of the voltage's and the current's converters, which no residual shows.
COMMON_SIGMA_PERCENT = 0.06 * np.sqrt(2)


@dataclass(frozen=True)
class Outcome:
    bands: Bands
    report: SensorReport | None
    score: Score  # its sigmas include the common one

    @property
    def within_two_sigmas(self):
        return (self.score.error < 2 * self.score.sigma)[self.score.frequency > 1]


def tone_lines(case):
    return range(int(40 * case.period_s) + 1, int(1000 * case.period_s) + 1)


def run_core(case, codes, drift="auto", with_sensor=True):
    """The fixed-point core, as on the chip."""
    voltage, own, sensor, volts = codes
    burst = Burst(
        case.kind, case.prime, case.samples_per_chip, periods=case.periods, drift=drift, codes=True
    )
    burst.seek_tones(tone_lines(case))
    if with_sensor:
        burst.add_load(SENSOR_STEP / OWN_STEP)
        burst.push_load(sensor)
    burst.push_codes(voltage | own << 16)
    bands = burst.finish(volts / OWN_STEP, volts / 2**lib.ZB_CODE_SHIFT)
    result = score(case, bands.line / case.period_s, bands.impedance, bands.sigma)
    result = replace(result, sigma=np.hypot(result.sigma, COMMON_SIGMA_PERCENT))
    return Outcome(bands, burst.sensor_report() if with_sensor else None, result)


SCENES = {
    "0.2 mΩ, 1 A, no load": lambda seed: PackCase(cell_of(0.2e-3), 1.0),
    "30 mΩ, 1 A, a steady 20 A": lambda seed: PackCase(cell_of(30e-3), 1.0, constant(20.0)),
    "0.25 mΩ, 3 A, drives and steps of 100 A, with ripple": driving,
    "… with no ripple": lambda seed: driving(seed, ripple=(0.0, 0.0)),
    "… with ripple alone": lambda seed: driving(seed, peak=0.0),
    "… of 1 A, with no ripple": lambda seed: driving(seed, peak=1.0, ripple=(0.0, 0.0)),
    "… with the sensor 20 % low, reversed and 200 µs late": lambda seed: driving(
        seed, gain=-0.8, delay_s=200e-6
    ),
}


def main(seeds=range(20)):
    say(f"Each row is {len(seeds)} bursts. Errors are of the points above 1 Hz.")
    table(
        "Cell and load", "Median rms, %", "Largest rms, %", "Worst point, %", "Within two sigmas",
        "Sigma over error", "Bursts that distrust the sensor",
    )  # fmt: skip
    for name, scene in SCENES.items():
        runs = [run_core(case := scene(seed), case.codes(seed)) for seed in seeds]
        rms = [run.score.rms for run in runs]
        error, sigma = (
            np.array([getattr(run.score, part)[run.score.frequency > 1] for run in runs])
            for part in ("error", "sigma")
        )
        row(
            name,
            *(f"{each:.2f}" for each in (np.median(rms), max(rms), error.max())),
            percent(np.mean(error < 2 * sigma)),
            f"{np.median(sigma) / np.median(error):.1f}",
            sum(run.report.disagreed for run in runs),
        )


if __name__ == "__main__":
    main()
