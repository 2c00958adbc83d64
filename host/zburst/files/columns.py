"""Which column plays which role, in what unit, and which rows can be used."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files.labels import Label, parse_label, si_unit
from zburst.files.table import Table

Chosen = Mapping[str, str | int]  # By role: a label, or a position counted from 1.
Mask = NDArray[np.bool_]

_TOLD_BY_UNIT = ("time", "current", "voltage", "frequency")  # In any language.


def _is_reading(values: Floats) -> Mask:
    """Not nan or inf, nor the 9.9e37 that instruments write for an overload."""
    return (values > -1e30) & (values < 1e30)


def check_choice(name: str, value: str | None, choices: Any) -> None:
    if value is not None and value not in get_args(choices):
        raise ZburstError(f"The {name} is {' or '.join(get_args(choices))}, not {value!r}.")


def check_positive(values: Mapping[str, float | None]) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise ZburstError(f"The {name} must be positive, not {value:g}.")


def check_roles(chosen: Chosen, roles: Sequence[str]) -> None:
    for role in chosen:
        if role not in roles:
            raise ZburstError(f"--columns knows {', '.join(roles)}, but not {role!r}.")


def named_tables(tables: list[Table], name: str | None) -> list[Table]:
    if not tables:
        raise ZburstError(
            "It holds no rows of numbers: neither a spectrum nor current and voltage."
        )
    found = [table for table in tables if name is None or table.name.lower() == name.lower()]
    if not found:
        names = listing([table.name for table in tables if table.name]) or "none with a name"
        raise ZburstError(f"It has no table {name!r}. Its tables: {names}.")
    return found


def listing(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:30]) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


@dataclass
class Columns:
    """A table's columns by role. What had to be inferred is collected in ``remarks``."""

    table: Table
    chosen: Chosen = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def is_ours(self) -> bool:
        return dict(self.table.notes).get("format", "").startswith("zburst-")

    @property
    def is_trusted(self) -> bool:
        """Whether the writer's conventions are known."""
        return self.is_ours or self.table.origin.is_instrument

    def label(self, column: int) -> Label:
        labels, units = self.table.labels, self.table.units
        return parse_label(*(row[column] if column < len(row) else "" for row in (labels, units)))

    def ranked(self, role: str) -> list[list[int]]:
        """The columns that could play the role, in groups of equals from the likeliest down."""
        if role in self.chosen:
            return [found] if (found := self._matching(self.chosen[role])) else []
        taken = {column for choice in self.chosen.values() for column in self._matching(choice)}
        groups: dict[tuple[bool, int], list[int]] = {}
        for column in sorted(set(range(len(self.table.labels))) - taken):
            label = self.label(column)
            rank, has_unit = label.rank(role), label.factor(role) is not None
            if rank is None and has_unit and role in _TOLD_BY_UNIT:
                rank = 99
            if rank is not None:
                # T (°C) is no time, but Current (mA/cm²) is still the best current there is.
                doubtful = bool(label.unit) and not has_unit and len(label.name) < 3
                groups.setdefault((doubtful, rank), []).append(column)
        return [groups[key] for key in sorted(groups)]

    def has(self, *roles: str) -> bool:
        return all(self.ranked(role) for role in roles)

    def find(self, role: str) -> int:
        best = self.ranked(role)[0]
        if len(best) > 1:
            places = " and ".join(f"{n + 1} ({self.table.title(n)})" for n in best[:4])
            raise ZburstError(
                f"Columns {places} could each be the {role}. Choose one, as in "
                f"--columns {role}={best[0] + 1}."
            )
        label = self.label(best[0])
        if role not in self.chosen and label.name and label.rank(role) is None:
            remark = (
                f"{self.table.title(best[0])} was taken as the {role} for its unit (--columns)."
            )
            self.remarks += [] if remark in self.remarks else [remark]
        return best[0]

    def _matching(self, choice: str | int) -> list[int]:
        text = str(choice).strip()
        if text.isdecimal():
            return [int(text) - 1] if 1 <= int(text) <= self.table.width else []
        labels = self.table.labels
        exact = [n for n, label in enumerate(labels) if label.lower() == text.lower()]
        name = parse_label(text).name
        return exact or [n for n in range(len(labels)) if name and self.label(n).name == name]

    def check_chosen(self) -> None:
        for role, choice in self.chosen.items():
            if not self._matching(choice):
                raise ZburstError(f"It has no column {choice!r} for the {role}. {self.inventory()}")
        found = [self.find(role) for role in self.chosen]
        if len(set(found)) < len(found):
            raise ZburstError("--columns gives one column two roles. Give each its own.")

    def inventory(self) -> str:
        if labels := [label for label in self.table.labels if label]:
            return f"Its columns are {listing(labels)}."
        return f"It has {self.table.width} columns without names."

    def factor(self, role: str, column: int, given: float | None, option: str) -> float | None:
        """From the column's numbers to SI units, or None if nothing says."""
        label = self.label(column)
        if given is not None:
            return given
        if (factor := label.factor(role)) is not None:
            return factor
        if role in self.table.origin.units:
            return Label("", self.table.origin.units[role], False).factor(role)
        if label.unit:
            raise ZburstError(
                f"The unit {label.unit!r} of {self.table.title(column)} is unknown or ambiguous. "
                f"Give it in {si_unit(role)} with {option}."
            )
        return 1.0 if self.is_trusted else None

    def usable(self, arrays: Mapping[int, Floats], unused: Mask, skip_bad_rows: bool) -> Mask:
        """The rows to keep: all but the ``unused``, which must then be sound or be skipped."""
        sound = np.ones(len(unused), dtype=bool)
        for array in arrays.values():
            sound &= _is_reading(array)
        bad = ~(sound | unused)
        if bad.any():
            row = int(np.argmax(bad))
            column = next(n for n, array in arrays.items() if not _is_reading(array[row : row + 1]))
            fault = self.table.fault(row, column)
            if not skip_bad_rows:
                raise ZburstError(f"{fault} Correct it, or give --skip-bad-rows.")
            self.remarks.append(f"Bad rows left out: {bad.sum()} of {len(bad)}. {fault}")
        return sound & ~unused

    def metadata(self, file_name: str) -> dict[str, str]:
        notes = {key: value for key, value in self.table.notes if key not in ("format", "warning")}
        if self.is_ours:
            return notes
        place = {"table": self.table.name} if self.table.name else {}
        return notes | {"file": file_name, "file_format": self.table.origin.name} | place
