"""The independent watchdog, on the fastest oscillator that the datasheet allows."""

from typing import ClassVar

from hil.emulator.peripheral import Alarm, Peripheral, Register, Registers

LSI_HZ = 47e3
START, UNLOCK, FEED = 0xCCCC, 0x5555, 0xAAAA


class Iwdg(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "KR": Register(0x00, KEY=(0, 16)),
        "PR": Register(0x04, PR=(0, 3)),
        "RLR": Register(0x08, 0xFFF, RL=(0, 12)),
        "SR": Register(0x0C),
    }

    def reset(self) -> None:
        super().reset()
        self.running = self._unlocked = False
        self._alarm = Alarm(self.chip, self._bite)

    def write(self, register: str, value: int) -> None:
        if register != "KR":
            if self.require(self._unlocked, f"{register} written without the key"):
                self.values[register] = value
            return
        self._unlocked = value == UNLOCK
        self.running |= value == START
        if self.running and value in (START, FEED):
            ticks = (4 << min(6, self.field("PR", "PR"))) * (self.field("RLR", "RL") + 1)
            self._alarm.set(self.chip.now + ticks / LSI_HZ)

    def _bite(self) -> None:
        self.chip.complain("IWDG: not fed in time, so it reset the chip")
        self.chip.reset("WDGRSTF")
