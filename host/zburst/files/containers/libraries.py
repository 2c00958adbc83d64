"""Neware's binary files and Parquet, through the libraries of the ``formats`` extra."""

import importlib
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from numpy.typing import NDArray

from zburst.errors import ZburstError
from zburst.files.containers.arrays import Variable, vector_table
from zburst.files.containers.families import NEWARE, origin_of_labels
from zburst.files.table import Origin, Table

PARQUET = Origin("Parquet", is_instrument=False)

_NEWARE_COLUMNS = ("total_time_s", "current_mA", "voltage_V", "unix_time_s", "step_type")


def library(name: str, kind: str, otherwise: str) -> Any:
    """``kind`` is what the file is, and ``otherwise`` what to do without the library."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise ZburstError(
            f'It is {kind}. To read it, run: pip install "zburst[formats]". Or {otherwise}.'
        ) from None


@contextmanager
def failures_told(kind: str, otherwise: str) -> Iterator[None]:
    try:
        yield
    except (ZburstError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ) as error:  # Errors of every kind, and Rust's panics, which are not even one.
        reason = next(iter(str(error).splitlines()), type(error).__name__)[:200]
        raise ZburstError(
            f"It is not a sound {kind}, or is of a version that is not known ({reason}). "
            f"{otherwise[0].upper()}{otherwise[1:]}."
        ) from None


@contextmanager
def copied(file: BinaryIO, suffix: str) -> Iterator[Path]:
    """For a library that wants a path, and tells a file's kind by its name."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder) / f"copy{suffix}"
        file.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(file, copy)
        yield path


@contextmanager
def _zlib_kept() -> Iterator[None]:
    """fastnda swaps these for another library's, whose errors no ``except zlib.error`` catches."""
    kept = zlib.decompress, zlib.decompressobj
    try:
        yield
    finally:
        zlib.decompress, zlib.decompressobj = kept


def neware_tables(file: BinaryIO, suffix: str) -> list[Table]:
    otherwise = "export it as .csv or .xlsx from BTSDA"
    fastnda = library("fastnda", f"a Neware binary file ({suffix})", otherwise)
    with failures_told("Neware file", otherwise), copied(file, suffix) as path, _zlib_kept():
        frame = fastnda.read(path)
        names = dict.fromkeys([*_NEWARE_COLUMNS, *frame.columns])
        variables = {
            name: Variable.of(frame[name].to_numpy()) for name in names if name in frame.columns
        }
    return [vector_table(variables, NEWARE)] if len(frame) else []


def parquet_tables(file: BinaryIO, limit_bytes: int) -> list[Table]:
    """A column is unpacked only when it is needed."""
    otherwise = "save it as CSV"
    polars = library("polars", "a Parquet file", otherwise)

    def load(name: str) -> NDArray[Any]:
        with failures_told("Parquet file", otherwise):
            series = frame.select(polars.nth(schema.names().index(name))).collect().to_series()
            if series.dtype.is_numeric():
                series = series.cast(polars.Float64)
            elif _kind(polars, series.dtype) == "U":
                series = series.cast(polars.String).fill_null("")
            values: NDArray[Any] = series.to_numpy(writable=True)
            return values

    with failures_told("Parquet file", otherwise):
        frame = polars.scan_parquet(file.read())
        schema, rows = frame.collect_schema(), frame.select(polars.len()).collect().item()
    if (size := rows * 3 * 8) > limit_bytes:  # Three columns, since the others stay packed.
        raise ZburstError(
            f"Three of its columns unpack to {size / 1e6:.0f} MB and the limit is "
            f"{limit_bytes / 1e6:.0f} MB. Cut out the part you need."
        )
    variables = {
        name: Variable((rows,), _kind(polars, dtype), partial(load, name))
        for name, dtype in schema.items()
        if not dtype.is_nested()
    }
    origin = origin_of_labels(list(variables), PARQUET)
    return [vector_table(variables, origin)] if rows and variables else []


def _kind(polars: Any, dtype: Any) -> str:
    """NumPy's letter for the type."""
    if dtype.is_numeric():
        return "f"
    if dtype == polars.Duration:
        return "m"
    return "M" if dtype in (polars.Datetime, polars.Date) else "U"
