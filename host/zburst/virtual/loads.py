"""A pack's current from a file: ``--load``."""

import csv
import math
from bisect import bisect_right
from collections.abc import Callable

from zburst.errors import ZburstError
from zburst.files.containers.encoding import lines_of, read_text
from zburst.files.disk import FilePath, reading

HEADER = ["time_s", "current_a"]
BYTES_MAX = 100_000_000


def read_load(path: FilePath) -> Callable[[float], float]:
    """Straight lines through the file's points, from power-up, and again after the last one.

    Two rows with one time make a step. Until the first row's time, its current flows.
    """
    with reading(path, BYTES_MAX) as file:
        times, currents = _points(lines_of(read_text(file, BYTES_MAX)))
    period_s = times[-1]

    def load(time_s: float) -> float:
        time_s = time_s % period_s if period_s else 0.0
        after = bisect_right(times, time_s)
        if after in (0, len(times)):
            return currents[min(after, len(times) - 1)]
        share = (time_s - times[after - 1]) / (times[after] - times[after - 1])
        return currents[after - 1] + share * (currents[after] - currents[after - 1])

    return load


def _points(lines: list[str]) -> tuple[list[float], list[float]]:
    heading = next((line for line in lines if HEADER[0] in line.lower()), "")
    separator = max(",;\t", key=heading.count)
    reader = csv.reader(lines, delimiter=separator)
    try:
        rows = [(reader.line_num, row) for row in reader if any(cell.strip() for cell in row)]
    except csv.Error as error:
        raise ZburstError(f"Line {reader.line_num} is not CSV: {error}.") from None
    names = [cell.strip().lower() for cell in rows[0][1]] if rows else []
    if len(rows) < 2 or any(names.count(name) != 1 for name in HEADER):
        raise ZburstError(f"A load needs the header {','.join(HEADER)} first, and rows below it.")
    times: list[float] = []
    currents: list[float] = []
    for line, row in rows[1:]:
        # Spreadsheets write semicolons where the decimal mark is a comma.
        cells = [cell.replace(",", ".") for cell in row] if separator == ";" else row
        try:
            time_s, current_a = (float(cells[names.index(name)]) for name in HEADER)
        except (ValueError, IndexError):
            time_s = current_a = math.nan
        if not (math.isfinite(time_s) and math.isfinite(current_a)) or any(row[len(names) :]):
            text = separator.join(row)[:40]
            raise ZburstError(f"Line {line} must be two numbers under their names, not {text!r}.")
        if time_s < (times[-1] if times else 0):
            raise ZburstError(f"The time on line {line} must not be negative or run backwards.")
        times.append(time_s)
        currents.append(current_a)
    return times, currents
