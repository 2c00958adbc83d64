"""How often does `compare` name the right cells of a pack?"""

from collections import Counter

import numpy as np

from tests.benchmarks.printing import data_folder, row, run_parts, table
from tests.simulators.ageing import warwick
from zburst import Spectrum, compare_spectra

# Ohms: the series resistance, two arcs, and the Warburg at 1 rad/s. Then the arcs' seconds and
# exponent, and the leads' henries.
LARGE = np.array([0.16e-3, 0.03e-3, 0.06e-3, 0.04e-3]), (1e-3, 15e-3), 0.85, 20e-9
SMALL = np.array([25e-3, 6e-3, 12e-3, 6e-3]), (0.5e-3, 12e-3), 0.85, 200e-9
BOARD_HZ = np.r_[0.15, 0.75, 1.05, 1.8, 2.7, np.geomspace(3.6, 897, 25)]
JOINT_OHM = 60e-6
# Twice the sigmas that the simulated `pack` board states for a 0.25 mΩ cell at 3 A under 50 A.
SIGMA_HZ, SIGMA_OF_Z, GAIN_SIGMA = (0.15, 0.75, 10, 900), (0.054, 0.0034, 0.0014, 0.0004), 0.003


def cell(random, shape=LARGE, frequency=BOARD_HZ, *, spread=0.03, whole=False, noise=1, **faults):
    """``faults`` are ohms of ``joint``, a factor on the ``arc``, and volts of ``offset``."""
    ohms, taus, exponent, henries = shape
    scatter = 1 + spread * random.normal(size=6)
    series, *arcs, warburg = ohms * (scatter[0] if whole else scatter[:4])
    s, growth = 2j * np.pi * frequency, faults.get("arc", 1)
    z = series + faults.get("joint", 0) + warburg / np.sqrt(s)
    z += s * henries * random.uniform(0.5, 2)
    for r, tau in zip(arcs, taus * (np.ones(2) if whole else scatter[4:]), strict=True):
        z += growth * r / (1 + (s * tau * growth) ** exponent)
    sigma = noise * abs(z) * np.interp(np.log(frequency), np.log(SIGMA_HZ), SIGMA_OF_Z)
    z += sigma * random.normal(size=2 * len(z)).view(complex) / np.sqrt(2)
    volts = 3.3 + 0.003 * random.normal() + faults.get("offset", 0)
    notes = {"cell_voltage_v": f"{volts:.4f}", "gain_sigma_percent": f"{100 * GAIN_SIGMA:g}"}
    return Spectrum(frequency, z * (1 + GAIN_SIGMA * random.normal()), sigma, notes)


def pack(seed, faults=None, count=16, **options):
    """``faults`` are by the cell's number, which is also its name."""
    random, faults = np.random.default_rng(seed), faults or {}
    return {str(n): cell(random, **options, **faults.get(n, {})) for n in range(1, count + 1)}


def named(spectra):
    return {int(one.name): one.kinds for one in compare_spectra(spectra).outliers}


def score(seeds, joint=JOINT_OHM, several=False, **options):
    """How often just the joint is named, just the arc, a sound cell, and two of each fault."""
    tally, count = Counter(), options.get("count", 16)
    for seed in seeds:
        a, b, c, d = (1 + (seed + k) % count for k in range(4))
        loose, aged = {"joint": joint}, {"arc": 1.4}
        tally["joint"] += named(pack([seed, 0], {a: loose}, **options)) == {a: ("ohmic",)}
        tally["arc"] += named(pack([seed, 1], {a: aged}, **options)) == {a: ("arc",)}
        tally["accused"] += bool(named(pack([seed, 2], **options)))
        if not several:
            continue
        found = named(pack([seed, 3], {a: loose, b: loose, c: aged, d: aged}, **options))
        tally["four"] += found == {a: ("ohmic",), b: ("ohmic",), c: ("arc",), d: ("arc",)}
    return tally


def simulated(seeds=range(1000, 2000)):  # Not the tests'.
    """The spectra are calculated from a circuit. A cell has an ohmic resistance of 0.16 mΩ, two
    flattened arcs of 0.09 mΩ in all, and diffusion. These vary by 3 % from cell to cell, and the
    voltages by 3 mV. The leads have 10 to 40 nH, and the noise is twice that of the simulated
    `pack` board at 3 A. Three columns give the share of packs in which exactly the faulty cells are
    named, each for the right reason. The last gives the share of sound packs in which one is named.
    """
    table(
        f"{len(seeds):,} packs, of sixteen cells unless stated", "One joint of 60 µΩ, %",
        "One cell's arcs 40 % too large, %", "Two of each, %", "False alarms, %",
    )  # fmt: skip
    for title, options in {
        "Each parameter varies on its own": {},
        "All of a cell's resistances vary together": {"whole": True},
        "Spectra that begin above 10 Hz": {"frequency": BOARD_HZ[BOARD_HZ > 10]},
        "Five times the noise": {"noise": 5},
        "18650 cells of 43 mΩ, with a joint of 9 mΩ": {"shape": SMALL, "joint": 9e-3},
        "Eight cells": {"count": 8},
        "Four cells": {"count": 4},
    }.items():
        tally = score(seeds, several=True, **options)
        keys = "joint", "arc", "four", "accused"
        row(title, *(f"{100 * tally[key] / len(seeds):.1f}" for key in keys))


def in_words(outliers):
    return ", ".join(f"cell {n} ({', '.join(kinds)})" for n, kinds in outliers.items()) or "none"


def measurements():
    """**Real cells.** These are [the Warwick cells](#health-and-temperature) at 25 °C and half
    charge, in batches of like health. For the last column, each cell's spectrum in turn is swapped
    for its own at 15 °C.
    """
    samples = [sample for sample in warwick(data_folder()) if sample.soc_percent == 50]
    table("Health", "Cells", "Named as they are", "The cold cell's arc is named")
    for batch in sorted({round(sample.soh_percent / 5) for sample in samples}):
        alike = [sample for sample in samples if round(sample.soh_percent / 5) == batch]
        warm, cold = ({s.cell: s.spectrum for s in alike if s.temperature_c == t} for t in (25, 15))
        found = sum("arc" in named(warm | {name: cold[name]}).get(int(name), ()) for name in cold)
        row(f"near {5 * batch} %", len(warm), in_words(named(warm)), f"{found} of {len(cold)}")
    everyone = {sample.cell: sample.spectrum for sample in samples if sample.temperature_c == 25}
    row("all together", len(everyone), in_words(named(everyone)), "")


if __name__ == "__main__":
    run_parts(simulated, measurements)
