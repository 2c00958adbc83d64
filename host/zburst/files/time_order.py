"""A record's time must move, and never backwards. Here are the ways in which logs fail at that.

A time that restarts at each step of a test is put in line by a column of dates. Single stray rows
are left out on request. A log that runs wholly backwards is turned round, and any other refused.
"""

import numpy as np

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files import timing
from zburst.files.clocks import DAY_S, clock_seconds
from zburst.files.columns import Columns, Mask

Samples = tuple[Floats, Floats, Floats]  # Time, current and voltage.

_JITTER = 0.25  # Of a step: past this, a sampling rate cannot stand in for the times.
_SLIP_S = 1  # A date is cut to whole seconds, and may fall back by one where a step begins.
_DRIFT = 0.01  # Between the two clocks of one cycler, at the very most.


def in_order(
    columns: Columns, column: int, samples: Samples, keep: Mask, skip_bad_rows: bool
) -> Samples:
    """``samples`` are the rows of the table that ``keep`` marks, and ``column`` is their time."""
    time, current, voltage = samples
    if not (time[1:] < time[:-1]).any():
        if not columns.is_ours:
            _check_it_moves(columns, column, time, keep)
        return samples
    if not (time[1:] > time[:-1]).any():
        columns.tell(
            "rows-reversed", "The rows ran from the newest to the oldest, and were turned round."
        )
        return time[::-1], current[::-1], voltage[::-1]
    clocks = _other_clocks(columns, column, keep)
    for other, wall in clocks.items() if "time" not in columns.chosen else ():
        joined = _join_steps(time, np.maximum.accumulate(wall))
        if columns.table.is_clock(other) and joined is not None:
            columns.tell(
                "steps-joined",
                f"The time restarts at each step, so {columns.table.title(other)} joined the "
                "steps.",
            )
            return joined, current, voltage
    at = int(np.argmax(time[1:] < time[:-1]))
    fault = f"Time runs backwards after sample {at + 1}, from {time[at]:g} to {time[at + 1]:g} s."
    sound = ~_strays(time)
    if (np.diff(time[sound]) < 0).any():
        advice = _advice(columns, clocks) + _even_rate(time)
        raise ZburstError(f"{fault} {_sentence([*advice, 'split the file there'])}")
    count = f"{len(time) - sound.sum()} of {len(time)}"
    if not skip_bad_rows:
        raise ZburstError(
            f"{fault} Only single rows are out of line ({count}). Correct them, or give "
            "--skip-bad-rows."
        )
    columns.tell("rows-skipped", f"Rows with a stray time left out: {count}. {fault}")
    return time[sound], current[sound], voltage[sound]


def _check_it_moves(columns: Columns, column: int, time: Floats, keep: Mask) -> None:
    title = columns.table.title(column)
    if len(time) > 1 and time[0] == time[-1]:
        others = _advice(columns, _other_clocks(columns, column, keep))
        advice = _sentence([*others, "give --sample-rate if the samples are evenly spaced"])
        raise ZburstError(f"Its time, {title}, never moves. {advice}")
    # A cycler repeats a time where a step ends, which is at most every other row.
    if (repeats := np.count_nonzero(time[1:] == time[:-1])) > len(time) / 2:
        columns.tell(
            "coarse-time",
            f"{title} is too coarse for the samples: {repeats} of {len(time)} have the time of the "
            "one before. If they are evenly spaced, give --sample-rate.",
        )


def _other_clocks(columns: Columns, column: int, keep: Mask) -> dict[int, Floats]:
    """The other columns of time that do run forwards, each in its own unit."""
    table, clocks = columns.table, {}
    for other in columns.named("time"):
        if other == column:
            continue
        if table.is_clock(other):
            time = clock_seconds(timing.stamps(columns, table, other), [])
        elif len(columns.glimpse(other)) and columns.label(other).factor("time"):
            time = table.numbers([other])[0]
        else:
            continue
        time = time[keep] if len(time) == len(keep) else np.array([np.nan])
        slip = _SLIP_S if table.is_clock(other) else 0
        is_sound = np.isfinite(time).all() and (np.diff(time) >= -slip).all() and time[-1] > time[0]
        if is_sound and (time % DAY_S).any():
            clocks[other] = time
    return clocks


def _advice(columns: Columns, clocks: dict[int, Floats]) -> list[str]:
    usable = (n for n, time in clocks.items() if (np.diff(time) >= 0).all())
    return [f"give --columns time={n + 1} to use {columns.table.title(n)}" for n in usable][:1]


def _even_rate(time: Floats) -> list[str]:
    steps = np.diff(time)
    steps = steps[steps >= 0]
    if abs(steps - steps.mean()).max() > _JITTER * steps.mean():
        return []
    # The roundest rate that the jitter allows, at three standard errors.
    rate, doubt = 1 / steps.mean(), 3 * steps.std() / steps.mean() / np.sqrt(len(steps))
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 6))
    rate = next((each for each in rounded if abs(each / rate - 1) <= doubt), rate)
    return [f"give --sample-rate {rate:.6g} if the samples follow on without a pause"]


def _sentence(choices: list[str]) -> str:
    text = ", or ".join(choices)
    return f"{text[0].upper()}{text[1:]}."


def _join_steps(step_time: Floats, wall_time: Floats) -> Floats | None:
    """One axis from a fine clock that restarts at each step and a coarse one that runs on.

    None if that axis outruns the coarse clock: the fine one then fell back for another reason.
    """
    steps, wall_steps = np.diff(step_time), np.diff(wall_time)
    restarts = steps < 0
    steps[restarts] = step_time[1:][restarts]
    # Dates that all fall on whole minutes are coarse only if samples share them.
    slack = 1.5 * (timing.tick_of(wall_time) if (wall_steps == 0).any() else 1)
    paused = wall_steps > steps + slack
    steps[paused] = wall_steps[paused]
    span = wall_time[-1] - wall_time[0]
    if steps.sum() > span * (1 + _DRIFT) + slack * (1 + paused.sum()):
        return None
    return np.concatenate([step_time[:1], step_time[0] + np.cumsum(steps)])


def _strays(time: Floats) -> Mask:
    """At each fall, the one row without which its neighbours would be in order."""
    padded = np.concatenate([[-np.inf], time, [np.inf]])
    falls = np.flatnonzero(time[1:] < time[:-1])
    is_dip = padded[falls + 3] >= time[falls]
    is_spike = ~is_dip & (time[falls + 1] >= padded[falls])
    strays = np.zeros(len(time), dtype=bool)
    strays[falls[is_dip] + 1] = True
    strays[falls[is_spike]] = True
    return strays
