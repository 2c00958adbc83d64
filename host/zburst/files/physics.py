"""What the numbers themselves settle, where a file is silent about a sign or a unit."""

import math
from dataclasses import dataclass

import numpy as np

from zburst.arrays import Complexes, Floats

_BLOCK = 1 << 16
_STRETCHES = 12  # Few enough to average out noise, and enough to follow arcs.


def voltage_follows_current(current: Floats, voltage: Floats) -> int:
    """+1 if the voltage rises with the current, -1 if it falls, and 0 if the record cannot tell.

    Re Z is positive, so changes of voltage go with changes of the current into a cell. Short
    changes are asked first, since drift has the least part in them.
    """
    for lag in (2, 16, 128) if len(current) >= 8 else (1,):
        products, count = np.zeros((2, 2)), 0
        for start in range(0, len(current) - 2 * lag, _BLOCK):
            block = np.stack([x[start : start + _BLOCK + lag] for x in (current, voltage)])
            changes = block[:, lag:] - block[:, :-lag]
            changes -= changes.mean(axis=1, keepdims=True)
            products += changes @ changes.T
            count += changes.shape[1]
        if products[0, 0] > 0 and products[1, 1] > 0:
            r = products[0, 1] / math.sqrt(products[0, 0]) / math.sqrt(products[1, 1])
            if abs(r) > 0.3 and r**2 * (count / lag - 1) > 25 * (1 - r**2):  # Student's t past 5.
                return 1 if r > 0 else -1
    return 0


def has_lost_its_sign(current: Floats, voltage: Floats) -> bool:
    """Whether a current that is never negative lifts the voltage at times and lowers it at others.

    Only steps to and from rest count, and only those that move the voltage clearly.
    """
    if len(current) < 8 or current.min() < 0:
        return False
    resting = current <= 0.01 * current.max()
    at = np.flatnonzero(resting[1:-2] != resting[2:-1]) + 1
    at = at[(resting[at - 1] == resting[at]) & (resting[at + 1] == resting[at + 2])]
    at = at[abs(current[at + 1] - current[at]) > 0.1 * current.max()]
    jumps = (voltage[at + 2] - voltage[at]) * np.sign(current[at + 1] - current[at])
    jumps = jumps[abs(jumps) > 10 * np.median(abs(np.diff(voltage[:_BLOCK])))]
    return bool(min((jumps > 0).sum(), (jumps < 0).sum()) >= max(2, 0.2 * len(jumps)))


def is_steadier(first: Floats, second: Floats) -> bool:
    """Whether ``first`` stays positive and changes by a far smaller part of itself.

    A cell's voltage does so beside its current, because Z·I is a small part of it.
    """
    swing = np.ptp(first) * abs(second).max()
    return bool(first.min() > 0 and swing < 0.5 * np.ptp(second) * first.max())


@dataclass(frozen=True)
class BodeCheck:
    """Bode's relation on a spectrum: phase ≈ (π/2)·d ln|Z| / d ln f, for any passive impedance."""

    correlation: float  # Of the two sides: near -1 if Im Z has the wrong sign.
    ratio: float  # Of the right side to the left, by least squares.
    rms_phase: float
    low_phase: float  # The mean over the lowest third of the points.

    @property
    def holds(self) -> bool:
        """But for the sign, and as closely as it does on measured cells."""
        return abs(self.correlation) > 0.7 and 0.6 < abs(self.ratio) < 1.6


def bode_check(frequency: Floats, modulus: Floats, phase: Floats) -> BodeCheck:
    order = np.argsort(frequency)
    low_phase = float(phase[order[: max(1, len(order) // 3)]].mean())
    rms_phase = math.sqrt(np.mean(phase**2))
    if len(np.unique(frequency)) < 4 or modulus.min() <= 0:
        return BodeCheck(0, 0, rms_phase, low_phase)
    points = np.column_stack([np.log(frequency), np.log(modulus), phase])[order]
    parts = np.array_split(points, min(_STRETCHES, len(points)))
    log_f, log_z, angle = np.array([part.mean(axis=0) for part in parts]).T
    weight = np.sqrt(np.maximum(np.diff(log_f), 1e-9))
    left, right = (angle[1:] + angle[:-1]) / 2 * weight, np.pi / 2 * np.diff(log_z) / weight
    if not left.any() or not right.any():
        return BodeCheck(0, 0, rms_phase, low_phase)
    correlation = left @ right / np.linalg.norm(left) / np.linalg.norm(right)
    return BodeCheck(float(correlation), float(left @ right / (left @ left)), rms_phase, low_phase)


def bode_check_of(frequency: Floats, impedance: Complexes) -> BodeCheck:
    return bode_check(frequency, np.abs(impedance), np.angle(impedance))
