"""The processor's own timer."""

from typing import ClassVar

from hil.emulator.peripheral import Alarm, Peripheral, Register, Registers
from hil.emulator.peripherals.nvic import SYSTICK


class SysTick(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "CTRL": Register(0x00, ENABLE=0, TICKINT=1, CLKSOURCE=2),
        "LOAD": Register(0x04, RELOAD=(0, 24)),
        "VAL": Register(0x08, CURRENT=(0, 24)),
    }

    def reset(self) -> None:
        super().reset()
        self._alarm = Alarm(self.chip, self._tick)

    def read(self, register: str) -> int:
        if register != "VAL" or not self.field("CTRL", "ENABLE"):
            return super().read(register)
        left = (self._alarm.due_s - self.chip.now) / self._period_s() % 1
        return int(left * (self.field("LOAD", "RELOAD") + 1))

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        if not self.field("CTRL", "ENABLE"):
            self._alarm.cancel()
        elif register != "LOAD":
            self._alarm.set(self.chip.now + self._period_s())

    def _period_s(self) -> float:
        divider = 1 if self.field("CTRL", "CLKSOURCE") else 8
        return (self.field("LOAD", "RELOAD") + 1) * divider / self.chip.rcc.core_hz

    def _tick(self) -> None:
        self._alarm.set(self._alarm.due_s + self._period_s())
        if self.field("CTRL", "TICKINT"):
            self.chip.nvic.pend(SYSTICK)
