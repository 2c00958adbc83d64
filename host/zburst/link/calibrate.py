"""Measuring the two standards of a calibration."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.burst import Burst
from zburst.link.run import Progress
from zburst.methods.calibration import Calibration, find_calibration
from zburst.spectrum import Spectrum

if TYPE_CHECKING:
    from zburst.link.board import Board

RESISTOR_RANGE_OHM = (0.005, 2.0)
PEAK_POWER_W = 0.5


def measure_standards(
    board: "Board",
    resistor_ohm: float,
    attach: Callable[[float], object],
    progress: Progress | None,
) -> Calibration:
    low, high = RESISTOR_RANGE_OHM
    if not low <= resistor_ohm <= high:
        raise ZburstError(f"The resistor must be {low:g} to {high:g} ohm, not {resistor_ohm:g}.")
    settings = board.settings()
    amplitude_a = min(math.sqrt(PEAK_POWER_W / resistor_ohm), settings.limits.max_output_a) / 2

    def measure(ohms: float) -> Spectrum:
        attach(ohms)
        # A board that can only sink needs a supply in series with its standards.
        passive = board.status().voltage_v < lib.ZB_DUMMY_IDLE_UV / 1e6
        offset_a = amplitude_a if passive else -amplitude_a
        burst = Burst(amplitude_a=amplitude_a, offset_a=offset_a, dummy_load=passive, drift="none")
        return board.measure(burst, progress=progress)

    return find_calibration(measure(0.0), measure(resistor_ohm), resistor_ohm, settings.calibration)
