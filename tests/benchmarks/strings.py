"""The `pack` board measures a string of sixteen simulated cells, one after the other.

The cells have 0.25 mΩ, differ by 3 % and by 10 mV, and carry a load of 50 A. The converters are
typical. A whole scan is one without `--short`. Of two figures, the first is the median cell's
error and the second the worst cell's. The rms is of the points above 1 Hz. An emulated
microcontroller takes time to calculate, and a simulated one does not.
"""

import argparse
from dataclasses import replace

import numpy as np

import zburst
from tests.benchmarks.printing import row, say, table
from tests.simulators.boards import cell_of, score
from zburst.virtual.board import VirtualBoard
from zburst.virtual.plant import Plant

LOAD_A = -50.0


def string_of(count, seed):
    """Cells of 0.25 mΩ that differ by 3 % and by 10 mV, and what to give their Plant."""
    random = np.random.default_rng([seed, 4])
    cells = [cell_of("lfp280", 0.25e-3 * random.normal(1, 0.03)) for _ in range(count)]
    volts = random.normal(3.3, 0.01, count).tolist()
    return cells, {"board": "pack", "voltage_v": volts, "seed": seed, "lead_in_s": 100.0}


def scanned(count, amplitude_a, short, seed, transport=VirtualBoard):
    """The board's seconds, and each cell's rms error and those of its two resistances, in %."""
    cells, conditions = string_of(count, seed)
    board = zburst.connect(transport(Plant(cells, load=lambda t: LOAD_A, **conditions)))
    began_s = board.transport.now()
    burst, chosen = replace(zburst.Burst(), amplitude_a=amplitude_a), range(1, count + 1)
    errors = []
    for cell, result in zip(
        cells,
        zburst.scan(board, burst, cells=None if count == 16 else chosen, short=short),
        strict=True,
    ):
        hertz, ohms = result.spectrum.frequency_hz, result.spectrum.impedance_ohm
        misses = 100 * abs(ohms.real / cell.impedance(hertz).real - 1)
        errors.append(
            [score(result.spectrum, cell).rms, misses[-1], misses[np.argmin(abs(np.log(hertz)))]]
        )
    return board.transport.now() - began_s, np.array(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--emulated", action="store_true", help="the short scan, on the image")
    options = parser.parse_args()
    rows = [(False, 1.0), (False, 3.0), (True, 1.0), (True, 3.0)]
    transport = VirtualBoard
    if options.emulated:
        from hil.board import EmulatedBoard

        rows, transport = [(True, 1.0)], EmulatedBoard
    kind = "emulated" if options.emulated else "simulated"
    say(f"Each row is {options.seeds} {kind} board{'s' * (options.seeds > 1)}.")
    table(
        "Scan", "Amplitude", "Board's time, s", "Error, rms %", "Resistance at 1 kHz, %",
        "Resistance at 1 Hz, %",
    )  # fmt: skip
    for short, amplitude_a in rows:
        runs = [scanned(16, amplitude_a, short, seed, transport) for seed in range(options.seeds)]
        errors = np.concatenate([each for _, each in runs])
        figures = (f"{np.median(each):.2f} / {each.max():.2f}" for each in errors.T)
        seconds = max(seconds for seconds, _ in runs)
        row("short" if short else "whole", f"{amplitude_a:g} A", f"{seconds:.0f}", *figures)


if __name__ == "__main__":
    main()
