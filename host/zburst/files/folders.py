"""A folder as a series of spectra."""

import re
from pathlib import Path

from zburst.errors import ZburstError

_NUMBERED = re.compile(r"spectrum-(\d+)\.csv")


def spectrum_files(folder: Path) -> list[Path]:
    """Its CSV files, but for hidden ones."""
    return sorted(folder.glob("[!.]*.[cC][sS][vV]"), key=natural_order)


def natural_order(path: Path) -> str:
    """A key that puts 9 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)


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
