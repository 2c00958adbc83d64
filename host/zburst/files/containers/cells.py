"""Splitting a line into cells, and reading a cell as a number."""

import csv
import math
import re
from collections.abc import Iterable
from typing import Literal

from zburst.files.labels import parse_unit

Decimal = Literal["point", "comma"]

SEPARATORS = ("\t", ";", "|", ",", " ")  # A space stands for any run of white space.
CLOCK = re.compile(r"\d:\d\d|\d\.\d\d\.\d\d|^\d{1,4}([-/.])\w{1,3}\1\d{2,4}$")

_NUMBER = re.compile(r"[-+]?(\d+([.,' ]\d{3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_QUANTITY = re.compile(r"([-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?)\s?([^\W\d_]{1,7}|°)")
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a thousand and more, or about one?
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789+-.,eE"}  # Full-width forms.
)
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for decimal, mark, group in (("point", ".", ","), ("comma", ",", "."))
}


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def filled_width(cells: list[str]) -> int:
    return next((n for n in range(len(cells), 0, -1) if cells[n - 1]), 0)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_TYPOGRAPHY)) is not None


def number_and_unit(cell: str) -> tuple[str, str]:
    """The two parts of a cell such as 3.71 V, or else the cell and no unit."""
    match = _QUANTITY.fullmatch(cell)
    return (match[1], match[2]) if match and parse_unit(match[2]) else (cell, "")


def is_quantity(cell: str) -> bool:
    """Whether it is a number, with or without a unit."""
    return is_number(cell) or bool(number_and_unit(cell)[1])


def is_ambiguous(cell: str) -> bool:
    return _ONE_GROUP.fullmatch(cell.translate(_TYPOGRAPHY)) is not None


def decimal_shown(cells: Iterable[str]) -> Decimal | None:
    """The decimal mark of most of the cells that can be read in only one way."""
    marks = []
    for cell in filter(is_number, cells):
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and cell.count(cell[last]) == 1 and not is_ambiguous(cell):
            marks.append(cell[last])
    if not marks:
        return None
    return "comma" if marks.count(",") > marks.count(".") else "point"


def shows_thousands(cell: str, decimal: Decimal) -> bool:
    """Whether the cell is like 1,234.5 or 1,234,567."""
    group = "," if decimal == "point" else "."
    return group in cell and math.isfinite(number(cell, decimal, grouped=False))


def number(cell: str, decimal: Decimal, *, grouped: bool) -> float:
    """nan if the cell is empty, inf if it is no number.

    A lone group of thousands is believed only in a column that is known to be ``grouped``.
    """
    if not cell or cell.lower() == "nan":
        return math.nan
    if not cell.isascii():
        cell = cell.translate(_TYPOGRAPHY)
    group = "," if decimal == "point" else "."
    if not _FORMS[decimal].fullmatch(cell) or (
        group in cell and not grouped and is_ambiguous(cell)
    ):
        return math.inf
    try:
        return float(cell.replace(group, "").replace(" ", "").replace("'", "").replace(",", "."))
    except ValueError:
        return math.inf
