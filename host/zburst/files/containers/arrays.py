"""Named arrays: MATLAB files and NumPy's ``.npz``."""

import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files.table import Origin, Table
from zburst.files.versions import Format, Notes

MATLAB = Origin("MATLAB", is_instrument=False)
NPZ = Origin("NumPy", is_instrument=False)

_MATRIX_COLUMNS_MAX = 64


@dataclass(frozen=True)
class _Variable:
    shape: tuple[int, ...]
    kind: str  # NumPy's letter for the type.
    load: Callable[[], NDArray[Any]]  # A new array each time, so that it can be changed in place.


@dataclass(kw_only=True)
class ArrayTable(Table):
    loaders: list[Callable[[], NDArray[Any]]]

    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        arrays = [np.require(self.loaders[n]().ravel(), np.float64, ["C", "W"]) for n in columns]
        if len({len(array) for array in arrays}) > 1:
            sizes = (f"{self.title(n)} {len(a)}" for n, a in zip(columns, arrays, strict=True))
            raise ZburstError(f"Its arrays differ in length: {', '.join(sizes)}.")
        return arrays

    def fault(self, row: int, column: int) -> str:
        return f"Value {row + 1} of {self.title(column)} is not a finite number."


def _tables(
    variables: Mapping[str, _Variable], origin: Origin, name: str, notes: Notes
) -> Iterator[Table]:
    """One table of all the vectors, and a bare one for each matrix."""
    vectors: dict[str, Callable[[], NDArray[Any]]] = {}
    for key, variable in variables.items():
        shape = [size for size in variable.shape if size != 1]
        if not variable.shape or variable.kind not in "iufc" or 0 in shape:
            continue
        if len(shape) <= 1 and variable.kind == "c":
            vectors[f"real {key}"] = partial(_part, variable, np.real)
            vectors[f"imag {key}"] = partial(_part, variable, np.imag)
        elif len(shape) <= 1:
            vectors[key] = variable.load
        elif len(shape) == 2 and min(shape) <= _MATRIX_COLUMNS_MAX and variable.kind != "c":
            yield ArrayTable(
                origin=origin,
                name=f"{name}.{key}".lstrip("."),
                width=min(shape),
                loaders=[partial(_matrix_column, variable, n) for n in range(min(shape))],
            )
    if vectors:
        yield ArrayTable(
            origin=origin,
            name=name,
            width=len(vectors),
            labels=tuple(vectors),
            notes=notes,
            loaders=list(vectors.values()),
        )


def _part(variable: _Variable, part: Callable[[NDArray[Any]], NDArray[Any]]) -> NDArray[Any]:
    return part(variable.load())


def _matrix_column(variable: _Variable, column: int) -> NDArray[Any]:
    matrix = variable.load().squeeze()
    return np.array(matrix[:, column] if matrix.shape[0] >= matrix.shape[1] else matrix[column])


def matlab_tables(file: BinaryIO) -> list[Table]:
    from scipy.io import loadmat

    try:
        content = loadmat(file, simplify_cells=True)
    except NotImplementedError:
        raise ZburstError(
            "It is a MATLAB 7.3 file, which is HDF5 inside. Save it again with save(..., '-v7')."
        ) from None
    except Exception as error:  # SciPy meets a damaged file with errors of a dozen kinds.
        raise ZburstError(f"It is not a sound MATLAB file ({error}). Save it again.") from None
    return list(_struct_tables({k: v for k, v in content.items() if not k.startswith("__")}, ""))


def _struct_tables(struct: Mapping[str, Any], name: str) -> Iterator[Table]:
    variables = {
        key: _Variable(value.shape, value.dtype.kind, value.copy)
        for key, value in struct.items()
        if isinstance(value, np.ndarray)
    }
    yield from _tables(variables, MATLAB, name, [])
    for key, value in struct.items():
        path = f"{name}.{key}".lstrip(".")
        if isinstance(value, dict):
            yield from _struct_tables(value, path)
        elif isinstance(value, list):
            for number, item in enumerate(value, start=1):
                if isinstance(item, dict):
                    yield from _struct_tables(item, f"{path}({number})")


def npz_tables(archive: zipfile.ZipFile, form: Format) -> list[Table]:
    variables = {
        name.removesuffix(".npy"): _npy_variable(archive, name)
        for name in archive.namelist()
        if name.endswith(".npy")
    }
    notes: Notes = []
    if (stored := variables.get("metadata")) and stored.kind == "U" and stored.shape[1:] == (2,):
        notes = [(key, value) for key, value in stored.load().tolist()]
    form.check(notes)
    return list(_tables(variables, NPZ, "", notes))


def _npy_variable(archive: zipfile.ZipFile, name: str) -> _Variable:
    """Only the header is read now: a long record has no memory to spare for unused arrays."""
    npy: Any = np.lib.format

    def read(part: Callable[[Any], Any]) -> Any:
        try:
            with archive.open(name) as member:
                return part(member)
        except (ValueError, MemoryError, RuntimeError) as error:
            raise zipfile.BadZipFile(error) from None

    def header(member: BinaryIO) -> Any:
        is_first_version = npy.read_magic(member) == (1, 0)
        return (npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0)(
            member
        )

    shape, _, dtype = read(header)
    return _Variable(shape, dtype.kind, partial(read, partial(npy.read_array, allow_pickle=False)))
