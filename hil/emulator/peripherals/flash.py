"""The flash interface: wait states, and erasing and programming the settings' sectors."""

from typing import ClassVar

from hil.emulator.memory import SETTINGS
from hil.emulator.peripheral import Peripheral, Register, Registers
from hil.image import FLASH

HZ_PER_CYCLE_OF_ACCESS = 30e6  # from 2.7 V up
KEYS = [0x4567_0123, 0xCDEF_89AB]
SECTOR_BYTES = 16 * 1024
WORD = 2  # in PSIZE
ERASE_S, PROGRAM_S = 0.5, 100e-6  # the datasheet's longest


class Flash(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "ACR": Register(0x00, LATENCY=(0, 3), ICEN=9, DCEN=10, DCRST=12),
        "KEYR": Register(0x04, KEY=(0, 32)),
        "SR": Register(0x0C, OPERR=1, WRPERR=4, PGAERR=5, PGPERR=6, PGSERR=7, BSY=16),
        "CR": Register(0x10, 1 << 31, PG=0, SER=1, SNB=(3, 4), PSIZE=(8, 2), STRT=16, LOCK=31),
    }

    def reset(self) -> None:
        super().reset()
        self._keys: list[int] = []
        self._cache_is_stale = False
        self._tell_the_meter()

    def _tell_the_meter(self) -> None:
        waits, code, data = (self.field("ACR", name) for name in ("LATENCY", "ICEN", "DCEN"))
        self.chip.cpu.meter.set_flash(waits, caches_code=bool(code), caches_data=bool(data))

    def write(self, register: str, value: int) -> None:
        if register == "KEYR":
            self._take_key(value)
        elif register == "SR":
            self.values["SR"] &= ~value
        elif register == "ACR":
            was_caching = self.field("ACR", "DCEN")
            self.values["ACR"] = value
            self._cache_is_stale &= bool(was_caching or not self.field("ACR", "DCRST"))
            self.check_latency()
            self._tell_the_meter()
        elif self.require(not self.field("CR", "LOCK"), "CR written while it is locked"):
            self.values["CR"] = value
            if self.field("CR", "STRT"):
                self._erase()

    def check_latency(self) -> None:
        fastest_hz = (self.field("ACR", "LATENCY") + 1) * HZ_PER_CYCLE_OF_ACCESS
        self.require(self.chip.rcc.core_hz <= fastest_hz, "too few wait states for this clock")

    def _take_key(self, key: int) -> None:
        self._keys.append(key)  # A wrong one stays in the list, and so locks it until a reset.
        in_order = self.field("CR", "LOCK") and self._keys == KEYS[: len(self._keys)]
        if self.require(in_order, "a wrong key") and self._keys == KEYS:
            self._keys.clear()
            self.set_field("CR", "LOCK", 0)

    def _erase(self) -> None:
        self.set_field("CR", "STRT", 0)
        address = FLASH.start + self.field("CR", "SNB") * SECTOR_BYTES
        allowed = self.field("CR", "SER") and address in SETTINGS
        if self.require(allowed, "an erase of anything but a settings sector"):
            self.require(self.field("CR", "PSIZE") == WORD, "no model for a slower erase")
            self.chip.memory.write(address, b"\xff" * SECTOR_BYTES)
            self._cache_is_stale = True
            self._stall(ERASE_S)

    def _stall(self, seconds: float) -> None:
        self.require(not self.chip.front_end.stage_enabled, "busy while the power stage is on")
        self.chip.cpu.stall(seconds)

    def load(self, address: int, size: int) -> int:
        stale = self._cache_is_stale and self.field("ACR", "DCEN")
        self.require(not stale, "read through a data cache that an erase has left stale")
        return int.from_bytes(self.chip.memory.read(address, size), "little")

    def program(self, address: int, size: int, word: int) -> None:
        if not self.require(self.field("CR", "PG"), "written to without PG"):
            self.set_field("SR", "PGSERR", 1)
        elif not self.require((self.field("CR", "PSIZE"), size) == (WORD, 4), "a wrong width"):
            self.set_field("SR", "PGPERR", 1)
        else:
            word &= self.chip.memory.word(address)
            self.chip.memory.write(address, word.to_bytes(4, "little"))
            self._stall(PROGRAM_S)
