"""A record's time axis: reading it, cutting it, and lining the channels up on it."""

import math
import re
from collections.abc import Mapping

import numpy as np

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files.clocks import DAY_S, clock_seconds
from zburst.files.columns import Columns
from zburst.files.containers.cells import number

_UNIX_TIME_S = 1e9  # September 2001: no test has run for so long.
_SHEET_DAY_OF_1970 = 25569
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:[\d.,]+ ?([AP]M)?")
_SINC_HALF_WIDTH = 16
_BLOCK = 1 << 20


def seconds(
    columns: Columns, column: int, parsed: Mapping[int, Floats], scale: float | None
) -> Floats:
    """The time column in seconds. It is in ``parsed`` unless it is written as a clock."""
    table = columns.table
    if column not in parsed:
        return clock_seconds(_stamps(columns, column), columns.remarks)
    time = parsed[column]
    if timebase := _scope_timebase(columns):
        time *= scale or timebase[1]
        time += timebase[0]
        return time
    factor = columns.factor("time", column, scale, "--time-scale")
    first = time[np.argmax(np.isfinite(time))]
    if factor is None and "date" in columns.label(column).name and first < _UNIX_TIME_S:
        columns.remarks.append(
            f"{table.title(column)} was read as a spreadsheet's count of days (--time-scale)."
        )
        return (time - _SHEET_DAY_OF_1970) * DAY_S
    if factor is None and 100 * _UNIX_TIME_S < first < math.inf:
        raise ZburstError(
            f"{table.title(column)} names no unit, and {first:.0f} is too large for seconds. "
            "Give the seconds in one unit with --time-scale, such as 0.001."
        )
    time *= factor or 1
    return time


def _stamps(columns: Columns, column: int) -> list[str]:
    """A time of day gains its date, if that has a column of its own."""
    stamps = columns.table.texts(column)
    if columns.label(column).name == "time":
        for other in range(len(columns.table.labels)):
            days = columns.table.texts(other) if columns.label(other).name == "date" else []
            if days and ":" not in days[0] and _TIME_OF_DAY.fullmatch(stamps[0]):
                return [f"{day} {stamp}" for day, stamp in zip(days, stamps, strict=True)]
    return stamps


def drop_date(time: Floats) -> None:
    """Count dates from the first, to the microsecond that seconds since 1970 can hold."""
    if abs(time[0]) > _UNIX_TIME_S:
        time -= time[0]
        time.round(6, out=time)


def _scope_timebase(columns: Columns) -> tuple[float, float] | None:
    """Rigol numbers its samples, and puts their start and spacing in the row of units."""
    below = dict(zip(map(str.lower, columns.table.labels), columns.table.units, strict=False))
    if below.get("x", "").lower() != "sequence":
        return None
    start, step = (
        number(below.get(name, "").replace(",", "."), "point", grouped=False)
        for name in ("start", "increment")
    )
    if not (math.isfinite(start) and 0 < step < math.inf):
        raise ZburstError("Its samples are numbered but not timed. Give --sample-rate.")
    return start, step


def join_steps(step_time: Floats, wall_time: Floats) -> Floats:
    """One axis from a fine clock that restarts at each step and a coarse one that runs on."""
    steps, wall_steps = np.diff(step_time), np.diff(wall_time)
    restarts = steps < 0
    steps[restarts] = step_time[1:][restarts]
    paused = wall_steps > steps + 1.5  # By more than a clock in whole seconds explains.
    steps[paused] = wall_steps[paused]
    return np.concatenate([step_time[:1], step_time[0] + np.cumsum(steps)])


def within(time: Floats, start_s: float, end_s: float) -> slice:
    part = slice(np.searchsorted(time, start_s), np.searchsorted(time, end_s, "right"))
    if part.start >= part.stop:
        raise ZburstError(
            f"It has no samples from {start_s:g} to {end_s:g} s. Choose a --time-range within "
            f"{time[0]:g} to {time[-1]:g} s."
        )
    return part


def advance(time: Floats, voltage: Floats, delay_s: float) -> tuple[slice, Floats]:
    """The samples for which the voltage ``delay_s`` later is known, and that voltage.

    Straight lines between samples would damp a tone at a tenth of the sampling rate by up to 5 %,
    so even samples are moved by a windowed sinc, except near the ends.
    """
    if abs(delay_s) >= (time[-1] - time[0]) / 2:
        raise ZburstError(
            f"A delay of {delay_s:g} s is too long for {time[-1] - time[0]:g} s of samples. "
            "Give --voltage-delay in seconds."
        )
    kept = within(time, time[0] - delay_s, time[-1] - delay_s)
    moved = np.empty(len(time))
    for start in range(0, len(time), _BLOCK):
        block = slice(start, start + _BLOCK)
        moved[block] = np.interp(time[block] + delay_s, time, voltage)
    step = (time[-1] - time[0]) / (len(time) - 1)
    blocks = (time[start : start + _BLOCK + 1] for start in range(0, len(time) - 1, _BLOCK))
    if all(abs(np.diff(block) - step).max() < 0.25 * step for block in blocks):
        _shift_evenly(voltage, delay_s / step, moved)
    return kept, moved[kept]


def _shift_evenly(values: Floats, samples: float, out: Floats) -> None:
    whole, half = math.floor(samples), _SINC_HALF_WIDTH
    offsets = np.arange(1 - half, half + 1) - (samples - whole)
    taps = np.sinc(offsets) * np.i0(8 * np.sqrt(1 - (offsets / half) ** 2))  # Kaiser's window.
    taps /= taps.sum()
    end = min(len(values), len(values) - whole - half)
    for start in range(max(0, half - 1 - whole), end, _BLOCK):
        stop = min(start + _BLOCK, end)
        out[start:stop] = np.correlate(values[start + whole + 1 - half : stop + whole + half], taps)
