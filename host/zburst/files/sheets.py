"""Rows of numbers and text as a CSV file or a workbook, in which text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

from zburst.files.notes import FORMULA_START

Cell = str | float | bool | datetime | None
Rows = Iterable[Sequence[Cell]]

# Where the decimal mark is a comma, a spreadsheet splits at semicolons, and heeds no quote then.
_FORMULA = re.compile(rf'(?:^|(?<=[;\t\r\n]))(?=[ "]*[{FORMULA_START}])')
_COLUMN_WIDTHS = 10, 40  # The least and the most, in characters.


def csv_bytes(rows: Rows) -> bytes:
    """UTF-8. Unless it is all ASCII it has a byte order mark, without which Excel garbles it."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_csv_cell, row) for row in rows)
    return text.getvalue().encode(
        "ascii" if text.getvalue().isascii() else "utf-8-sig", "backslashreplace"
    )


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, str):
        return _FORMULA.sub("'", cell)
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    return "" if cell is None else f"{cell:.9g}"


def workbook_bytes(rows: Rows, title: str) -> bytes:
    from xlsxwriter import Workbook

    content = io.BytesIO()
    settings = {
        "in_memory": True,
        "nan_inf_to_errors": True,
        "default_date_format": "yyyy-mm-dd hh:mm:ss",
    }
    least, most = _COLUMN_WIDTHS
    widths: dict[int, int] = {}
    with Workbook(content, settings) as book:
        sheet = book.add_worksheet(title)
        for y, row in enumerate(rows):
            for x, cell in enumerate(row):
                if isinstance(cell, str):
                    sheet.write_string(y, x, cell.encode(errors="backslashreplace").decode())
                else:
                    sheet.write(y, x, cell)
                widths[x] = max(widths.get(x, least), min(len(_csv_cell(cell)), most))
        for x, width in widths.items():
            sheet.set_column(x, x, width + 2)
    return content.getvalue()
