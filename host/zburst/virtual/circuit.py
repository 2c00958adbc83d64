"""The cell and the analog front end as one linear system, discretised exactly.

Inputs are states that do not change, so that x' = A x and a step of any length is exp(A t).
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.linalg import expm

from zburst.arrays import Floats
from zburst.virtual.cells import Cell


@dataclass(frozen=True)
class FrontEnd:
    """What a board's spec does not say. Noise below half a code would not dither the ADC."""

    rise_time_s: float = 20e-6  # Of the power stage and of the load, 10 to 90 %.
    filter_hz: float = 8e3  # First order, on both channels.
    voltage_noise_v: float = 0.5e-3
    current_noise_a: float = 2e-3
    senses_whole_current: bool = True
    # What calibration is for.
    gain_error: float = 0.0  # The current reads low, so that impedances read high by this fraction.
    skew_s: float = 0.0  # One more pole, which delays the voltage or, if negative, the current.
    lead_resistance_ohm: float = 0.0
    lead_inductance_h: float = 0.0


class State(IntEnum):
    """Places in the state vector. The current in each arc's resistor follows, from ARCS on."""

    SETPOINT = 0
    LOAD = 1
    LOAD_SLOPE = 2
    KINETIC_EXCESS = 3  # What the last arc's resistor would pass if linear, less what it does.
    FIRST_VOLTAGE = 4
    STAGE_CURRENT = 5
    LOAD_CURRENT = 6
    CHARGE = 7
    SENSED_VOLTAGE = 8
    SENSED_CURRENT = 9
    SKEWED = 10
    ARCS = 11


def system_matrix(cell: Cell, front_end: FrontEnd) -> Floats:
    arcs = cell.ladder()
    x = np.eye(State.ARCS + len(arcs))
    a = np.zeros_like(x)
    rise_rate = math.log(9) / front_end.rise_time_s
    a[State.LOAD] = x[State.LOAD_SLOPE]
    a[State.STAGE_CURRENT] = rise_rate * (x[State.SETPOINT] - x[State.STAGE_CURRENT])
    a[State.LOAD_CURRENT] = rise_rate * (x[State.LOAD] - x[State.LOAD_CURRENT])
    current = a[State.CHARGE] = x[State.STAGE_CURRENT] + x[State.LOAD_CURRENT]

    voltage = x[State.FIRST_VOLTAGE] + cell.volts_per_coulomb * x[State.CHARGE]
    voltage += (cell.resistance_ohm + front_end.lead_resistance_ohm) * current
    voltage += (cell.inductance_h + front_end.lead_inductance_h) * (
        a[State.STAGE_CURRENT] + a[State.LOAD_CURRENT]
    )
    for k, arc in enumerate(arcs, start=State.ARCS):
        a[k] = (current - x[k]) / arc.tau_s
        voltage += arc.resistance_ohm * x[k]
    if cell.butler_volmer:
        a[-1] += x[State.KINETIC_EXCESS] / arcs[-1].tau_s

    sensed = current if front_end.senses_whole_current else x[State.STAGE_CURRENT]
    sensed = sensed / (1 + front_end.gain_error)
    if front_end.skew_s > 0:
        a[State.SKEWED], voltage = (voltage - x[State.SKEWED]) / front_end.skew_s, x[State.SKEWED]
    elif front_end.skew_s < 0:
        a[State.SKEWED], sensed = (x[State.SKEWED] - sensed) / front_end.skew_s, x[State.SKEWED]
    filter_rate = 2 * math.pi * front_end.filter_hz
    a[State.SENSED_VOLTAGE] = filter_rate * (voltage - x[State.SENSED_VOLTAGE])
    a[State.SENSED_CURRENT] = filter_rate * (sensed - x[State.SENSED_CURRENT])
    return a


def step_matrix(system: Floats, seconds: float) -> Floats:
    return np.asarray(expm(system * seconds), dtype=np.float64)


def block_matrices(
    system: Floats, sample_s: float, samples: int, samples_per_slot: int
) -> tuple[Floats, Floats]:
    """From [state, each slot's set-point] to [v0, i0, v1, i1, ...], and to the next state."""
    size = len(system)
    half_step = step_matrix(system, sample_s / 2)
    inputs = np.eye(size + samples // samples_per_slot)
    state = inputs[:size].copy()
    outputs = []
    for n in range(samples):
        state[State.SETPOINT] = inputs[size + n // samples_per_slot]
        state = half_step @ state
        outputs += [state[State.SENSED_VOLTAGE], state[State.SENSED_CURRENT]]
        state = half_step @ state
    return np.array(outputs), state
