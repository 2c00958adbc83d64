"""From a table to time, current and voltage in SI units."""

import re
from dataclasses import dataclass

import numpy as np

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files import physics, timing
from zburst.files.clocks import DAY_S
from zburst.files.columns import Columns, Mask
from zburst.files.contents import ONLY_A_SPECTRUM, names_spectrum
from zburst.files.labels import si_unit

Samples = tuple[Floats, Floats, Floats]  # Time, current and voltage.

_DISCHARGING = re.compile(r"^d$|dch|disch", re.IGNORECASE)
_VOLTAGE_MAX = 1500  # Of any battery; past it the numbers are millivolts.


@dataclass(frozen=True)
class RecordOptions:
    time_scale: float | None
    current_scale: float | None
    voltage_scale: float | None
    sample_rate_hz: float | None
    skip_bad_rows: bool


def name_bare_columns(columns: Columns, options: RecordOptions) -> None:
    """Take columns without names as time, current and voltage, if they behave so."""
    table = columns.table
    ask = "Say which is which, as in --columns time=1,current=2,voltage=3."
    first = 1 if table.width > 2 else 0
    if not first and options.sample_rate_hz is None:
        raise ZburstError(f"It has only two columns. Give --sample-rate if neither is time. {ask}")
    numeric = [n for n in range(first + 2) if n >= first or not table.is_clock(n)]
    arrays = table.numbers(numeric)
    unused = np.zeros(len(arrays[0]), dtype=bool)
    sound = columns.usable(dict(zip(numeric, arrays, strict=True)), unused, options.skip_bad_rows)
    columns.remarks.clear()  # The same rows are met again when the table is read.
    *time, one, other = (array[sound] for array in arrays)
    if not sound.any() or (time and not _could_be_time(time[0])):
        raise ZburstError(f"Its columns have no names, and the first does not run like time. {ask}")
    if table.width > 3 and not physics.voltage_follows_current(one, other):
        raise ZburstError(
            f"Its columns have no names, and the second and third do not move together as "
            f"current and voltage do. {ask}"
        )
    swapped = physics.is_steadier(one, other)
    current, voltage = (first + 2, first + 1) if swapped else (first + 1, first + 2)
    columns.chosen = {"current": current, "voltage": voltage} | ({"time": 1} if first else {})
    columns.remarks.append(
        f"The columns have no names: {current} was taken as the current and {voltage} as the "
        "voltage (--columns)."
    )


def _could_be_time(values: Floats) -> bool:
    """It rises, and not by equal factors as the frequencies of a spectrum do."""
    steps = np.diff(values)
    if len(steps) > 4 and steps.min() > 0 and values[0] > 0:
        factors = np.diff(np.log(values))
        if values[-1] > 30 * values[0] and factors.max() < 3 * np.median(factors):
            return False
    return bool(len(steps) and np.mean(steps >= 0) > 0.9)


def read_samples(columns: Columns, options: RecordOptions) -> Samples:
    """No array is copied needlessly: forty minutes at 10 kHz take 192 MB a column."""
    table = columns.table
    in_spectrum = _spectrum_rows(columns) if names_spectrum(columns) else False
    places = {role: columns.find(role) for role in ("current", "voltage")}
    if options.sample_rate_hz is None:
        places["time"] = _time_column(columns)
    numeric = [n for role, n in places.items() if role != "time" or not table.is_clock(n)]
    parsed = dict(zip(numeric, table.numbers(numeric), strict=True))
    current, voltage = parsed[places["current"]], parsed[places["voltage"]]
    needed = {places["current"]: current, places["voltage"]: voltage}
    if options.sample_rate_hz is None:
        time = timing.seconds(columns, places["time"], parsed, options.time_scale)
        needed[places["time"]] = time
    else:
        time = np.arange(len(current), dtype=np.float64)
        time /= options.sample_rate_hz
    # Cyclers log events as rows without readings.
    unused = (np.isnan(current) & np.isnan(voltage) & table.origin.is_instrument) | in_spectrum
    keep = columns.usable(needed, unused, options.skip_bad_rows)
    if not keep.any():
        raise ZburstError("It has no row with both a current and a voltage.")
    _sign_by_state(columns, current)
    if not keep.all():
        time, current, voltage = time[keep], current[keep], voltage[keep]
    _scale(columns, places, current, voltage, options)
    return _in_order(columns, (time, current, voltage), keep)


def _time_column(columns: Columns) -> int:
    if columns.has("time"):
        return columns.find("time")
    if columns.label(0).name in ("x", "xaxis") and columns.label(0).unit.lower() == "sequence":
        return 0
    raise ZburstError(
        f"It has no column of time. {columns.inventory()} Give --sample-rate, or name the column "
        "as in --columns time=1."
    )


def _spectrum_rows(columns: Columns) -> Mask:
    rows = columns.table.numbers([columns.find("frequency")])[0] > 0
    if rows.all():
        raise ZburstError(ONLY_A_SPECTRUM)
    return rows


def _sign_by_state(columns: Columns, current: Floats) -> None:
    """Some cyclers log the size of the current, and its direction in another column."""
    if (current < 0).any():
        return
    for column in (column for group in columns.ranked("state") for column in group):
        states = columns.table.texts(column)
        discharges = {state for state in set(states) if _DISCHARGING.search(state)}
        if discharges:
            current[[state in discharges for state in states]] *= -1
            title = columns.table.title(column)
            columns.remarks.append(f"The current has no sign, so it took one from {title}.")
            return


def _scale(
    columns: Columns,
    places: dict[str, int],
    current: Floats,
    voltage: Floats,
    options: RecordOptions,
) -> None:
    assumed = []
    if "time" in places and options.time_scale is None and not columns.is_trusted:
        column = places["time"]
        label = columns.label(column)
        if not (label.unit or "date" in label.name or columns.table.is_clock(column)):
            assumed.append("time")
    for role, values, given in [
        ("current", current, options.current_scale),
        ("voltage", voltage, options.voltage_scale),
    ]:
        factor = columns.factor(role, places[role], given, f"--{role}-scale")
        values *= (factor or 1) * (-1 if columns.label(places[role]).negated else 1)
        assumed += [role] if factor is None else []
    if options.voltage_scale is None and not columns.is_ours and voltage.min() > _VOLTAGE_MAX:
        raise ZburstError(
            f"Its voltage of {voltage[0]:g} is too high to be in volts. Give --voltage-scale 0.001 "
            "for millivolts, and --current-scale if the current is not in amperes."
        )
    if assumed:
        units = ", ".join(f"{role} in {si_unit(role)}" for role in assumed)
        flags = ", ".join(f"--{role}-scale" for role in assumed)
        columns.remarks.append(f"No unit is named, so it was read with {units} ({flags}).")


def _in_order(columns: Columns, samples: Samples, keep: Mask) -> Samples:
    time, current, voltage = samples
    backwards = time[1:] < time[:-1]
    if not backwards.any():
        return samples
    if not (time[1:] > time[:-1]).any():
        columns.remarks.append("The rows ran from the newest to the oldest, and were turned round.")
        return time[::-1], current[::-1], voltage[::-1]
    table = columns.table
    others = [column for group in columns.ranked("time")[1:] for column in group]
    for column in filter(table.is_clock, others):
        wall = timing.seconds(columns, column, {}, None)[keep]
        if np.isfinite(wall).all() and (np.diff(wall) >= 0).all() and (wall % DAY_S).any():
            columns.remarks.append(
                f"The time restarts at each step, so {table.title(column)} joined the steps."
            )
            return timing.join_steps(time, wall), current, voltage
    at = int(np.argmax(backwards))
    raise ZburstError(
        f"Time runs backwards after sample {at + 1}, from {time[at]:g} to {time[at + 1]:g} s. "
        "Split the file there, choose another column with --columns time=N, or give --sample-rate."
    )
