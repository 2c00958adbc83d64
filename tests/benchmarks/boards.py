"""What to expect of a board: default bursts through the whole firmware, on simulated boards.

The boards are uncalibrated, and the errors of their parts and converters are drawn at random. Only
the points above 1 Hz count. A cell is named by its impedance at 10 Hz, and the current after it is
the burst's amplitude. The small cells have 200 nH, and the large ones 20 nH. The sigmas include
that of the gain. They are for typical converters, so they cover less on the worst, which are at
the datasheet's limits. A median sigma above the median error is cautious.

- On `reference` the cell's voltage decides. A converter's codes are most uneven where many bits
  change at once, and at 3.7 V the response straddles such a place. The response of a large cell
  is too small for this board.
- On `pack` and `bleed`, what is left is mostly each board's error of gain.
- A working pack has random drives or steps between −100 and 100 A, 10 A of ripple at 100 or
  120 Hz, and a sensor that is 1 % high and 10 µs late. A burst that clips is repeated on a lower
  gain, which takes time.
- Hum and unseen ripple are 5 mV at 50 Hz, 2 A at 100 Hz and 0.4 A at 200 Hz, with no pack sensor.
"""

import argparse
from dataclasses import replace

import numpy as np

from hil.board import EmulatedBoard
from tests.benchmarks.printing import percent, row, say, table
from tests.simulators.boards import cell_of, coverage, trial, working_pack
from zburst import BoardError
from zburst.link.amplitude import USUAL_AMPLITUDE_A
from zburst.virtual.board import VirtualBoard
from zburst.virtual.boards import design
from zburst.virtual.cells import CELLS
from zburst.virtual.circuit import Tone

SMALL, LARGE, LARGEST = cell_of("nmc", 30e-3), cell_of("lfp280", 0.25e-3), cell_of("lfp280", 0.2e-3)
NO_SENSOR = replace(design("pack").front_end, senses_whole_current=False)


def at_rest(seed):
    return {}


def anywhere(seed):
    """The cell's voltage decides which of the converter's carries the signal meets."""
    return {"voltage_v": np.random.default_rng([seed, 3]).uniform(3.0, 4.1)}


def on_a_discovery(seed):
    """From empty to full, and on that board's supply."""
    return {"voltage_v": np.random.default_rng([seed, 3]).uniform(3.0, 4.2), "reference_v": 2.95}


def charging(seed):
    return {"load": lambda t: 2.5}


def unseen(seed):
    return {"load": lambda t: -50.0, "front_end": NO_SENSOR}


def disturbed(seed):
    """Mains hum, and an inverter's ripple with its harmonic, which no sensor sees."""
    hertz = 50 + np.random.default_rng([seed, 4]).uniform(-0.05, 0.05)
    tones = [Tone(hertz, volts=5e-3), Tone(2 * hertz, amperes=2.0), Tone(4 * hertz, amperes=0.4)]
    return {"tones": tones, "front_end": NO_SENSOR}


# The board, the cell, the amplitude, the conditions, and the bounds on the rms and the worst band.
ROWS = {
    "30 mΩ, 1 A, at 3.7 V": ("reference", SMALL, 1.0, at_rest, None),
    "30 mΩ, 1 A, at 3.0 to 4.1 V": ("reference", SMALL, 1.0, anywhere, None),
    "`nmc`, 1 A, on a 2.5 A charge": ("reference", CELLS["nmc"], 1.0, charging, None),
    "0.25 mΩ, 3 A, at 3.0 to 4.1 V": ("reference", LARGE, 3.0, anywhere, None),
    "30 mΩ, 1 A": ("pack", SMALL, 1.0, at_rest, (0.2, 0.6)),
    "0.25 mΩ, 3 A": ("pack", LARGE, 3.0, at_rest, (0.2, 0.6)),
    "0.2 mΩ, 1 A": ("pack", LARGEST, 1.0, at_rest, (0.4, 1.0)),
    "0.25 mΩ, 3 A, in a working pack": ("pack", LARGE, 3.0, working_pack, (0.5, 1.5)),
    "0.25 mΩ, 3 A, under 50 A with no pack sensor": ("pack", LARGE, 3.0, unseen, (0.2, 0.6)),
    "30 mΩ, 1 A, with hum and unseen ripple": ("pack", SMALL, 1.0, disturbed, (0.2, 0.6)),
    "30 mΩ, 0.38 A, at 3.7 V": ("bleed", SMALL, USUAL_AMPLITUDE_A, at_rest, (0.5, 1.5)),
    "30 mΩ, at 3.0 to 4.2 V, on a 2.95 V reference": (
        "bleed",
        SMALL,
        USUAL_AMPLITUDE_A,
        on_a_discovery,
        (0.5, 1.5),
    ),
}


def run_row(name, converter, seeds, transport):
    board, cell, amplitude_a, conditions, bounds = ROWS[name]
    scores, faults = [], []
    for seed in range(seeds):
        plant = {"board": board, "converter": converter, "seed": seed, **conditions(seed)}
        try:
            scores.append(trial(cell, amplitude_a, transport, **plant))
        except BoardError as error:
            faults.append(f"{error.cause} on seed {seed}")
    rms, worst = [s.rms for s in scores], [s.worst for s in scores]
    within, ratio = coverage(scores)
    met = bounds and sum(s.rms <= bounds[0] and s.worst <= bounds[1] for s in scores)
    row(
        f"`{board}`",
        name,
        f"{np.median(rms):.2g} / {max(rms):.2g}",
        f"{np.median(worst):.2g} / {max(worst):.2g}",
        f"{met} within {bounds[0]} / {bounds[1]}" if bounds else "",
        percent(within),
        f"{ratio:.1f}",
        f"{np.median([s.seconds for s in scores]):.1f} / {max(s.seconds for s in scores):.1f}",
        ", ".join(faults) or "none",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="*", help="from 0 (default: all)")
    parser.add_argument("--converter", default="typical")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--emulated", action="store_true", help="run the images in build/")
    options = parser.parse_args()
    transport = EmulatedBoard if options.emulated else VirtualBoard
    say(
        f"Each row is {options.seeds} boards with {options.converter} converters. Of two figures, "
        "the first is the median board's and the second the worst board's."
    )
    table(
        "Board", "Cell and load", "Error, rms %", "Worst point, %",
        "Boards within a target of rms / worst point, %", "Within two sigmas", "Sigma over error",
        "Board's time, s", "Faults",
    )  # fmt: skip
    for number, name in enumerate(ROWS):
        if number in options.rows or not options.rows:
            run_row(name, options.converter, options.seeds, transport)


if __name__ == "__main__":
    main()
