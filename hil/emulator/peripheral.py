"""What all peripheral models share: named registers and fields, a clock gate, and alarms."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from hil.emulator.chip import Chip


class Register:
    """An offset, and the fields that the model knows, each a bit or (lowest bit, width).

    Setting any other bit is a fault, so that firmware cannot lean on what is not modelled.
    """

    def __init__(self, offset: int, reset: int = 0, **fields: int | tuple[int, int]) -> None:
        self.offset, self.reset = offset, reset
        self.fields = {name: (at, 1) if isinstance(at, int) else at for name, at in fields.items()}
        known = sum((1 << width) - 1 << shift for shift, width in self.fields.values())
        self.unknown = ~(known | reset) if fields else 0


Registers = Mapping[str, Register]


class Alarm:
    """Calls a function at an emulated time."""

    def __init__(self, chip: Chip, ring: Callable[[], None]) -> None:
        self.due_s, self.ring, self._cpu = math.inf, ring, chip.cpu
        chip.alarms.append(self)

    def set(self, due_s: float) -> None:
        self.due_s = due_s
        self._cpu.pause()

    def cancel(self) -> None:
        self.due_s = math.inf


class Peripheral:
    REGISTERS: ClassVar[Registers]

    def __init__(self, chip: Chip, name: str, base: int, gate: tuple[str, str] | None = None):
        """`gate` is the RCC register and bit that clock it."""
        self.chip, self.name, self.base, self._gate = chip, name, base, gate
        self.values: dict[str, int] = {}
        self.reset()

    def reset(self) -> None:
        self.values.update((name, register.reset) for name, register in self.REGISTERS.items())

    @property
    def clocked(self) -> bool:
        return self._gate is None or bool(self.chip.rcc.field(*self._gate))

    def address(self, register: str) -> int:
        return self.base + self.REGISTERS[register].offset

    def field(self, register: str, name: str) -> int:
        shift, width = self.REGISTERS[register].fields[name]
        return self.values[register] >> shift & (1 << width) - 1

    def set_field(self, register: str, name: str, value: int) -> None:
        shift, width = self.REGISTERS[register].fields[name]
        self.values[register] = (
            self.values[register] & ~((1 << width) - 1 << shift) | value << shift
        )

    def require(self, condition: object, complaint: str) -> bool:
        """Note a fault unless the condition holds, and return whether it does."""
        if not condition:
            self.chip.complain(f"{self.name}: {complaint}")
        return bool(condition)

    def read(self, register: str) -> int:
        return self.values[register]

    def write(self, register: str, value: int) -> None:
        self.values[register] = value
