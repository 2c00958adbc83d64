"""Sweeps, pulses and passive listening, beside the burst."""

import resource
import sys
import time
from itertools import product

import numpy as np

import zburst
from tests.benchmarks.printing import data_folder, percent, row, run_parts, say, table
from tests.public import recordings as public
from tests.simulators.records import (
    CELL,
    MILLET_HZ,
    SUNDARESAN,
    drive,
    errors,
    found,
    honesty,
    levels,
)
from zburst.virtual.board import VirtualBoard
from zburst.virtual.cells import CELLS
from zburst.virtual.plant import Plant

METHODS = {
    "dst": zburst.Burst(),
    "qrt": zburst.Burst(sequence="qrt"),
    "square": zburst.Sweep(),
    "sine": zburst.Sweep(waveform="sine"),
    "pulse": zburst.Pulse(),
    "passive": zburst.Passive(),
}


def rippling(time_s):
    return 1 + 0.15 * np.sin(2 * np.pi * MILLET_HZ[:-1] * time_s + np.arange(11) ** 2).sum()


def compare():
    """Each method runs with its defaults on the simulated 18650, `nmc`, charging at 1 A. Each row
    is three simulated boards with typical converters. For `passive` the charger's current holds
    eleven tones of 0.15 A, which is very little for the `pack` board's 200 A sensor. The time
    includes the board's checks before it begins, and the sigmas include that of the gain.
    """
    table(
        "Board", "Method", "Board's time, s", "Points", "Frequencies, Hz", "Error, rms %",
        "Worst point, %", "Within two sigmas",
    )  # fmt: skip
    for board_name, (name, excitation) in product(["reference", "pack"], METHODS.items()):
        spectra = []
        for seed in range(3):
            load = rippling if name == "passive" else lambda time_s: 1.0
            plant = Plant(CELLS["nmc"], board=board_name, load=load, lead_in_s=100, seed=seed)
            with zburst.connect(VirtualBoard(plant)) as board:
                spectra.append(board.measure(excitation))
        error = 100 * np.concatenate([errors(spectrum, plant.cell) for spectrum in spectra])
        low, high = spectra[-1].frequency_hz[[0, -1]]
        row(
            f"`{board_name}`",
            f"`{name}`",
            f"{plant.time_s:.1f}",
            len(spectra[-1]),
            f"{low:.2g} to {high:.0f}",
            f"{np.sqrt(np.mean(error**2)):.2f}",
            f"{error.max():.2f}",
            percent(honesty(spectra, plant.cell, "whole_sigma_ohm")[0]),
        )


def papers():
    """`pulse` runs on the circuit of Sundaresan's paper, simulated at 1 kHz without noise."""
    moments = {0.5: "between two samples", 0: "on a sample", 1: "just after a sample"}
    table("The current changes", "`--step-lead`", "Worst point, %")
    for lead, told in [(0.5, None), (0, None), (0, 0), (1, 1)]:
        record = SUNDARESAN.record(levels(1e-3, (-1, 0.002), (0, 40)), 1e-3, lead=lead)
        (spectrum,) = zburst.estimate_pulses(record, step_lead=told)
        worst = errors(spectrum, SUNDARESAN).max()
        row(moments[lead], "not given" if told is None else told, f"{100 * worst:.2f}")
    spectra = [zburst.estimate_passive(drive(seed))[0] for seed in range(50)]
    say(
        f"`passive` listens to {len(spectra)} simulated drives of 10 s at 10 kHz, each with "
        f"{len(MILLET_HZ)} tones. It finds {sum(found(s, MILLET_HZ).sum() for s in spectra)} of "
        f"the {len(spectra) * len(MILLET_HZ)} tones, and its worst point is "
        f"{percent(max(errors(s, CELL).max() for s in spectra), 2)} off."
    )


def measurements():
    """**Real cells.** The Panasonic logs are compared with the same cell's laboratory spectra at 30
    to 80 % charge. Those were taken 47 days after the pulses, and a drive warms the cell by up to
    10 K, so a few percent of the difference are not the method's error. HWFET and US06 are standard
    driving cycles. The multisines, which are sums of sine waves, were recorded during a charge, and
    are compared with sine fits at their first and last tones. The data are P. Kollmeyer's
    "Panasonic 18650PF Li-ion Battery Data" (University of Wisconsin-Madison,
    doi 10.17632/wykht8y7tg.1) and Haozw1997's "DEIS-data" on GitHub.
    """
    data = data_folder()
    table("Panasonic log", "Spectra compared, mHz", "Mean error, %")
    for celsius in (25, 0):
        count, error = public.pulse_error(data, celsius)
        row(f"The 0.5 C pulses of {count} found at {celsius} °C", "10 to 107", f"{100 * error:.1f}")
    for (name, cycle), delay_s in product({"HWFET": "HWFTa", "US06": "US06"}.items(), (0, 0.07)):
        error = public.drive_error(data, cycle, voltage_delay_s=delay_s)
        option = f", with `--voltage-delay {delay_s}`" if delay_s else ""
        row(f"{name} drive{option}", "25 to 107", f"{100 * error:.1f}")
    table("Multisine, Hz", "Tones found", "Worse error of the two, %")
    for low_hz in (1, 10, 100):
        count, error = public.multisine(data, low_hz)
        row(f"{low_hz} to {10 * low_hz}", count, f"{100 * error:.2f}")


def long_drive():
    """How long does `passive` take on forty simulated minutes at 10 kHz? The memory is the whole
    process's, the record's 576 MB included.
    """
    pieces = [drive(seed) for seed in range(4)] * 60
    time_s = np.arange(240 * len(pieces[0]), dtype=float)
    time_s /= 1e4
    current, voltage = (
        np.concatenate([getattr(piece, name) for piece in pieces])
        for name in ("current_a", "voltage_v")
    )
    began = time.process_time()
    spectra = zburst.estimate_passive(zburst.Record(time_s, current, voltage))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    say(
        f"It gives {len(spectra)} spectra in {time.process_time() - began:.1f} s of processor time "
        f"and {peak / 1e6:.0f} MB."
    )


if __name__ == "__main__":
    run_parts(long_drive, compare, papers, measurements)
