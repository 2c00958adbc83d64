"""A folder as a series of spectra."""

import re
from collections.abc import Sequence
from pathlib import Path

from zburst.errors import ZburstError

_NUMBERED = re.compile(r"spectrum-(\d+)\.csv")


def spectrum_files(folder: Path) -> list[Path]:
    """Its CSV files, but for hidden ones."""
    return sorted(folder.glob("[!.]*.[cC][sS][vV]"), key=natural_order)


def files_to_compare(given: Sequence[Path]) -> list[Path]:
    """Files and what folders hold, each once. A monitor's folder among others gives its latest."""
    found: dict[Path, Path] = {}
    for path in given:
        if not path.exists():
            raise ZburstError(f"There is no file or folder {path}. Check its name.")
        files = _held(path, alone=len(given) == 1) if path.is_dir() else [path]
        if not files:
            raise ZburstError(f"The folder {path} holds no file. Name the spectra themselves.")
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _held(folder: Path, *, alone: bool) -> list[Path]:
    """Its files of any format. If none is a CSV file, then each cell's folder within it as well."""
    if not alone and (number := last_number(folder)):
        return [numbered(folder, number)]
    entries = sorted(folder.glob("[!.]*"), key=natural_order)
    within = [] if spectrum_files(folder) else filter(Path.is_dir, entries)
    cells = [numbered(cell, number) for cell in within if (number := last_number(cell))]
    return [*filter(Path.is_file, entries), *cells]


def natural_order(path: Path | str) -> str:
    """A key that puts 9 before 10."""
    name = path if isinstance(path, str) else path.name
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def numbered(folder: Path, number: int) -> Path:
    return folder / f"spectrum-{number:05d}.csv"


def last_number(folder: Path) -> int:
    """Of the numbered spectra that it holds, or 0."""
    matches = (_NUMBERED.fullmatch(path.name) for path in folder.glob("*.csv"))
    return max((int(match[1]) for match in matches if match), default=0)


def create(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ZburstError(
            f"Cannot create the folder {folder}: {error.strerror}. Choose another place."
        ) from None
