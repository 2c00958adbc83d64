"""ADC3, on its own beside the other two.

It either runs free or takes TIM8's trigger, then with DMA. It has one regular channel, and may have
automatically injected channels after it.
"""

import math
from typing import ClassVar

from hil.emulator.peripheral import Register, Registers
from hil.emulator.peripherals.adc import CONVERSION_CYCLES, RISING, TIM8_CC1, Adc
from hil.emulator.peripherals.dma import TO_MEMORY, Request

REQUEST = Request("ADC3", streams=(0, 1), channel=2, direction=TO_MEMORY, item_bytes=4)
CHANNELS = (0, 1, 2, 3, 10, 11, 12, 13)  # that reach it on ports A and C
TRIGGER_CYCLES = 3  # the longest latency


class Adc3(Adc):
    REGISTERS: ClassVar[Registers] = {
        **Adc.REGISTERS,
        "CR1": Register(0x04, SCAN=8, JAUTO=10, AWDEN=23, OVRIE=26),
        "CR2": Register(
            0x08, ADON=0, CONT=1, DMA=8, DDS=9, EXTSEL=(24, 4), EXTEN=(28, 2), SWSTART=30
        ),
        "JSQR": Register(0x38, JSQ3=(10, 5), JSQ4=(15, 5), JL=(20, 2)),
        "JDR1": Register(0x3C, JDATA=(0, 16)),
        "JDR2": Register(0x40, JDATA=(0, 16)),
        "DR": Register(0x4C, DATA=(0, 16)),
    }

    def reset(self) -> None:
        super().reset()
        self._ready_s = math.inf
        self._unread = False

    def _injected(self) -> list[int]:
        """A sequence shorter than four is taken from the end of JSQR."""
        if not self.field("CR1", "JAUTO"):
            return []
        length = self.field("JSQR", "JL") + 1
        self.require(length <= 2, "no model for more than two injected channels")
        channels = [self.field("JSQR", name) for name in ("JSQ3", "JSQ4")][-length:]
        return channels if self.field("CR1", "SCAN") else channels[:1]

    def _busy_s(self) -> float:
        channels = [self.field("SQR3", "SQ1"), *self._injected()]
        self.require(set(channels) <= set(CHANNELS), "has a channel that does not reach it")
        cycles = sum(self.cycles_of(channel) + CONVERSION_CYCLES for channel in channels)
        return cycles / self.chip.adcs.clock_hz

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        if not self.field("CR2", "ADON"):
            self._ready_s = math.inf
        elif self.field("CR2", "SWSTART"):
            self.set_field("CR2", "SWSTART", 0)
            if self.require(self.awake_s <= self.chip.now, "started before it is awake"):
                self._ready_s, self._unread = self.chip.now + self._busy_s(), True
                self._convert_injected()
        self.require(not (self._unread and self.field("CR2", "DMA")), "an old result asks for DMA")

    def read(self, register: str) -> int:
        if "DR" not in register:
            return super().read(register)
        if not self.require(self._ready_s <= self.chip.now, "has no result yet"):
            return 0
        if register == "DR":
            self._unread = False
            if self.field("CR2", "CONT"):
                return self.chip.front_end.slow_code(self.field("SQR3", "SQ1"))
        elif self.field("CR2", "CONT"):
            self._convert_injected()
        return super().read(register)

    def _convert_injected(self) -> None:
        for place, channel in enumerate(self._injected(), start=1):
            self.values[f"JDR{place}"] = self.chip.front_end.slow_code(channel)

    def convert_block(self, period_s: float) -> None:
        """Take a block of TIM8's triggers, if it listens to them."""
        if not self.field("CR2", "EXTEN"):
            return
        trigger = self.field("CR2", "EXTSEL"), self.field("CR2", "EXTEN")
        busy_s = self._busy_s() + TRIGGER_CYCLES / self.chip.adcs.clock_hz
        if not (
            self.require(trigger == (TIM8_CC1, RISING), "waits for a trigger not running")
            and self.require(busy_s < period_s, "its conversions outlast the period")
            and self.require(self.field("CR2", "DMA") & self.field("CR2", "DDS"), "has no DMA")
        ):
            return
        self.require(self.sample_cycles == self.chip.adc1.sample_cycles, "holds at another moment")
        self._convert_injected()
        stream = self.chip.dma2.serving(REQUEST, self.address("DR"))
        if self.values["SR"] & self.OVR or stream is None or stream.store(self.convert().tobytes()):
            self.values["SR"] |= self.OVR
            self.chip.adcs.drive_line()
            self.require(False, "overrun: no DMA stream answers it")
