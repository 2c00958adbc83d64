"""How often are the alarms right? Years of packs of 280 Ah cells, calculated at four turns a day.

The packs are between 5 and 35 °C, and their charge varies. The cells are up to 3 K apart by season
and load, their busbars have 10 to 70 µΩ, and they age evenly. Of the spectra, 1 % are missed, 5 %
are four times as noisy, and 0.5 % are wrong by about 30 % without saying so. Each pack lives for
five years, and each fault is tried twice a year. The alarms' limits were chosen on other seeds than
these, and have not been tried on a real pack.
"""

import argparse
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from tests.benchmarks.packs import BOARD_HZ, GAIN_SIGMA, SIGMA_HZ, SIGMA_OF_Z
from tests.benchmarks.printing import row, table
from zburst.analysis.alarms import Reading, Watch
from zburst.analysis.alarms.reading import resistances
from zburst.virtual.cells import CELLS

A_DAY, MONTH, YEAR = 4, 120, 1460  # Turns.
JOINT_OHM, GROWTH, JOINT_TURNS = 20e-6, 1.25, 10
# The model's large cell does not depend on its charge, so it borrows that of the small one.
CELL = replace(CELLS["lfp280"], arc_shrinkage=CELLS["nmc"].arc_shrinkage)
STACK_HZ = np.geomspace(1, 398, 14)
STACK_SIGMA = np.interp(np.log(STACK_HZ), np.log([1, 25, 100, 398]), [8, 2.8, 5.6, 22]) / 1000


class Board(NamedTuple):
    hz: np.ndarray
    sigma: np.ndarray  # As a fraction of |Z|.
    gain_sigma: float
    one_burst: bool  # Then the cells share the gain's error, and neighbouring points their noise.


BOARDS = {
    "pack": Board(
        BOARD_HZ, np.interp(np.log(BOARD_HZ), np.log(SIGMA_HZ), SIGMA_OF_Z), GAIN_SIGMA, False
    ),
    # What the simulated board states for these cells with 9 A for 30 s, and with 2 A for 6 s.
    "stack": Board(STACK_HZ, STACK_SIGMA, 0.0165, True),
    "weak-stack": Board(STACK_HZ, 7 * STACK_SIGMA, 0.046, True),
}
# The board, the number of cells, and the number of packs.
ROWS = {
    "`pack`, sixteen cells": ("pack", 16, 20),
    "`stack`, sixteen cells, with 9 A for 30 s": ("stack", 16, 20),
    "… with 2 A for 6 s, which has seven times the noise": ("weak-stack", 16, 4),
    "`pack`, one cell": ("pack", 1, 20),
}


@cache
def _by_temperature():
    grid = np.arange(-5.0, 46)
    cells = [CELL.warmed_to(celsius) for celsius in grid]
    parts = [(c.resistance_ohm, c.arcs[0].tau_s, c.warburg_ohm_per_root_s) for c in cells]
    return grid, np.array(parts) / parts[30]


class Life:
    """A pack from a random day of the year. Each array is by turn and cell."""

    def __init__(self, seed, turns, board="pack", count=16):
        self.random = random = np.random.default_rng(seed)
        self.board, self.day = BOARDS[board], np.arange(turns)[:, None] / A_DAY

        def wander(days, columns=1):
            keep = np.exp(-1 / (days * A_DAY))
            steps = random.normal(size=(turns + 1000, columns)) * np.sqrt(1 - keep**2)
            return lfilter([1], [1, -keep], steps, axis=0)[1000:]

        season = np.sin(2 * np.pi * (self.day / 365 + random.random()))
        daily = np.sin(2 * np.pi * (self.day + random.random()))
        self.air_c = np.clip(20 + 11 * season + 3 * daily + 2 * wander(4), 5, 35)
        # Each cell has its place, its exposure to the winter's cold and its share of the load's
        # heat, which comes in spells. At their widest they are 3 K apart.
        load = np.clip(0.4 + 0.25 * daily + 0.25 * wander(5) + 0.15 * wander(0.2), 0, 1)
        place, exposure, heat = random.random((3, count))
        apart = 0.5 * place - exposure * (1 - season) / 2 + heat * load
        apart *= 3 / (np.ptp(apart, axis=1).max() or np.inf)
        self.celsius = self.air_c + apart - apart.mean(axis=1, keepdims=True)
        soc = 0.55 + 0.15 * season + 0.25 * daily + 0.15 * wander(2)
        self.soc = np.clip(soc, 0.08, 0.97) + 0.01 * wander(60, count)
        self.busbar = random.uniform(10e-6, 70e-6, count) * (1 + 0.0039 * (self.celsius - 25))
        self.spread = 1 + 0.04 * random.normal(size=(3, count))
        self.kept = random.random((turns, count)) > 0.01
        # One spectrum in 200 is wild and does not know it, and one in 20 is noisy and says so.
        self.wild = 1 + 0.3 * random.normal(size=self.kept.shape).clip(-2, 2) * self._some(0.005)
        self.noisy = 1 + 3 * self._some(0.05)

    def _some(self, share):
        return self.random.random(self.kept.shape) < share

    def real_ohm(self, turns, joint=0.0, growth=1.0):
        """Re Z by turn, cell and frequency. Ageing leaves an arc's capacitance as it was."""
        grid, factors = _by_temperature()
        ohmic, arc, diffusion = (np.interp(self.celsius[turns], grid, f) for f in factors.T)
        years, s = self.day[turns] / 365, 2j * np.pi * self.board.hz
        ohmic *= CELL.resistance_ohm * self.spread[0] * (1 + 0.02 * years)
        arc *= (1 - CELL.arc_shrinkage * (self.soc[turns] - 0.5)) * (1 + 0.06 * years) * growth
        tail = CELL.warburg_ohm_per_root_s / np.sqrt(s + 1 / CELL.diffusion_tau_s)
        real = (ohmic + self.busbar[turns] + joint)[..., None] + diffusion[..., None] * tail.real
        for (ohms, tau), spread in zip(CELL.arcs, self.spread[1:], strict=True):
            factor = (arc * spread)[..., None]
            real += ohms * factor / (1 + (s.imag * tau * factor) ** 2)
        return real

    def turns(self, start, stop, **faults):
        turns, board, normal = slice(start, stop), self.board, self.random.normal
        real = self.real_ohm(turns, **faults)
        count, cells, points = real.shape
        sigma = real * board.sigma * self.noisy[turns, :, None]
        if board.one_burst:
            noise = normal(size=(count, cells, 4))[..., np.arange(points) * 4 // points]
        else:
            noise = normal(size=real.shape)
        gain = 1 + board.gain_sigma * normal(size=(count, 1 if board.one_burst else cells))
        real = (real + sigma * noise / np.sqrt(2)) * (gain * self.wild[turns])[..., None]
        time = 1.8e9 + 86400 * self.day[turns] + np.arange(cells) * (0 if board.one_burst else 7)
        thermistor = self.air_c[turns] + 0.7 * normal(size=(count, 1))
        volts = CELL.open_circuit_voltage(self.soc[turns])
        columns = time, *resistances(board.hz, real, sigma), board.gain_sigma, thermistor, volts
        rows = np.stack(np.broadcast_arrays(*columns), axis=-1).tolist()
        for turn, kept in zip(rows, self.kept[turns].tolist(), strict=True):
            yield [Reading(k + 1, *one) for k, one in enumerate(turn) if kept[k]]


def is_named(life, watch, start, kind):
    """Whether a fault that begins now has its alarm when its time is up."""
    count = life.kept.shape[1]
    cell, watch = life.random.integers(count), Watch.from_state(watch.state())
    which = np.arange(count) == cell
    if kind == "ohmic":
        turns = life.turns(start, start + JOINT_TURNS, joint=JOINT_OHM * which)
    else:
        ramp = np.linspace(0, GROWTH - 1, MONTH)[:, None]
        turns = life.turns(start, start + MONTH, growth=1 + ramp * which)
    for turn in turns:
        watch.add_turn(turn)
    return (cell + 1, kind) in {(alarm.cell, alarm.kind) for alarm in watch.alarms}


def score(seeds, years=5, **options):
    """The false alarms, and for each kind whether each trial was named: two a year, at random.

    A false alarm is left standing, and counts again if it ends and comes back.
    """
    false, named = set(), {"ohmic": [], "arc": []}
    for seed in seeds:
        life, watch = Life(seed, years * YEAR + MONTH, **options), Watch()
        trials = life.random.choice(np.arange(A_DAY, years * YEAR), 2 * years, replace=False)
        trials = set(trials.tolist())
        for k, turn in enumerate(life.turns(0, years * YEAR)):
            if k in trials:
                for kind, results in named.items():
                    results.append(is_named(life, watch, k, kind))
            watch.add_turn(turn)
            false |= {(seed, alarm.cell, alarm.kind, alarm.since) for alarm in watch.alarms}
    return false, named


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the limits were chosen from 1000 up")
    first = parser.parse_args().seed
    table(
        "Board", "Years", "False alarms of a joint", "False alarms of an arc",
        "A joint that gains 20 µΩ is named within 10 turns",
        "An arc that grows 25 % in a month is named by its end",
    )  # fmt: skip
    for title, (board, count, packs) in ROWS.items():
        false, named = score(range(first, first + packs), board=board, count=count)
        wrong = (sum(alarm[2] == kind for alarm in false) for kind in named)
        row(title, 5 * packs, *wrong, *(f"{sum(one)} of {len(one)}" for one in named.values()))


if __name__ == "__main__":
    main()
