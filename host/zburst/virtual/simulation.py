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
FAULTS = (
    "open-lead",
    "stuck-charge-fet",
    "stuck-discharge-fet",
    "no-cell",
    "reversed-cell",
    "open-thermistor",
)
_RANGES = {
    "soc_percent": ("state of charge", 0, 100, "%"),
    "dc_current_a": ("DC current", -20, 20, "A"),
    "temperature_c": ("temperature", -100, 200, "°C"),
    "gain_error_percent": ("gain error", -50, 50, "%"),
    "skew_s": ("skew", -1e-4, 1e-4, "s"),
    "lead_inductance_h": ("lead inductance", 0, 1e-4, "H"),
    "fault_after_s": ("time of the fault", 0, 1e9, "s"),
}


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What the ``sim`` port is connected to.

    ``cell`` is nmc, paper, diffusion, butler-volmer, resistor, or a spectrum file to imitate.
    ``cell_voltage_v`` is its open-circuit voltage, by default that of its state of charge.
    ``dc_current_a`` has been flowing for 100 s. ``sensor`` is "whole" if the board's sensor sees
    that current too, or "own". The gain error, skew and leads are what calibration removes.
    ``fault``, one of FAULTS, strikes ``fault_after_s`` after power-up. The board's settings last
    only as long as the connection, unless they have a ``flash_file``.
    """

    cell: str | os.PathLike[str] = "nmc"
    cell_voltage_v: float | None = None
    soc_percent: float = 50.0
    dc_current_a: float = 0.0
    sensor: str = "whole"
    temperature_c: float = 25.0
    gain_error_percent: float = 0.0
    skew_s: float = 0.0
    lead_inductance_h: float = 0.0
    fault: str | None = None
    fault_after_s: float = 0.0
    flash_file: str | os.PathLike[str] | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for field, (name, low, high, unit) in _RANGES.items():
            if not low <= (value := getattr(self, field)) <= high:
                raise ZburstError(f"The {name} must be {low:g} to {high:g} {unit}, not {value:g}.")
        if not math.isfinite(self.cell_voltage_v or 0):
            raise ZburstError("The cell voltage must be a finite number of volts.")
        if self.sensor not in ("whole", "own"):
            raise ZburstError(f"The sensor must be 'whole' or 'own', not {self.sensor!r}.")
        if self.seed < 0:
            raise ZburstError("The seed must not be negative.")

    def plant(self) -> "Plant":
        from zburst.virtual.circuit import FrontEnd
        from zburst.virtual.plant import Plant

        front_end = FrontEnd(
            senses_whole_current=self.sensor == "whole",
            gain_error=self.gain_error_percent / 100,
            skew_s=self.skew_s if abs(self.skew_s) >= 1e-9 else 0.0,
            lead_inductance_h=self.lead_inductance_h,
        )
        plant = Plant(
            self._load_cell(),
            load=lambda time_s: self.dc_current_a,
            lead_in_s=LEAD_IN_S,
            soc=self.soc_percent / 100,
            voltage_v=self.cell_voltage_v,
            front_end=front_end,
            temperature_c=self.temperature_c,
            seed=self.seed,
        )
        if self.fault:
            plant.inject(self.fault, self.fault_after_s)
        return plant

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
