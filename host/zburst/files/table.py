"""Columns of numbers, as every kind of file yields them before they are given a meaning."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from zburst.arrays import Floats
from zburst.files.versions import Notes

# An excerpt has runs of neighbouring rows, so that rates show, from all along the table.
EXCERPT_RUNS = 8
EXCERPT_RUN_ROWS = 200


@dataclass(frozen=True)
class Origin:
    """Who wrote a table, and what their files mean without saying it."""

    name: str
    units: Mapping[str, str] = field(default_factory=dict)  # By role.
    is_instrument: bool = True  # Then signs are as labelled, and unnamed units are SI.
    # Whether current is always positive into the cell, or is so unless an export drops the sign.
    charge_is_positive: Literal["always", "if signed", "unknown"] = "unknown"
    names: Mapping[str, str] = field(default_factory=dict)  # Its own, and the usual one for each.


@dataclass(kw_only=True)
class Table(ABC):
    origin: Origin
    width: int
    name: str = ""  # Of the sheet, struct or section.
    labels: tuple[str, ...] = ()  # Empty if the columns are bare.
    units: tuple[str, ...] = ()  # From a row of their own, if there is one.
    notes: Notes = field(default_factory=list)

    @abstractmethod
    def numbers(self, columns: Sequence[int]) -> list[Floats]:
        """New arrays, with nan for an empty cell and inf for one that cannot be read."""

    @abstractmethod
    def fault(self, row: int, column: int) -> str:
        """A sentence on where that cell is, and why it is not a number."""

    @abstractmethod
    def excerpt(self) -> "Table":
        """Few enough rows to look at any column cheaply. A short table is its own excerpt."""

    def is_clock(self, column: int) -> bool:
        """Whether the column holds dates or h:m:s."""
        return False

    def texts(self, column: int) -> list[str]:
        """The cells as written, or nothing if the table has only numbers."""
        return []

    def title(self, column: int) -> str:
        label = self.labels[column] if column < len(self.labels) else ""
        return repr(label) if label else f"column {column + 1}"
