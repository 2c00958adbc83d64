"""The two DAC channels, with their holding registers and channel 1's DMA request."""

import struct
from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers
from hil.emulator.peripherals.dma import TO_PERIPHERAL, Request

REQUEST = Request("DAC1", streams=(5,), channel=7, direction=TO_PERIPHERAL, item_bytes=4)
TIM8_TRGO = 1
IRQ = 54
# For each channel, its half of a dual word and its pin on port A.
CHANNELS = {1: (0x0000_0FFF, 4), 2: (0x0FFF_0000, 5)}


class Dac(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "CR": Register(
            0x00,
            EN1=0,
            TEN1=2,
            TSEL1=(3, 3),
            DMAEN1=12,
            DMAUDRIE1=13,
            EN2=16,
            TEN2=18,
            TSEL2=(19, 3),
        ),
        "DHR12RD": Register(0x20, DACC1DHR=(0, 12), DACC2DHR=(16, 12)),
        "SR": Register(0x34, DMAUDR1=13),
    }

    def reset(self) -> None:
        super().reset()
        self._converted = 0
        self._unanswered = False
        self._enabled = self._free = self._on_tim8 = 0  # masks of channels

    @property
    def output(self) -> int:
        """Both pins' codes, as a dual word."""
        return self._converted & self._enabled

    def write(self, register: str, value: int) -> None:
        if register == "SR":
            self.values["SR"] &= ~value
        elif register == "CR":
            self._control(value)
        else:
            self.values[register] = value
            self._converted = self._converted & ~self._free | value & self._free
        self._drive_line()

    def _drive_line(self) -> None:
        self.chip.nvic.set_line(
            IRQ, bool(self.field("SR", "DMAUDR1") & self.field("CR", "DMAUDRIE1"))
        )

    def _control(self, value: int) -> None:
        locked = {n: self.field("CR", f"TSEL{n}") for n in CHANNELS if self.field("CR", f"EN{n}")}
        self.values["CR"] = value
        self._enabled = self._free = self._on_tim8 = 0
        for n, (mask, pin) in CHANNELS.items():
            source = locked.get(n, self.field("CR", f"TSEL{n}"))
            self.require(source == self.field("CR", f"TSEL{n}"), "TSEL changed while it is locked")
            self.set_field("CR", f"TSEL{n}", source)
            if self.field("CR", f"EN{n}") and self.chip.gpio["A"].require_analog(pin):
                self._enabled |= mask
            if not self.field("CR", f"TEN{n}"):
                self._free |= mask
            elif self.require(source == TIM8_TRGO, f"channel {n} waits for a trigger not running"):
                self._on_tim8 |= mask

    def trigger(self, count: int) -> list[int]:
        """Take that many of TIM8's triggers, and return the output after each.

        A trigger puts out the holding register, and only then asks the DMA to refill it.
        """
        if not self.clocked:
            return [self.output] * count
        held = [self.values["DHR12RD"], *self._refills(count)]
        held += held[-1:] * (count + 1 - len(held))
        self.values["DHR12RD"] = held.pop()
        kept = self._converted & ~self._on_tim8
        steps = [kept | word & self._on_tim8 for word in held]
        self._converted = steps[-1] if steps else self._converted
        return [word & self._enabled for word in steps]

    def _refills(self, count: int) -> tuple[int, ...]:
        if not (count and self._on_tim8 & 1 and self.field("CR", "DMAEN1")):
            return ()
        stream = self.chip.dma1.serving(REQUEST, self.address("DHR12RD"))
        data = stream.fetch(count) if stream else b""
        missed = count - len(data) // 4
        if not self.require(missed + self._unanswered < 2, "underrun: no DMA stream answers it"):
            self.set_field("SR", "DMAUDR1", 1)
            self._drive_line()
        self._unanswered = missed > 0
        return struct.unpack(f"<{len(data) // 4}I", data)
