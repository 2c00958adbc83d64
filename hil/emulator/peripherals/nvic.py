"""The interrupt controller: level-sensitive lines, priorities and pre-emption."""

import math
from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers

# Exception numbers.
NMI, HARD_FAULT, SYSTICK, FIRST_IRQ = 2, 3, 15, 16
PRIORITY_BITS = 0xF0
BANKS = {"ISER": 0x000, "ICER": 0x080, "ISPR": 0x100, "ICPR": 0x180}


class Nvic(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        **{f"{bank}{i}": Register(at + 4 * i) for bank, at in BANKS.items() for i in range(3)},
        **{f"IPR{i}": Register(0x300 + 4 * i) for i in range(20)},
    }

    def reset(self) -> None:
        super().reset()
        self.active: list[int] = []  # the running handler is last
        self._enabled = {NMI, SYSTICK}
        self._pending: set[int] = set()
        self._raised: set[int] = set()

    def read(self, register: str) -> int:
        if register[:4] not in BANKS:
            return self.values[register]
        chosen = self._enabled if register[2] == "E" else self._pending
        first = FIRST_IRQ + 32 * int(register[4])
        return sum(1 << bit for bit in range(32) if first + bit in chosen)

    def write(self, register: str, value: int) -> None:
        self.chip.cpu.pause()
        if register[:4] not in BANKS:
            self.values[register] = value
            return
        first = FIRST_IRQ + 32 * int(register[4])
        named = {first + bit for bit in range(32) if value >> bit & 1}
        match register[:4]:
            case "ISER":
                self._enabled |= named
            case "ICER":
                self._enabled -= named
            case "ISPR":
                self._pending |= named
            case "ICPR":
                self._pending -= named - self._raised

    def pend(self, exception: int) -> None:
        self._pending.add(exception)
        self.chip.cpu.pause()

    def set_line(self, irq: int, high: bool) -> None:
        exception = FIRST_IRQ + irq
        if not high:
            self._raised.discard(exception)
        elif exception not in self._raised:
            self._raised.add(exception)
            self.pend(exception)

    def is_unfinished(self, irq: int) -> bool:
        """Whether its handler is due or running."""
        return FIRST_IRQ + irq in self._pending or FIRST_IRQ + irq in self.active

    def _priority(self, exception: int) -> int:
        if exception <= HARD_FAULT:
            return exception - HARD_FAULT - 1
        if exception == SYSTICK:
            return self.chip.scb.field("SHPR3", "PRI_15") & PRIORITY_BITS
        word, byte = divmod(exception - FIRST_IRQ, 4)
        return self.values[f"IPR{word}"] >> 8 * byte & PRIORITY_BITS

    def most_urgent(self) -> int | None:
        """The pending exception that may pre-empt what is running, if there is one."""
        ready = self._pending & self._enabled
        if not ready:
            return None
        priority, exception = min((self._priority(number), number) for number in ready)
        running = self._priority(self.active[-1]) if self.active else math.inf
        return exception if priority < running else None

    def activate(self, exception: int) -> None:
        self._pending.discard(exception)
        self.active.append(exception)

    def deactivate(self) -> None:
        if (exception := self.active.pop()) in self._raised:
            self._pending.add(exception)
