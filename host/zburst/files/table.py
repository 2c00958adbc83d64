"""What our own formats share: versioned ``key: value`` notes, and comma-separated numbers."""

import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from zburst.arrays import Floats
from zburst.errors import ZburstError

Notes = list[tuple[str, str]]


@dataclass(frozen=True)
class Format:
    name: str
    version: int

    def stamp(self, notes: Iterable[tuple[str, str]]) -> Notes:
        """The notes to store: this format's name and version, then the others."""
        others = [(key, str(value)) for key, value in notes if key != "format"]
        return [("format", f"zburst-{self.name} {self.version}"), *others]

    def check(self, notes: Notes) -> Notes:
        """The stored notes without the stamp, if this release understands the file."""
        stamp = dict(notes).get("format", "")
        if stamp.startswith("zburst-"):
            name, _, version = stamp.removeprefix("zburst-").partition(" ")
            if name != self.name:
                raise ZburstError(f"It holds a {name}, and a {self.name} is needed here.")
            if not version.isdecimal() or int(version) > self.version:
                raise ZburstError(
                    f"It is in version {version} of the {name} format, and this zburst reads up "
                    f"to version {self.version}. Upgrade zburst."
                )
        return [note for note in notes if note[0] != "format"]


@dataclass(frozen=True)
class Table:
    notes: Notes
    names: tuple[str, ...]  # Empty if the columns are bare.
    rows: Floats


def comment_lines(notes: Notes) -> str:
    return "".join(f"# {' '.join(f'{key}: {value}'.split())}\n" for key, value in notes)


def read_table(file: BinaryIO, form: Format, known_names: Sequence[str]) -> Table:
    """Read notes, a line of names that may be a comment, and rows of numbers."""
    with io.TextIOWrapper(file, encoding="utf-8-sig", errors="replace") as text:
        notes: Notes = []
        names: tuple[str, ...] = ()
        for number, line in enumerate(text, start=1):
            if "\0" in line:
                raise ZburstError(f"It is not plain text, so it is not a {form.name} CSV.")
            content = line.strip().removeprefix("#").strip()
            fields = tuple(field.strip().strip('"') for field in content.split(","))
            if not names and set(fields) & set(known_names) and len(fields) > 1:
                names = fields
            elif line.lstrip().startswith("#"):
                key, colon, value = content.partition(":")
                notes += [(key.strip(), value.strip())] if colon else []
            elif content:
                notes = form.check(notes)
                return Table(notes, names, _numbers(itertools.chain([line], text), number))
    form.check(notes)
    raise ZburstError(f"It holds no rows of numbers, so it is not a {form.name}.")


def _numbers(lines: Iterable[str], first_number: int) -> Floats:
    number, line = first_number, ""

    def remembered() -> Iterator[str]:
        nonlocal number, line
        for number, line in enumerate(lines, start=first_number):  # noqa: B007
            if line.strip():
                yield line

    try:
        return np.loadtxt(remembered(), delimiter=",", quotechar='"', ndmin=2)
    except ValueError:
        raise ZburstError(
            f"Line {number} is not a full row of comma-separated numbers: {line.strip()[:40]!r}. "
            "Correct or remove it."
        ) from None
