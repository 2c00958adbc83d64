"""Writing records as CSV or ``.npz``, and reading them from any known file."""

import math
from pathlib import Path

import numpy as np

from zburst.errors import ZburstError
from zburst.files import timing
from zburst.files.columns import (
    Chosen,
    Columns,
    check_choice,
    check_positive,
    check_roles,
    listing,
)
from zburst.files.containers import tables_in
from zburst.files.containers.cells import Decimal
from zburst.files.contents import (
    ONLY_A_SPECTRUM,
    candidates_in,
    names_record,
    names_spectrum,
    nothing_found,
)
from zburst.files.current_sign import CurrentSign, settle_sign
from zburst.files.disk import FilePath, reading, replacing
from zburst.files.endings import check_ending
from zburst.files.notes import comment_lines
from zburst.files.record_table import RecordOptions, name_bare_columns, read_samples
from zburst.files.time_order import Samples
from zburst.files.versions import Format
from zburst.record import Record
from zburst.warning_codes import codes_of

FORMAT = Format("record", 1)
COLUMNS = ("time_s", "current_a", "voltage_v")
LIMIT_BYTES = 2_000_000_000
REMARKS_KEY = "reading"


def write_record(record: Record, path: FilePath) -> None:
    """Save a record as ``.npz`` if the name ends so, and otherwise as CSV."""
    notes = FORMAT.stamp(record.metadata.items())
    columns = {name: getattr(record, name) for name in COLUMNS}
    ending = check_ending(path, "a record")
    with replacing(path) as file:
        if ending == ".npz":
            np.savez(file, metadata=np.array(notes), **columns)
        else:
            # The names come first, where other programs look for them.
            file.write("\n".join([",".join(COLUMNS), *comment_lines(notes), ""]).encode())
            np.savetxt(file, np.column_stack(list(columns.values())), "%.15g", ",")


def read_record(
    path: FilePath,
    *,
    columns: Chosen | None = None,
    table: str | None = None,
    decimal: Decimal | None = None,
    skip_bad_rows: bool = False,
    time_scale: float | None = None,
    current_scale: float | None = None,
    voltage_scale: float | None = None,
    current_sign: CurrentSign | None = None,
    sample_rate_hz: float | None = None,
    time_range_s: tuple[float, float] | None = None,
    voltage_delay_s: float = 0.0,
) -> Record:
    """Load current and voltage from our own files, an instrument's export or a plain table.

    ``columns`` maps "time", "current" and "voltage" to labels or to positions counted from 1, and
    ``table`` names a sheet or struct. A scale is the SI value of a 1 in the file, and replaces
    the file's unit. ``sample_rate_hz`` replaces the file's times with even ones from 0.
    ``voltage_delay_s`` is how much later than the current the voltage shows the same event.
    Between uneven samples it is interpolated by straight lines, which damps the top frequencies.
    Whatever had to be inferred is told in ``metadata["reading"]``, and coded in "reading_codes".
    """
    check_roles(columns or {}, ("time", "current", "voltage"))
    check_choice("decimal mark", decimal, Decimal)
    check_choice("current sign", current_sign, CurrentSign)
    scales = {"time scale": time_scale, "current scale": current_scale}
    check_positive(scales | {"voltage scale": voltage_scale, "sampling rate": sample_rate_hz})
    if time_range_s is not None and not time_range_s[0] < time_range_s[1]:
        raise ZburstError("The time range must end after it starts.")
    if not math.isfinite(voltage_delay_s):
        raise ZburstError("The voltage delay must be a number of seconds.")
    options = RecordOptions(time_scale, current_scale, voltage_scale, sample_rate_hz, skip_bad_rows)
    with (
        reading(path, LIMIT_BYTES) as file,
        tables_in(file, FORMAT, LIMIT_BYTES, decimal) as tables,
    ):
        found = _with_records(candidates_in(tables, table, columns or {}), options)
        time, current, voltage = _joined(found, options)
        if not found[0].is_ours:
            timing.drop_date(time)
        metadata = found[0].metadata(Path(path).name)
        if voltage_delay_s:
            kept, voltage = timing.advance(time, voltage, voltage_delay_s)
            time, current = time[kept], current[kept]
            metadata["voltage_delay_s"] = f"{voltage_delay_s:g}"
        settle_sign(found[0], current, voltage, current_sign)
        if time_range_s is not None:
            part = timing.within(time, *time_range_s)
            time, current, voltage = time[part], current[part], voltage[part]
        if remarks := dict.fromkeys(remark for each in found for remark in each.remarks):
            metadata[REMARKS_KEY] = " ".join(remarks)
            metadata[f"{REMARKS_KEY}_codes"] = " ".join(codes_of(remarks))
        return Record(time, current, voltage, metadata)


def _with_records(candidates: list[Columns], options: RecordOptions) -> list[Columns]:
    found = [columns for columns in candidates if names_record(columns)]
    for columns in found:
        columns.check_chosen()
    if found:
        return found
    if any(map(names_spectrum, candidates)):
        raise ZburstError(ONLY_A_SPECTRUM)
    bare = [columns for columns in candidates if not columns.table.labels and not columns.chosen]
    if len(bare) > 1:
        raise _several(bare)
    if not bare:
        raise nothing_found(candidates, "time", "current", "voltage")
    name_bare_columns(bare[0], options)
    return bare


def _several(found: list[Columns]) -> ZburstError:
    names = listing([columns.table.name for columns in found])
    return ZburstError(f"It holds {len(found)} tables: {names}. Choose one with --table.")


def _joined(found: list[Columns], options: RecordOptions) -> Samples:
    """A long test fills several sheets, each taking up where the last one ended."""
    if len(found) == 1:
        return read_samples(found[0], options)
    if len({columns.table.labels for columns in found}) > 1:
        raise _several(found)
    parts = [read_samples(columns, options) for columns in found]
    time, current, voltage = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    if (time[1:] < time[:-1]).any():
        raise _several(found)
    found[0].tell(
        "tables-joined", f"{len(found)} tables that follow on in time were joined (--table)."
    )
    return time, current, voltage
