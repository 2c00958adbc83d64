"""The manifest: a CSV that names spectra, with each one's cell and state of health."""

import csv
from collections.abc import Callable
from pathlib import Path

from zburst.analysis.soh.samples import CONDITIONS, SohSample
from zburst.errors import ZburstError
from zburst.files.containers.encoding import lines_of, read_text
from zburst.files.disk import FilePath, reading
from zburst.files.spectrum_file import read_spectrum
from zburst.files.versions import Format
from zburst.spectrum import Spectrum

FORMAT = Format("manifest", 1)  # A manifest with no "# format:" line is of version 1.
REQUIRED = ("file", "cell", "soh_percent")
NUMBERS = ("soh_percent", "cycle", *CONDITIONS)
LIMIT_BYTES = 10_000_000


def read_manifest(path: FilePath) -> list[SohSample]:
    """Load a manifest and the spectra that it names, by paths relative to it."""
    return samples_in(path, read_spectrum)


def samples_in(path: FilePath, load: Callable[[str], Spectrum]) -> list[SohSample]:
    with reading(path, LIMIT_BYTES) as file:
        lines = [*enumerate(lines_of(read_text(file, LIMIT_BYTES)), start=1)]
        notes = (line[1:].partition(":") for _, line in lines if line.startswith("#"))
        FORMAT.check([(key.strip(), value.strip()) for key, _, value in notes])
        lines = [(k, line) for k, line in lines if line.strip(" ,;\t") and line[0] != "#"]
        separator = max(",;\t", key=lines[0][1].count) if lines else ","
        names = [name.lower() for name in _fields(lines[0][1], separator)] if lines else []
        if not set(REQUIRED) <= set(names) or any(names.count(key) > 1 for key in NUMBERS):
            raise ZburstError(
                f"A manifest's first line names the columns {','.join(REQUIRED)}, and optionally "
                f"{','.join(NUMBERS[1:])}, once each."
            )
        samples = []
        for number, line in lines[1:]:
            try:
                samples.append(_sample(names, _fields(line, separator), Path(path).parent, load))
            except ZburstError as error:
                raise ZburstError(f"Line {number}: {error}") from None
        return samples


def _fields(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise ZburstError("It is not CSV text. Save the manifest as CSV.") from None
    return [field.strip() for field in row]


def _sample(
    names: list[str], fields: list[str], folder: Path, load: Callable[[str], Spectrum]
) -> SohSample:
    if len(fields) != len(names):
        raise ZburstError(f"It has {len(fields)} fields for {len(names)} columns. Correct it.")
    row = dict(zip(names, fields, strict=True))
    if missing := [key for key in REQUIRED if not row[key]]:
        raise ZburstError(f"Its {missing[0]} is empty. Fill it in, or remove the line.")
    numbers = {}
    for key in filter(row.get, NUMBERS):
        try:
            numbers[key] = float(row[key].replace(",", "."))
        except ValueError:
            raise ZburstError(f"Its {key}, {row[key]!r}, is not a number. Correct it.") from None
    path = str(folder / row["file"])
    return SohSample(spectrum=load(path), cell=row["cell"], name=path, **numbers)
