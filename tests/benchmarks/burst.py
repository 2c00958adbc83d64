"""How well is a working cell's drift removed? The fixed-point core alone, on simulated samples.

The burst is the default one of 1 A, at the `reference` board's scales, with 0.5 mV and 2 mA of
noise. A real converter's errors would hide the differences, so it is an ideal one of 12 bits unless
a column says otherwise. The cases are:

- **A** is section VI of Sihvo's paper: 5 mΩ, 8 mΩ ∥ 0.1 F and 20 mΩ ∥ 1 F, on a charge that falls
  from 2.5 to 2 A.
- **B** is 25 mΩ, 6 mΩ at 0.5 ms, 12 mΩ at 12 ms and 6 mΩ/√s of diffusion, 100 s into a 2.5 A
  charge.
- **C** is that cell 1 s into a 5 A charge, where the open-circuit voltage is three times as steep.
- **D** is that cell driving: straight lines between 15 random currents from −4 to 2 A.
- **E** is that cell as a 3 A load switches on, 3 s into the burst.
- **F** is cell A made non-linear by Butler-Volmer kinetics, with a burst of 2 A on a 2.5 A charge,
  against its small-signal impedance.

The first table compares [the three ways to treat drift](../design.md#drift). Its noise floor is
what plain division gives on a cell that does not drift. The default can beat that, because the
load excites the cell too and the fit uses it. The second table adds random loads of up to 5 A on
cells A and B. Half are ramps, or charges that have just begun, which come out right even if the
sensor cannot see them. The others are jumps or drives. Unseen, those do not, and their sigmas say
so.
"""

from dataclasses import dataclass, replace

import numpy as np

from tests.benchmarks.printing import percent, row, say, table
from tests.simulators.bursts import (
    AMPERE_STEP,
    CASES,
    VOLT_STEP,
    Case,
    constant,
    random_case,
)
from zburst.converters import GRADES
from zburst.core.burst import Burst
from zburst.virtual.converter import Converter


@dataclass(frozen=True)
class Score:
    """A burst's bands, with errors and sigmas in percent of the true impedance."""

    frequency: np.ndarray
    error: np.ndarray
    sigma: np.ndarray

    @property
    def rms(self):
        return np.sqrt(np.mean(self.error[self.frequency > 1] ** 2))

    @property
    def worst(self):
        return self.error[self.frequency > 1].max()


def score(case, frequency, impedance, sigma):
    truth = case.impedance(frequency)
    return Score(frequency, 100 * abs(impedance / truth - 1), 100 * sigma / abs(truth))


def run_core(case, codes, drift="auto", block=None):
    """The fixed-point core on 12-bit codes, as on the chip."""
    burst = Burst(
        case.kind, case.prime, case.samples_per_chip, periods=case.periods, drift=drift, codes=True
    )
    packed = codes[0] | codes[1] << 16
    for start in range(0, len(packed), block or len(packed)):
        burst.push_codes(packed[start : start + (block or len(packed))])
    return burst.finish(VOLT_STEP / AMPERE_STEP)


def score_core(case, codes, drift="auto"):
    bands = run_core(case, codes, drift)
    return score(case, bands.line / case.period_s, bands.impedance, bands.sigma)


def score_random_loads(seeds, **changes):
    cases = {seed: replace(random_case(seed), **changes) for seed in seeds}
    return [score_core(case, case.codes(seed)) for seed, case in cases.items()]


def summary(scores):
    errors, sigmas = (np.array([getattr(s, name) for s in scores]) for name in ("error", "sigma"))
    return {
        "bursts within 0.2 % rms and 0.6 % worst": np.mean(
            [s.rms < 0.2 and s.worst < 0.6 for s in scores]
        ),
        "bursts within 1 % at 0.75 Hz": np.mean(errors[:, 1] < 1),
        "bands within two sigmas": np.mean(errors < 2 * sigmas),
        "0.15 Hz bands within two sigmas": np.mean(errors[:, 0] < 2 * sigmas[:, 0]),
        "median sigma over median error": np.median(sigmas) / np.median(errors),
        "median error, %": np.median(errors),
        "median error at 0.15 Hz, %": np.median(errors[:, 0]),
    }


def noise_floor(case, seed):
    """Plain V/I on the same cell, linearised, with no drift and no transient."""
    cell = case.linear_cell()
    still = Case(replace(cell, farads=np.inf), constant(0.0), amplitude=case.amplitude, periods=2)
    return score_core(still, still.codes(seed), "none")


def through_typical_converters(case, seed):
    """The reference board's codes, where 3.7 V is code 3056."""
    _, current, voltage = case.samples(seed, noise_a=2e-3)
    random, grade = np.random.default_rng([seed, 1]), GRADES["typical"]
    levels = (voltage - 3.7) / VOLT_STEP + 3056, current / AMPERE_STEP + 2048
    return tuple(
        Converter(grade, random).convert(level + random.normal(0, grade.noise, len(level)))
        for level in levels
    )


def main():
    say("Each pair is the mean rms and the worst point above 1 Hz, in percent, over five bursts.")
    table(
        "Case", "Voltage over current", "The paper's interpolation", "zburst's default",
        "Noise floor", "The default, on typical converters",
    )  # fmt: skip
    runs = []
    for name, case in CASES.items():
        rows = []
        for seed in range(5):
            codes = case.codes(seed)
            rows.append([score_core(case, codes, drift) for drift in ("none", "paper", "auto")])
            rows[-1].append(noise_floor(case, seed))
            rows[-1].append(score_core(case, through_typical_converters(case, seed)))
        runs += [each[2] for each in rows if name != "F"]
        cells = (
            f"{np.mean([s.rms for s in column]):.2g} / {max(s.worst for s in column):.3g}"
            for column in zip(*rows, strict=True)
        )
        row(name, *cells)
    columns = [
        summary(runs),
        summary(score_random_loads(range(100))),
        summary(score_random_loads(range(100), sensor_sees_load=False)),
    ]
    table("With the default", "A to E", "100 random loads", "The same, unseen by the sensor")
    for name in columns[0]:
        figures = [column[name] for column in columns]
        shown = (percent(x, 1) if " within " in name else f"{x:.3g}" for x in figures)
        row(name[0].upper() + name[1:], *shown)


if __name__ == "__main__":
    main()
