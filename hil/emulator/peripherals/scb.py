"""The system control block: the vector table, sleep, SysTick's priority and software reset."""

from typing import ClassVar

from hil.emulator.memory import SRAM
from hil.emulator.peripheral import Alarm, Peripheral, Register, Registers
from hil.image import FLASH

RESET_KEY = 0x05FA


class Scb(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "VTOR": Register(0x08, TBLOFF=(9, 21)),
        "AIRCR": Register(0x0C, SYSRESETREQ=2, VECTKEY=(16, 16)),
        "SCR": Register(0x10, SLEEPONEXIT=1),
        "SHPR3": Register(0x20, PRI_15=(24, 8)),
    }

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        if (
            register == "AIRCR"
            and self.require(self.field(register, "VECTKEY") == RESET_KEY, "wrong key in AIRCR")
            and self.field(register, "SYSRESETREQ")
        ):
            self.chip.complain("the firmware reset the chip")
            Alarm(self.chip, lambda: self.chip.reset("SFTRSTF")).set(self.chip.now)

    @property
    def sleeps_on_exit(self) -> bool:
        return bool(self.field("SCR", "SLEEPONEXIT"))

    def vector(self, exception: int) -> int:
        address = (self.values["VTOR"] or FLASH.start) + 4 * exception  # Flash is also seen at 0.
        memory = self.chip.memory
        return memory.word(address) if memory.holds(address, 4, FLASH, SRAM) else 0
