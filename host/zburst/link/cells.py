"""The cells of a string, which a board with a selector reaches one at a time. They count from 1."""

from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.frames import pack

if TYPE_CHECKING:
    from zburst.link.info import BoardInfo


def checked_cells(cells: Iterable[int], info: "BoardInfo") -> tuple[int, ...]:
    """In rising order, each once."""
    cells = tuple(cells)
    if cells and not info.cell_count:
        raise ZburstError(
            f"The {info.name} board has no selector, so it has no cells to choose from. "
            "A string needs the pack board."
        )
    for cell in cells:
        if not isinstance(cell, Integral) or not 1 <= cell <= info.cell_count:
            raise ZburstError(f"This board reaches cells 1 to {info.cell_count}, not {cell}.")
    return tuple(sorted({int(cell) for cell in cells}))


def on_cell(cell: int | None, info: "BoardInfo", kind: int, body: bytes = b"") -> tuple[int, bytes]:
    """The type and body of that request for that cell. None leaves it as it is."""
    if cell is None:
        return kind, body
    [cell] = checked_cells([cell], info)
    return lib.ZB_MSG_ON_CELL, pack("zb_on_cell", cell=cell, type=kind)[:8] + body


def cell_name(cell: int) -> str:
    """Of its file or its folder."""
    return f"cell-{cell:02d}"


def listed(cells: Iterable[int]) -> str:
    """Such as "1, 3-5"."""
    runs: list[list[int]] = []
    for cell in sorted(cells):
        if runs and cell == runs[-1][-1] + 1:
            runs[-1][1:] = [cell]
        else:
            runs.append([cell])
    return ", ".join("-".join(map(str, run)) for run in runs)
