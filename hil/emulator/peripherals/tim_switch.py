"""TIM8's channel 3, as the switch of a bleed resistor: high or low for whole periods."""

from __future__ import annotations

import struct
from typing import TYPE_CHECKING

from hil.emulator.peripherals.dma import TO_PERIPHERAL, Request
from zburst.virtual.boards import Pin
from zburst.virtual.plant import SWITCH_ON

if TYPE_CHECKING:
    from hil.emulator.peripherals.tim import Tim8

REQUEST = Request("TIM8_UP", streams=(1,), channel=7, direction=TO_PERIPHERAL, item_bytes=4)
PIN, FUNCTION = Pin("C", 8), 3
FORCED_LOW, PWM1 = 4, 6


class SwitchChannel:
    """To the rest of the model it is a DAC whose output is 0 or SWITCH_ON."""

    def __init__(self, timer: Tim8) -> None:
        self._timer = timer
        self._compare = 0  # the one that counts; CCR3 is its preload

    def take_write(self) -> None:
        if not self._timer.field("CCMR2", "OC3PE"):
            self._compare = self._timer.values["CCR3"]

    @property
    def output(self) -> int:
        return self._level(self._compare) if self._is_playing() else 0

    def trigger(self, count: int) -> list[int]:
        """Take that many update events, and return the output after each.

        An event makes the preload count, and only then asks the DMA to refill it.
        """
        timer = self._timer
        held = [timer.values["CCR3"], *self._refills(count)]
        held += held[-1:] * (count + 1 - len(held))
        timer.values["CCR3"] = held.pop()
        self._compare = held[-1] if held else self._compare
        return list(map(self._level, held)) if self._is_playing() else [0] * count

    def _refills(self, count: int) -> tuple[int, ...]:
        timer = self._timer
        if not (count and timer.field("DIER", "UDE")):
            return ()
        timer.require(timer.field("CCMR2", "OC3PE"), "no model for DMA to CCR3 without preload")
        stream = timer.chip.dma2.serving(REQUEST, timer.address("CCR3"))
        data = stream.fetch(count) if stream else b""
        timer.require(len(data) == 4 * count, "no DMA stream answers its update event")
        return struct.unpack(f"<{len(data) // 4}I", data)

    def _is_playing(self) -> bool:
        timer = self._timer
        mode = timer.field("CCMR2", "OC3M")
        return (
            bool(timer.field("CCER", "CC3E") and timer.field("BDTR", "MOE"))
            and mode != FORCED_LOW
            and timer.require(mode == PWM1, "no model for this mode of channel 3")
            and timer.require(timer.chip.front_end.pins["SWITCH"] == PIN, "misses the switch's pin")
            and timer.chip.gpio[PIN.port].require_function(PIN.number, FUNCTION)
        )

    def _level(self, compare: int) -> int:
        whole = compare == 0 or self._timer.values["ARR"] < compare <= 0xFFFF
        self._timer.require(whole, "no model for channel 3 changing within a period")
        return SWITCH_ON if compare else 0
