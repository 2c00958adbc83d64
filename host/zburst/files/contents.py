"""Telling a user what a file holds, when it is not what was asked for."""

from zburst.errors import ZburstError
from zburst.files.columns import Columns
from zburst.files.containers.families import OSCILLOSCOPE

NEITHER = "It holds neither a spectrum nor current and voltage"
ONLY_A_SPECTRUM = (
    "It holds a spectrum, not a record of current and voltage. Use it as it is, or with zburst "
    "convert."
)


def names_spectrum(columns: Columns) -> bool:
    return columns.has("frequency") and (
        columns.has("real", "imag") or columns.has("modulus", "phase")
    )


def names_record(columns: Columns) -> bool:
    return columns.has("current", "voltage")


def nothing_found(candidates: list[Columns], example: str) -> ZburstError:
    """``example`` is a value for --columns."""
    columns = max(candidates, key=lambda candidate: candidate.table.width)
    columns.check_chosen()
    if columns.table.origin is OSCILLOSCOPE:
        return ZburstError(
            f"{NEITHER}, only an oscilloscope's channels. If one is a current probe, use it as a "
            "record with --columns current=N,voltage=M (counted from 1) and --current-scale in A/V."
        )
    if not columns.table.labels:
        return ZburstError(f"{columns.inventory()} Say which is which, as in --columns {example}.")
    return ZburstError(
        f"{NEITHER} under names that are known. {columns.inventory()} Say which is which, as in "
        f"--columns {example}."
    )
