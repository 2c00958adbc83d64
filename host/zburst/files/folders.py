"""A folder as a series of spectra."""

import re
from pathlib import Path


def spectrum_files(folder: Path) -> list[Path]:
    """Its CSV files, but for hidden ones."""
    return sorted(folder.glob("[!.]*.[cC][sS][vV]"), key=natural_order)


def natural_order(path: Path) -> str:
    """A key that puts 9 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)
