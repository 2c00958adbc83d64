"""The reference board's wiring, between the chip's pins and the simulated analog world."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from hil.emulator.peripherals.gpio import Pin

if TYPE_CHECKING:
    from hil.emulator.chip import Chip

Codes = NDArray[np.uint32]

STAGE_ENABLE = Pin("B", 0)
# For each ADC channel that is wired: its pin, and where its code is in the plant's words.
INPUTS = {1: (Pin("A", 1), 0), 2: (Pin("A", 2), 16)}


class Plant(Protocol):
    """What the rig uses of zburst.virtual's plant."""

    def start(self, sample_ticks: int, samples_per_slot: int) -> None: ...
    def block(self, setpoints: Sequence[int], enabled: bool) -> Codes: ...
    def rest(self, seconds: float) -> None: ...


class FrontEnd:
    def __init__(self, chip: Chip, plant: Plant) -> None:
        self._chip, self._plant = chip, plant
        self._simulated_s = 0.0
        self._words: Codes = np.zeros(0, np.uint32)
        self.instructions_at_last_sample = 0

    @property
    def stage_enabled(self) -> bool:
        return self._chip.gpio[STAGE_ENABLE.port].drives_high(STAGE_ENABLE.number)

    def start(self, sample_ticks: int, samples_per_slot: int) -> None:
        self._plant.rest(max(0.0, self._chip.now - self._simulated_s))
        self._plant.start(sample_ticks, samples_per_slot)
        self._simulated_s = self._chip.now

    def play(self, setpoints: Sequence[int]) -> None:
        """Simulate the block that has just passed."""
        self._words = self._plant.block(setpoints, self.stage_enabled)
        self._simulated_s = self._chip.now
        self.instructions_at_last_sample = self._chip.cpu.instructions

    def codes(self, channel: int) -> Codes:
        """What an ADC on that channel converted during the block."""
        if channel not in INPUTS:
            self._chip.complain(f"nothing is wired to ADC channel {channel}")
            return np.zeros_like(self._words)
        pin, shift = INPUTS[channel]
        self._chip.gpio[pin.port].require_analog(pin.number)
        return self._words >> np.uint32(shift) & np.uint32(0xFFF)
