"""Keeping apart the sweeps that share a table.

One begins where a column of sweep or cycle numbers changes, or where the frequency jumps back or
turns round and passes through the same range again.
"""

import itertools

import numpy as np

from zburst.arrays import Complexes, Floats, Integers

_SWEEP_POINTS_MIN = 5  # For a run at new frequencies; shuffled rows make shorter ones.
_LEAP = 3  # Times the usual step: more than any uneven spacing.
_SMOOTH = 0.8  # The share of steps in which a spectrum keeps its direction. Noise has a third.


def false_leaps(frequency: Floats, impedance: Complexes) -> Integers:
    """The rows at which the frequency leaps back while Z carries on along one smooth curve.

    Where a new sweep begins, Z leaps back too.
    """
    steps, moves = np.diff(np.log(frequency)), np.diff(impedance)
    if len(steps) < _SWEEP_POINTS_MIN:
        return np.empty(0, dtype=np.int64)
    onward = (moves[1:] * moves[:-1].conj()).real > 0
    sizes = np.pad(abs(moves), 1)
    carries_on = np.append(onward, True) & np.append(True, onward)
    carries_on &= abs(moves) < _LEAP * np.maximum(sizes[:-2], sizes[2:])
    usual = np.median(steps)
    leaps = np.flatnonzero(steps * usual < -_LEAP * usual**2)
    # Sweeps that all have the same frequencies are true, though drift may join their curves.
    repeat = len({part.tobytes() for part in np.split(frequency, leaps + 1)}) == 1
    are_false = not repeat and onward.mean() > _SMOOTH and carries_on[leaps].mean() > 0.5
    return np.asarray(leaps[carries_on[leaps] & are_false] + 1)


def split_sweeps(frequency: Floats, numbering: Floats | None) -> list[Integers]:
    """The rows of each sweep. ``numbering`` is the table's own count of sweeps, if it has one."""
    if numbering is None:
        numbering = np.zeros(len(frequency))
    _, firsts, groups = np.unique(numbering, return_index=True, return_inverse=True)
    sweeps: list[Integers] = []
    for group in np.argsort(firsts):
        rows = np.flatnonzero(groups == group)
        sweeps += [rows[part] for part in _by_frequency(frequency[rows])]
    return sweeps


def _runs(frequency: Floats) -> list[slice]:
    """Stretches in which the frequency moves one way."""
    starts, direction = [0], 0.0
    steps = np.sign(np.diff(frequency)).tolist()
    for n, step in enumerate(steps):
        if step * direction < 0:
            turned_on_a_repeat = steps[n - 1] == 0 and steps[n + 1 : n + 2] == [step]
            starts.append(n if turned_on_a_repeat else n + 1)
            direction = 0.0
        elif step:
            direction = step
    return [slice(*ends) for ends in itertools.pairwise([*starts, len(frequency)])]


def _by_frequency(frequency: Floats) -> list[slice]:
    """A run begins a sweep if it goes over the same ground as the sweep so far."""
    runs = _runs(frequency)
    is_orderly = len(frequency) >= _SWEEP_POINTS_MIN * len(runs)
    keys = np.asarray(np.log(frequency).round(5), np.float64)
    sweeps, seen = runs[:1], set(keys[runs[0]])
    for run in runs[1:]:
        repeats = sum(key in seen for key in keys[run]) > len(keys[run]) / 2
        overlaps = is_orderly and len(keys[run]) >= _SWEEP_POINTS_MIN
        overlaps = overlaps and _interleave(keys[run], np.array(list(seen)))
        if repeats or overlaps:
            sweeps.append(run)
            seen = set()
        sweeps[-1] = slice(sweeps[-1].start, run.stop)
        seen.update(keys[run])
    return sweeps


def _interleave(one: Floats, other: Floats) -> bool:
    """Whether most points of either lie within the range of the other."""
    pairs = ((one, other), (other, one))
    return any(np.mean((a > b.min()) & (a < b.max())) > 0.5 for a, b in pairs)
