"""The record CSV and its ``.npz`` twin."""

import zipfile
import zlib
from pathlib import Path
from typing import BinaryIO

import numpy as np

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files.disk import FilePath, reading, replacing
from zburst.files.table import Format, Notes, comment_lines, read_table
from zburst.record import Record

FORMAT = Format("record", 1)
COLUMNS = ("time_s", "current_a", "voltage_v")
LIMIT_BYTES = 2_000_000_000
ZIP_MAGIC = b"PK\x03\x04"


def write_record(record: Record, path: FilePath) -> None:
    """Save a record as ``.npz`` if the name ends so, and otherwise as CSV."""
    notes = FORMAT.stamp(record.metadata.items())
    columns = {name: getattr(record, name) for name in COLUMNS}
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".npz":
            np.savez(file, metadata=np.array(notes), **columns)
        else:
            # The names come first, where other programs look for them.
            file.write(f"{','.join(COLUMNS)}\n{comment_lines(notes)}".encode(errors="replace"))
            np.savetxt(file, np.column_stack(list(columns.values())), "%.15g", ",")


def read_record(path: FilePath, *, sample_rate_hz: float | None = None) -> Record:
    """Load a CSV or ``.npz`` file that holds time_s, current_a and voltage_v.

    ``sample_rate_hz`` replaces the file's times with even ones.
    """
    if sample_rate_hz is not None and not 0 < sample_rate_hz < np.inf:
        raise ZburstError(f"The sampling rate must be positive, not {sample_rate_hz:g} Hz.")
    with reading(path, LIMIT_BYTES) as file:
        is_archive = file.read(len(ZIP_MAGIC)) == ZIP_MAGIC
        file.seek(0)
        (time, current, voltage), notes = _read_npz(file) if is_archive else _read_csv(file)
        if sample_rate_hz is not None:
            time = np.arange(current.size) / sample_rate_hz
        return Record(time, current, voltage, dict(notes))


def _require_columns(names: tuple[str, ...]) -> None:
    if missing := [name for name in COLUMNS if names.count(name) != 1]:
        raise ZburstError(
            f"It has no single column named {missing[0]}. A record needs {','.join(COLUMNS)}."
        )


def _read_csv(file: BinaryIO) -> tuple[list[Floats], Notes]:
    table = read_table(file, FORMAT, COLUMNS)
    _require_columns(table.names)
    if table.rows.shape[1] != len(table.names):
        raise ZburstError(
            f"It has {len(table.names)} names for {table.rows.shape[1]} columns. "
            "Use commas between columns and points in numbers."
        )
    return [table.rows[:, table.names.index(name)] for name in COLUMNS], table.notes


def _read_npz(file: BinaryIO) -> tuple[list[Floats], Notes]:
    try:
        with np.load(file, allow_pickle=False) as archive:
            stored = archive.get("metadata", np.empty((0, 2)))
            pairs = stored.tolist() if stored.shape[1:] == (2,) else []
            notes = FORMAT.check([(str(key), str(value)) for key, value in pairs])
            _require_columns(tuple(archive))
            return [archive[name] for name in COLUMNS], notes
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ZburstError(f"It is not a sound .npz file ({error}). Save it again.") from None
