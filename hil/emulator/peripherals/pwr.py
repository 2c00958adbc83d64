"""Power control: the regulator's scale, which limits the core's clock."""

from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers


class Pwr(Peripheral):
    REGISTERS: ClassVar[Registers] = {"CR": Register(0x00, VOS=14)}

    @property
    def fastest_hz(self) -> float:
        return 168e6 if self.field("CR", "VOS") else 144e6
