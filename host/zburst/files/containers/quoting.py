"""Undoing the quoting of spreadsheets, so that a line is a row and separators part its cells."""

import re

_CELL_BYTES_MAX = 4000  # A quote that stays open for longer was never meant as one.

# Each begins with a line feed rather than ^, which lets the search skip from line to line.
_WHOLE_LINE = re.compile(rb'\n"((?:[^"\n]++|"")*+)"[,;\t]*+(?=\n)')
_BROKEN_ROW = re.compile(
    rb'\n[^"\n]*+(?:"[^"\n]*+"[^"\n]*+)*+'  # Cells that end on this line,
    rb'(?<=[,;\t\n"])"[^"]{0,%d}+"(?=[,;\t\n"])'  # one that does not,
    rb'(?:[^"\n]|"[^"]{0,%d}+")*+(?=\n)' % (_CELL_BYTES_MAX, _CELL_BYTES_MAX)  # and the rest.
)
_QUOTED = re.compile(rb'"[^"]*"')
_NUMBER_CELL = re.compile(rb"[,;\t\n] *-?\d[\d.]*(?=[,;\t\n])")
_FORMULA = re.compile(rb'="(?<=[,;\t\n]=")([^"\n,;\t]*)"')  # ="0:00:01" keeps a clock as text.


def unquoted(text: bytes) -> bytes:
    """Lines keep their numbers."""
    if b'"' not in text:
        return text
    text = _FORMULA.sub(rb"\1", b"\n%b\n" % text)
    return _BROKEN_ROW.sub(_mended, _WHOLE_LINE.sub(_unwrapped, text))[1:-1]


def _unwrapped(line: re.Match[bytes]) -> bytes:
    """A spreadsheet that did not know the separator put the whole row into one cell."""
    is_row = max(line[1].count(mark) for mark in (b",", b";", b"\t")) >= 2
    return b"\n" + line[1].replace(b'""', b'"') if is_row else line[0]


def _mended(row: re.Match[bytes]) -> bytes:
    broken = (cell for cell in _QUOTED.findall(row[0]) if b"\n" in cell)
    if any(len(_NUMBER_CELL.findall(cell)) >= 2 for cell in broken):
        return row[0]  # Two stray quotes, with samples between them.
    return b"\n" + row[0][1:].replace(b"\n", b" ") + b"\n" * (row[0].count(b"\n") - 1)
