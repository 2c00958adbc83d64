"""The settings of a virtual cell. Light to import, because the command line's help needs it."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.virtual.cells import Cell
    from zburst.virtual.plant import Plant

LEAD_IN_S = 100.0


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What the ``sim`` port is connected to.

    ``cell`` is nmc, paper, diffusion, butler-volmer, resistor, or a spectrum file to imitate.
    ``cell_voltage_v`` is its open-circuit voltage, by default that of its state of charge.
    ``dc_current_a`` has been flowing for 100 s. ``sensor`` is "whole" if the board's sensor sees
    that current too, or "own".
    """

    cell: str | os.PathLike[str] = "nmc"
    cell_voltage_v: float | None = None
    soc_percent: float = 50.0
    dc_current_a: float = 0.0
    sensor: str = "whole"
    seed: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.soc_percent <= 100:
            raise ZburstError(f"The state of charge must be 0 to 100 %, not {self.soc_percent:g}.")
        if not abs(self.dc_current_a) <= 20:
            raise ZburstError(f"The DC current must be within 20 A, not {self.dc_current_a:g}.")
        if not math.isfinite(self.cell_voltage_v or 0):
            raise ZburstError("The cell voltage must be a finite number of volts.")
        if self.sensor not in ("whole", "own"):
            raise ZburstError(f"The sensor must be 'whole' or 'own', not {self.sensor!r}.")
        if self.seed < 0:
            raise ZburstError("The seed must not be negative.")

    def plant(self) -> "Plant":
        from zburst.virtual.circuit import FrontEnd
        from zburst.virtual.plant import Plant

        return Plant(
            self._load_cell(),
            load=lambda time_s: self.dc_current_a,
            lead_in_s=LEAD_IN_S,
            soc=self.soc_percent / 100,
            voltage_v=self.cell_voltage_v,
            front_end=FrontEnd(senses_whole_current=self.sensor == "whole"),
            seed=self.seed,
        )

    def _load_cell(self) -> "Cell":
        from zburst.files import read_spectrum
        from zburst.virtual.cells import CELLS, fit_cell

        if isinstance(self.cell, str) and self.cell in CELLS:
            return CELLS[self.cell]
        if not Path(self.cell).exists():
            raise ZburstError(
                f"There is no cell or file named {self.cell}. "
                f"Give a spectrum file or one of {', '.join(CELLS)}."
            )
        return fit_cell(read_spectrum(self.cell))
