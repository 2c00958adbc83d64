"""The debug control block, for the one bit that the cycle counter needs."""

from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers


class Dcb(Peripheral):
    REGISTERS: ClassVar[Registers] = {"DEMCR": Register(0x0C, TRCENA=24)}

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        self.chip.cpu.meter.state.traces = bool(self.field("DEMCR", "TRCENA"))
