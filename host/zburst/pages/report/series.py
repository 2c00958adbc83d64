"""The spectra that a report is about, by cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from zburst.errors import ZburstError
from zburst.files.folders import natural_order, spectrum_files
from zburst.spectrum import Spectrum

Loader = Callable[[Path], list[Spectrum]]


@dataclass
class Series:
    """One cell's spectra in order, with their names, and a sentence on each file left out."""

    name: str
    files: list[Path]
    names: list[str] = field(default_factory=list)
    spectra: list[Spectrum] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def find_series(source: Path) -> list[Series]:
    """A file, a folder's files, or those of each folder within it. None is read yet."""
    if not source.is_dir():
        return [Series(source.name, [source])]
    within = sorted(filter(Path.is_dir, source.glob("[!.]*")), key=natural_order)
    found = [Series(folder.name, spectrum_files(folder)) for folder in (source.resolve(), *within)]
    if not any(series.files for series in found):
        raise ZburstError(
            f"The folder {source} holds no .csv file, and nor do those within it. Name a spectrum, "
            "or a folder that zburst monitor wrote."
        )
    return [series for series in found if series.files]


def read_series(series: Series, load: Loader) -> None:
    for path in series.files:
        try:
            sweeps = load(path)
        except ZburstError as error:
            # A report is passed on, and where its author keeps files is nobody's business.
            series.unread.append(str(error).replace(str(path), path.name))
            continue
        several = len(sweeps) > 1
        series.names += [path.name + (f"#{k + 1}" if several else "") for k in range(len(sweeps))]
        series.spectra += sweeps


def by_cell(found: list[Series]) -> list[Series]:
    """Those that hold spectra, with a scan's folder taken apart. No two have one name."""
    cells: dict[str, Series] = {}
    for series in found:
        labels = [*map(_cell_of, series.names, series.spectra)]
        prefix = f"{series.name}/" if len(found) > 1 else ""
        parts: dict[str, Series] = {}
        for label, name, spectrum in zip(labels, series.names, series.spectra, strict=True):
            title = series.name if len({*labels} - {None}) < 2 else prefix + (label or name)
            part = parts.setdefault(title, Series(title, series.files))
            part.names.append(name)
            part.spectra.append(spectrum)
        for part in sorted(parts.values(), key=lambda part: natural_order(part.name)):
            while part.name in cells:
                part.name += "/"
            cells[part.name] = part
    return list(cells.values())


def _cell_of(name: str, spectrum: Spectrum) -> str | None:
    """By the note that a selector leaves, or else by a name like those that a scan gives."""
    match = re.fullmatch(r"(\d{1,4})", spectrum.metadata.get("cell", "")) or re.fullmatch(
        r"cell[-_ ]?(\d{1,4})\.csv", name, re.IGNORECASE
    )
    return f"cell-{int(match[1]):02}" if match else None
