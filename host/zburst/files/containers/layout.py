"""Finding a table in text: its separator, its labels and its first row."""

import re
from dataclasses import dataclass, replace

from zburst.files.containers.cells import (
    CLOCK,
    SEPARATORS,
    filled_width,
    is_number,
    number_and_unit,
    split,
)
from zburst.files.labels import ROLES, parse_label, parse_unit

COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|%|~|!|//)')  # But not a spreadsheet's #REF!.

_SCOPE_HEADER = re.compile(r'"?(sequence|x-axis)\b', re.IGNORECASE)  # Labels among numbers.
_CONVINCING = 3  # Two roles, one of them by name.
_HEADER_LINES_MAX = 100
_REMARKS_MAX = 3  # Lines between labels that are not known and their numbers.
_CELL = re.compile(r'[^\t;|,"]+')
_ENOUGH_ROWS = 200  # No preamble has so many rows of numbers in a run.


@dataclass(frozen=True)
class Layout:
    first_row: int  # An index into the lines.
    separator: str
    width: int
    labels: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    score: int = 0


def find_layout(lines: list[str]) -> Layout | None:
    """Cells such as 3.71 V count as numbers only if plain ones make no table under known labels.

    Otherwise the settings above many a table would pass for its rows.
    """
    plain = _layout(lines)
    if plain and plain.score >= _CONVINCING:
        return plain
    bare = [_CELL.sub(_without_unit, line) for line in lines[: 2 * _ENOUGH_ROWS]]
    other = _layout(bare)
    return other if other and (plain is None or other.score >= _CONVINCING) else plain


def _without_unit(cell: re.Match[str]) -> str:
    number, unit = number_and_unit(cell[0].strip())
    return number if unit else cell[0]


def _layout(lines: list[str]) -> Layout | None:
    """The run of numbers under the most telling labels, or else the longest run."""
    runs = _runs_of_numbers(lines)
    layouts = []
    for n, run in enumerate(runs):
        above = [row for row in range(runs[n - 1][-1] + 1 if n else 0, run[0]) if _says(lines[row])]
        separator = _separator(lines[run[len(run) // 2]]) or ","
        widths = sorted(filled_width(split(lines[row], separator)) for row in run)
        layouts.append(_labelled(Layout(run[0], separator, widths[len(run) // 2]), lines, above))
    if not layouts:
        return None
    best = max(layouts, key=lambda layout: layout.score)
    if best.score >= _CONVINCING:
        return best
    longest = layouts[max(range(len(runs)), key=lambda n: len(runs[n]))]
    # A stray line of text must not hide the rows above it.
    for layout, run in zip(layouts, runs, strict=True):
        alike = (layout.separator, layout.width) == (longest.separator, longest.width)
        if alike and is_number(split(lines[run[0]], layout.separator)[0]):
            return layout
    return longest


def _says(line: str) -> bool:
    return bool(line.strip(' \t,;|"'))


def _share_of_numbers(line: str, separator: str) -> float:
    cells = [cell for cell in split(line, separator) if cell]
    count = sum(map(is_number, cells))
    return count / len(cells) if count >= 2 else 0.0


def _separator(line: str) -> str | None:
    shares = {mark: _share_of_numbers(line, mark) for mark in SEPARATORS if mark in line}
    if shares.get(" ", 1) <= 0.5 or any(shares.get(mark) for mark in "\t;"):
        shares.pop(" ", None)  # A sentence with figures in it, or spaces inside cells.
    return max(shares, key=shares.__getitem__) if any(shares.values()) else None


def _runs_of_numbers(lines: list[str]) -> list[list[int]]:
    runs: list[list[int]] = []
    separator = None
    for n, line in enumerate(lines):
        if not _says(line):
            continue
        if COMMENT.match(line) or _SCOPE_HEADER.match(line):
            separator = None
        elif separator and _share_of_numbers(line, separator):
            runs[-1].append(n)
            if len(runs[-1]) == _ENOUGH_ROWS:
                break
        elif separator := _separator(line):
            runs.append([n])
    return runs


def header_cells(line: str, layout: Layout) -> list[str]:
    """Labels may be a comment, and may be set apart by spaces where the numbers are not."""
    line = re.sub(r'^ *("?)[#%~!/]+ *(columns?:)?', r"\1", line, flags=re.IGNORECASE)
    cells = split(line, layout.separator)
    if layout.separator != " " and filled_width(cells) > 1:
        return cells
    line = line.strip(' \t",;')
    for gap in (",", r"\s{2,}|\t", r"(?<![\s/])\s+(?![\s(\[/])"):
        if len(spaced := re.split(gap, line)) == layout.width:
            return [cell.strip(' "') for cell in spaced]
    return [line]


def _score(labels: list[str], units: list[str]) -> int:
    padded = units + [""] * len(labels)
    parsed = [
        parse_label(label[:80], unit[:80]) for label, unit in zip(labels, padded, strict=False)
    ]
    named = {role for role in ROLES for label in parsed if label.rank(role) is not None}
    measured = {unit.si for label in parsed if (unit := parse_unit(label.unit))}
    return 2 * len(named) + len(measured)


def _are_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return sum(parse_unit(cell) is not None for cell in filled) >= 2 or (
        bool(filled) and all(cell[0] in "([" for cell in filled)
    )


def _labelled(layout: Layout, lines: list[str], above: list[int]) -> Layout:
    """``above`` are the lines of text before the run. The last may be rows with cells missing."""
    while above and _is_damaged_row(lines[above[-1]], layout):
        *above, row = above
        layout = replace(layout, first_row=row)
    texts = [lines[row] for row in above[-_HEADER_LINES_MAX:]]
    best = layout
    for n in reversed(range(len(texts))):
        labels = header_cells(texts[n], layout)
        if filled_width(labels) < 2:
            continue
        below = split(texts[n + 1], layout.separator) if n + 1 < len(texts) else []
        units = below if _are_units(below) and len(labels) >= layout.width else []
        score = _score(labels, units)
        # A title may have commas in it, but only labels have a tab for each column.
        gap_max = _REMARKS_MAX if layout.separator == "\t" and "\t" in texts[n] else 0
        fits = filled_width(labels) == layout.width and len(texts) - n - 1 <= gap_max
        if (score >= _CONVINCING or fits or units) and (
            not best.labels or score + bool(units) > best.score
        ):
            best = replace(layout, labels=tuple(labels), units=tuple(units), score=score)
    return best


def _is_damaged_row(line: str, layout: Layout) -> bool:
    cells = split(line, layout.separator)
    if COMMENT.match(line) or _SCOPE_HEADER.match(line) or len(cells) < layout.width:
        return False
    if not any(map(is_number, cells)) or _are_units(cells) or _score(cells, []) >= _CONVINCING:
        return False
    # A setting such as "rate,4000,," has a number too, but begins with a word and has few cells.
    return (
        is_number(cells[0]) or bool(CLOCK.search(cells[0])) or filled_width(cells) == layout.width
    )
