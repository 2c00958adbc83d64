"""Does a load that moves ever give a wrong spectrum in silence? Every method on simulated boards.

The load steps, ramps or is chopped at a random moment, by 10 mA to 3 A (on `bleed`, 0.38 times
that). The cell has 40 mΩ, or on `pack` half of the time 0.25 mΩ, and the pack sensor is up to 1 ms
late. A spectrum is silently wrong if it has no warning, and a point that is off by both 1 % and
five sigmas, that of the gain included. A note that the sensor is absent or untried is no warning
in the columns that count them.
"""

import sys
from dataclasses import replace

import numpy as np

import zburst
from tests.benchmarks.printing import percent, row, table
from tests.simulators.boards import cell_of
from zburst.virtual.board import VirtualBoard
from zburst.virtual.boards import design
from zburst.virtual.circuit import Tone
from zburst.virtual.plant import Plant

SIGMAS, ERROR = 5, 0.01
# With the seconds that each takes.
METHODS = {
    "dst": (zburst.Burst(), 7),
    "qrt": (zburst.Burst(sequence="qrt"), 1.3),
    "square": (zburst.Sweep(min_frequency_hz=2), 13),
    "sine": (zburst.Sweep(waveform="sine", min_frequency_hz=2), 13),
    "pulse": (zburst.Pulse(), 6.5),
    "passive": (zburst.Passive(window_s=4), 4),
}
# The board, and whether any sensor sees the load.
BOARDS = {
    "reference": ("reference", True),
    "reference, own": ("reference", False),
    "pack": ("pack", True),
    "pack, no sensor": ("pack", False),
    "bleed": ("bleed", False),
}
SHAPES = ("step", "chopper", "ramp")


def can(board, method):
    name, sees_load = BOARDS[board]
    return (method != "passive" or sees_load) and (method, name) != ("sine", "bleed")


def load_of(shape, amperes, seconds, rng):
    start_s, period_s = rng.uniform(0.1, seconds), 10 ** rng.uniform(-2, 0.5)
    duty, length_s = rng.uniform(0.2, 0.8), seconds * 10 ** rng.uniform(-1.5, 0.5)
    return {
        "step": lambda t: amperes * (t > start_s),
        "chopper": lambda t: amperes * ((t + start_s) / period_s % 1 < duty),
        "ramp": lambda t: amperes * min(max((t - start_s) / length_s + 0.3, 0), 1),
        None: lambda t: 0.0,
    }[shape]


def trial(board, method, shape, seed):
    """The spectrum and each point's error and sigma as fractions, or None if it was refused."""
    rng = np.random.default_rng([seed, *map(ord, f"{board}{method}{shape}")])
    (name, sees_load), (excitation, seconds) = BOARDS[board], METHODS[method]
    amperes = rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 0.5) * (0.38 if name == "bleed" else 1)
    front_end = replace(design(name).front_end, senses_whole_current=sees_load)
    front_end = replace(front_end, pack_sensor_delay_s=rng.choice([1e-5, 1e-3 * rng.random()]))
    is_large = name == "pack" and rng.random() < 0.5
    cell = cell_of("lfp280", 0.25e-3) if is_large else cell_of("nmc", 0.04)
    # The passive method needs a load of its own to listen to.
    size_a = (method == "passive") * (10 if is_large else 1 if name == "pack" else 0.3)
    tones = [Tone(hertz, amperes=size_a) for hertz in (3.1, 17, 73, 310) if size_a]
    load = load_of(shape, amperes, seconds, rng)
    plant = Plant(
        cell, board=name, load=load, tones=tones, lead_in_s=100.0, front_end=front_end, seed=seed
    )
    try:
        spectrum = zburst.connect(VirtualBoard(plant)).measure(excitation)
    except zburst.ZburstError:
        return None
    truth = plant.cell.impedance(spectrum.frequency_hz)
    error = abs(spectrum.impedance_ohm / truth - 1)
    return spectrum, error, spectrum.whole_sigma_ohm / abs(truth), amperes


def is_silently_wrong(spectrum, error, sigma, *_):
    return not spectrum.warnings and bool(((error > SIGMAS * sigma) & (error > ERROR)).any())


def warns_of_its_data(spectrum):
    """That a sensor is missing or untried is true with no load too."""
    return any(one.code not in ("sensor-absent", "sensor-unlearned") for one in spectrum.warnings)


def main(seeds, methods):
    table(
        "Method", "Board", "Sensor sees the load", "Loads", "Refused", "Warn", "Silently wrong",
        "Within two sigmas", "Warn with no load",
    )  # fmt: skip
    for method in methods:
        for board in (board for board in BOARDS if can(board, method)):
            runs = {(s, n): trial(board, method, s, n) for s in SHAPES for n in seeds}
            found = [run for run in runs.values() if run]
            quiet = [trial(board, method, None, seed) for seed in seeds]
            covered = np.concatenate([error < 2 * sigma for _, error, sigma, _ in found])
            silent = [
                f"{shape} of seed {seed}"
                for (shape, seed), run in runs.items()
                if run and is_silently_wrong(*run)
            ]
            name, sees_load = BOARDS[board]
            row(
                f"`{method}`",
                f"`{name}`",
                "yes" if sees_load else "no",
                len(runs),
                len(runs) - len(found),
                sum(warns_of_its_data(run[0]) for run in found),
                ", ".join(silent) or "none",
                percent(covered.mean()),
                f"{sum(warns_of_its_data(run[0]) for run in quiet)} of {len(quiet)}",
            )


if __name__ == "__main__":
    main(range(int(sys.argv[1]) if sys.argv[1:] else 8), sys.argv[2:] or METHODS)
