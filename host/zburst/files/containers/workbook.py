"""Spreadsheets. Each sheet is read as the text that it would be exported as."""

from datetime import timedelta
from typing import BinaryIO

from zburst.errors import ZburstError
from zburst.files.containers.cells import Decimal
from zburst.files.containers.families import text_tables
from zburst.files.table import Table
from zburst.files.versions import Format


def workbook_tables(file: BinaryIO, form: Format, decimal: Decimal | None) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    file.seek(0)
    tables = []
    try:
        book = CalamineWorkbook.from_filelike(file)
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            lines = ("\t".join(_text(cell, decimal) for cell in row) for row in rows)
            tables += _sheet_tables("\n".join(lines).encode(), form, decimal, name)
    except CalamineError as error:
        raise ZburstError(f"It is not a sound workbook ({error}). Save it again.") from None
    return tables


def _sheet_tables(text: bytes, form: Format, decimal: Decimal | None, name: str) -> list[Table]:
    try:
        return text_tables(text, form, decimal, name)
    except ZburstError as error:
        raise ZburstError(f"Sheet {name!r}: {error}") from None


def _text(cell: object, decimal: Decimal | None) -> str:
    if isinstance(cell, float):
        # With an exponent, 1.234 is never mistaken for thousands.
        text = f"{cell:.0f}" if cell.is_integer() else f"{cell:.16e}"
        return text.replace(".", ",") if decimal == "comma" else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(cell).split())
