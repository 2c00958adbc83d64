"""The manifest: a CSV that names spectra, with each one's cell and what is known of it."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from zburst.analysis.soh.samples import CONDITIONS, SohSample
from zburst.analysis.temperature.model import TemperatureSample
from zburst.errors import ZburstError
from zburst.files.containers.encoding import lines_of, read_text
from zburst.files.disk import FilePath, reading
from zburst.files.spectrum_file import read_spectrum
from zburst.files.versions import Format
from zburst.spectrum import Spectrum

FORMAT = Format("manifest", 1)  # A manifest with no "# format:" line is of version 1.
LIMIT_BYTES = 10_000_000

Kind = TypeVar("Kind")
Load = Callable[[str], Spectrum]


def read_manifest(path: FilePath) -> list[SohSample]:
    """Load a manifest and the spectra that it names, by paths relative to it."""
    return soh_samples_in(path, read_spectrum)


def read_temperature_manifest(path: FilePath) -> list[TemperatureSample]:
    """The same for a manifest with the columns file,cell,temperature_c."""
    return temperature_samples_in(path, read_spectrum)


def soh_samples_in(path: FilePath, load: Load) -> list[SohSample]:
    return _samples(path, load, SohSample, "soh_percent", "cycle", *CONDITIONS)


def temperature_samples_in(path: FilePath, load: Load) -> list[TemperatureSample]:
    return _samples(path, load, TemperatureSample, "temperature_c")


def _samples(path: FilePath, load: Load, make: Callable[..., Kind], *numbers: str) -> list[Kind]:
    """Of the columns of ``numbers``, the first is required. Any others are ignored."""
    required, optional = ("file", "cell", numbers[0]), ",".join(numbers[1:])
    with reading(path, LIMIT_BYTES) as file:
        lines = [*enumerate(lines_of(read_text(file, LIMIT_BYTES)), start=1)]
        notes = (line[1:].partition(":") for _, line in lines if line.startswith("#"))
        FORMAT.check([(key.strip(), value.strip()) for key, _, value in notes])
        lines = [(k, line) for k, line in lines if line.strip(" ,;\t") and line[0] != "#"]
        separator = max(",;\t", key=lines[0][1].count) if lines else ","
        names = [name.lower() for name in _fields(lines[0][1], separator)] if lines else []
        if not set(required) <= set(names) or any(names.count(key) > 1 for key in numbers):
            raise ZburstError(
                f"A manifest's first line names the columns {','.join(required)}, "
                f"{optional and f'and optionally {optional}, '}once each."
            )
        samples = []
        for number, line in lines[1:]:
            try:
                row = _row(names, _fields(line, separator), required)
                known = {key: _number(key, row[key]) for key in filter(row.get, numbers)}
                name = str(Path(path).parent / row["file"])
                samples.append(make(spectrum=load(name), cell=row["cell"], name=name, **known))
            except ZburstError as error:
                raise ZburstError(f"Line {number}: {error}") from None
        return samples


def _fields(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise ZburstError("It is not CSV text. Save the manifest as CSV.") from None
    return [field.strip() for field in row]


def _row(names: list[str], fields: list[str], required: tuple[str, ...]) -> dict[str, str]:
    if len(fields) != len(names):
        raise ZburstError(f"It has {len(fields)} fields for {len(names)} columns. Correct it.")
    row = dict(zip(names, fields, strict=True))
    if missing := [key for key in required if not row[key]]:
        raise ZburstError(f"Its {missing[0]} is empty. Fill it in, or remove the line.")
    return row


def _number(key: str, text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ZburstError(f"Its {key}, {text!r}, is not a number. Correct it.") from None
