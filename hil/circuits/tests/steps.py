"""How well a power stage follows its set-point."""

import numpy as np
from zburst.core._native import lib

from hil.circuits.bench import CELL_CURRENT, REFERENCE_V
from zburst.converters import CODES
from zburst.virtual.cells import Cell
from zburst.virtual.plant import Plant

EVERY_STEP = [0, 1, -1, 0, -1, 1, 0]
SLOT_S, SETTLED_S = 120e-6, 80e-6


def overshoot_and_error(bench, amperes, scale):
    """The cell's current beyond any step, and the converter's worst error from 80 µs after it."""
    levels = amperes * np.array(EVERY_STEP)
    bench.set_current([(n * SLOT_S, level) for n, level in enumerate(levels)])
    into = np.arange(0, SLOT_S, 2e-7)
    times = (SLOT_S * np.arange(1, len(levels))[:, None] + into).ravel()
    # Longer steps would damp an oscillation that the circuit has.
    got = bench.transient(times, CELL_CURRENT, "CURRENT", step_s=3e-7)
    current, pin = (row.reshape(-1, len(into)) for row in got)
    beyond = (current - levels[1:, None]) * np.sign(np.diff(levels))[:, None]
    read = (scale.zero + scale.span * pin / REFERENCE_V) / 1e6
    return beyond.max(), abs(read - levels[1:, None])[:, into >= SETTLED_S].max()


def against_the_simulation(bench, board, amperes):
    """The sampled current in ngspice against that of `sim`, through every step.

    Returns their largest difference, and the same from 80 µs after a step, both over the
    amplitude; and by how long ngspice's edges are later on average.
    """
    sample_s, samples = lib.ZB_SAMPLE_TICKS_MAX / lib.ZB_TIMER_HZ, 25
    levels = amperes * np.array([*EVERY_STEP, 0])
    bench.set_current([(n * samples * sample_s, level) for n, level in enumerate(levels)])
    times = (np.arange(len(levels) * samples) + 0.5) * sample_s
    [pin] = bench.transient(times, "CURRENT", step_s=1e-6)

    plant = Plant(Cell(0.03), board=board, converter="ideal")
    plant.start(lib.ZB_SAMPLE_TICKS_MAX, samples)
    words = [(400 + round(1000 * abs(a))) << 16 * int(a < 0) if a else 0 for a in levels]
    codes = np.concatenate([plant.block(words[n : n + 4], True) >> 16 for n in (0, 4)])
    apart = (codes / CODES - pin / REFERENCE_V) * plant.design.spec.current.span / 1e6 / amperes
    apart = apart.reshape(-1, samples)[1:-1]
    late_s = np.mean(apart.sum(axis=1) * sample_s / np.diff(EVERY_STEP))
    return abs(apart).max(), abs(apart[:, times[:samples] > SETTLED_S]).max(), late_s
