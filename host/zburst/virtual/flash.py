"""The virtual board's settings sectors, in memory or in a file."""

import struct
from pathlib import Path

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.files.disk import FilePath, reading, replacing

ERASED = 0xFFFFFFFF
STAMP = b"zburst-flash 1\n"
LAYOUT = struct.Struct(f"<{lib.ZB_STORE_SECTORS * lib.ZB_STORE_WORDS}I")


class Flash:
    def __init__(self, path: FilePath | None = None) -> None:
        self.path = path
        self.words = [ERASED] * (LAYOUT.size // 4)
        if path is not None and Path(path).exists():
            with reading(path, 1_000_000) as file:
                if file.read(len(STAMP)) != STAMP or len(data := file.read()) != LAYOUT.size:
                    raise ZburstError("It is not a flash file that this zburst wrote.")
            self.words = list(LAYOUT.unpack(data))
        self._saved = list(self.words)

    def read(self, sector: int, index: int) -> int:
        return self.words[sector * int(lib.ZB_STORE_WORDS) + index]

    def erase(self, sector: int) -> None:
        for index in range(lib.ZB_STORE_WORDS):
            self.words[sector * lib.ZB_STORE_WORDS + index] = ERASED

    def program(self, sector: int, index: int, word: int) -> None:
        self.words[sector * lib.ZB_STORE_WORDS + index] &= word

    def sync(self) -> None:
        if self.path is not None and self.words != self._saved:
            with replacing(self.path) as file:
                file.write(STAMP + LAYOUT.pack(*self.words))
            self._saved = list(self.words)
