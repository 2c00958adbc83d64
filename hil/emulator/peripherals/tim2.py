"""TIM2, counting up, with a square wave on channel 3 and its update event on TRGO."""

import math
from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers
from hil.emulator.peripherals.tim import PWM1, TRGO_ON_UPDATE
from zburst.virtual.boards import Pin

CHANNEL_3_PINS = (Pin("A", 2), Pin("B", 10))
FUNCTION = 1


class Tim2(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "CR1": Register(0x00, CEN=0),
        "CR2": Register(0x04, MMS=(4, 3)),
        "EGR": Register(0x14, UG=0),
        "CCMR2": Register(0x1C, OC3M=(4, 3)),
        "CCER": Register(0x20, CC3E=8),
        "ARR": Register(0x2C),
        "CCR3": Register(0x3C),
    }

    def reset(self) -> None:
        super().reset()
        self._zero_s = 0.0  # a moment at which the count was 0
        self._overshot = False

    def write(self, register: str, value: int) -> None:
        shortened = register == "ARR" and value < self.values["ARR"]
        self._overshot |= shortened and bool(self.field("CR1", "CEN"))
        super().write(register, value)
        if register in ("EGR", "CR1"):
            self._zero_s, self._overshot = self.chip.now, False

    @property
    def period_s(self) -> float:
        return (self.values["ARR"] + 1) / self.chip.rcc.apb1_timer_hz

    def next_trigger_s(self) -> float:
        if not self.require(
            self.clocked
            and self.field("CR1", "CEN")
            and self.field("CR2", "MMS") == TRGO_ON_UPDATE,
            "gives no trigger",
        ) or not self.require(not self._overshot, "its count may be past its new end"):
            return math.inf
        return self._zero_s + self.period_s * ((self.chip.now - self._zero_s) // self.period_s + 1)

    def is_square_on(self, pin: Pin, period_s: float) -> bool:
        """Whether the pin is high for the first half of each such period."""
        return (
            self.require(pin in CHANNEL_3_PINS, f"channel 3 does not reach {pin}")
            and self.chip.gpio[pin.port].require_function(pin.number, FUNCTION)
            and self.require(
                (self.field("CCMR2", "OC3M"), self.field("CCER", "CC3E")) == (PWM1, 1)
                and 2 * self.values["CCR3"] == self.values["ARR"] + 1
                and math.isclose(self.period_s, period_s),
                "no model for a dither that is not a square wave of one block",
            )
        )
