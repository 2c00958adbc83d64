"""The flash interface: wait states."""

from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers

HZ_PER_CYCLE_OF_ACCESS = 30e6  # from 2.7 V up


class Flash(Peripheral):
    REGISTERS: ClassVar[Registers] = {"ACR": Register(0x00, LATENCY=(0, 3), ICEN=9, DCEN=10)}

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        self.check_latency()

    def check_latency(self) -> None:
        fastest_hz = (self.field("ACR", "LATENCY") + 1) * HZ_PER_CYCLE_OF_ACCESS
        self.require(self.chip.rcc.core_hz <= fastest_hz, "too few wait states for this clock")
