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
BUTTON = Pin("A", 0)
LEDS = {"ready": Pin("D", 12), "output": Pin("D", 13), "fault": Pin("D", 14)}
THERMISTOR_CHANNEL, THERMISTOR_PIN = 3, Pin("A", 3)
# For each ADC channel that is wired: its pin, and where its code is in the plant's words.
INPUTS = {1: (Pin("A", 1), 0), 2: (Pin("A", 2), 16)}


class Plant(Protocol):
    """What the rig uses of zburst.virtual's plant."""

    def start(self, sample_ticks: int, samples_per_slot: int) -> None: ...
    def block(self, setpoints: Sequence[int], enabled: bool) -> Codes: ...
    def rest(self, seconds: float) -> None: ...
    def thermistor_code(self) -> int: ...


class FrontEnd:
    def __init__(self, chip: Chip, plant: Plant) -> None:
        self._chip, self._plant = chip, plant
        self._simulated_s = 0.0
        self._words: Codes = np.zeros(0, np.uint32)
        self.instructions_at_last_sample = 0
        self.button_down = False
        self.stage_enabled = False
        self.stage_edges_s: list[float] = []  # on, off, on, ...

    def _is_high(self, pin: Pin) -> bool:
        return self._chip.gpio[pin.port].drives_high(pin.number)

    def watch_stage(self) -> None:
        """Called whenever a pin may have changed."""
        if self._is_high(STAGE_ENABLE) != self.stage_enabled:
            self.stage_enabled = not self.stage_enabled
            self.stage_edges_s.append(self._chip.now)

    @property
    def leds(self) -> set[str]:
        return {name for name, pin in LEDS.items() if self._is_high(pin)}

    def driven_high(self, port: str) -> int:
        """The pins of that port that the board is pulling up."""
        return self.button_down << BUTTON.number if port == BUTTON.port else 0

    def slow_code(self, channel: int) -> int:
        """What a free-running ADC on that channel has last converted."""
        if channel != THERMISTOR_CHANNEL:
            self._chip.complain(f"the thermistor is not on ADC channel {channel}")
            return 0
        self._chip.gpio[THERMISTOR_PIN.port].require_analog(THERMISTOR_PIN.number)
        return self._plant.thermistor_code()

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
