"""A model of the STM32F407's ROM bootloader on a USART, as ST's AN3155 describes it."""

import operator
import struct
from collections.abc import Callable, Generator
from functools import reduce
from itertools import pairwise

from hil.image import FLASH

ACK, NACK, SYNC = b"\x79", b"\x1f", b"\x7f"
VERSION = 0x31
GET, GET_ID, READ, WRITE, EXTENDED_ERASE = 0x00, 0x02, 0x11, 0x31, 0x44
MASS_ERASE = 0xFFFF
SECTORS = list(pairwise(1024 * kib for kib in (0, 16, 32, 48, 64, *range(128, 1025, 128))))

# Yields how many bytes it needs next, and is sent them.
Dialogue = Generator[int, bytes, None]


def xor(data: bytes) -> int:
    return reduce(operator.xor, data, 0)


class Bootloader:
    """Programming can only clear bits, so an image written without an erase does not verify."""

    def __init__(
        self, flash: bytes = b"", *, chip_id: int = 0x413, protected: bool = False
    ) -> None:
        self.flash = bytearray(flash.ljust(len(FLASH), b"\xff"))
        self.chip_id, self.protected = chip_id, protected
        self.erased: list[int] = []
        self.reset()

    def reset(self) -> None:
        self._heard, self._said = bytearray(), bytearray()
        self._dialogue = self._serve()
        self._needed = next(self._dialogue)

    def answer(self, data: bytes) -> bytes:
        self._heard += data
        while len(self._heard) >= self._needed:
            piece, self._heard = self._heard[: self._needed], self._heard[self._needed :]
            self._needed = self._dialogue.send(bytes(piece))
        said, self._said = self._said, bytearray()
        return bytes(said)

    def _verdict(self, good: object) -> bool:
        self._said += ACK if good else NACK
        return bool(good)

    def _serve(self) -> Dialogue:
        while (yield 1) != SYNC:
            pass
        self._said += ACK
        memory: dict[int, Callable[[], Dialogue]] = {
            READ: self._read,
            WRITE: self._write,
            EXTENDED_ERASE: self._erase,
        }
        replies = {GET: bytes([VERSION, GET, GET_ID, *memory]), GET_ID: self.chip_id.to_bytes(2)}
        while True:
            command, complement = yield 2
            allowed = command in replies or (command in memory and not self.protected)
            if not self._verdict(allowed and command ^ complement == 0xFF):
                continue
            if command in replies:
                self._said += bytes([len(replies[command]) - 1]) + replies[command] + ACK
            else:
                yield from memory[command]()

    def _offset(self, packet: bytes) -> int | None:
        address = int.from_bytes(packet[:4])
        return (
            address - FLASH.start if self._verdict(not xor(packet) and address in FLASH) else None
        )

    def _read(self) -> Dialogue:
        if (at := self._offset((yield 5))) is not None:
            last, complement = yield 2
            if self._verdict(last ^ complement == 0xFF):
                self._said += self.flash[at : at + last + 1]

    def _write(self) -> Dialogue:
        if (at := self._offset((yield 5))) is not None:
            last = yield 1
            packet = yield last[0] + 2
            data = packet[:-1]
            if self._verdict(not xor(last + packet) and at % 4 == len(data) % 4 == 0):
                self.program(at, data)

    def program(self, at: int, data: bytes) -> None:
        for index, byte in enumerate(data, at):
            self.flash[index] &= byte

    def _erase(self) -> Dialogue:
        head = yield 2
        last = int.from_bytes(head)
        packet = yield 1 if last == MASS_ERASE else 2 * last + 3
        named = [number for (number,) in struct.iter_unpack(">H", packet[:-1])]
        if self._verdict(not xor(head + packet) and all(number < len(SECTORS) for number in named)):
            for number in named or range(len(SECTORS)):
                start, stop = SECTORS[number]
                self.flash[start:stop] = b"\xff" * (stop - start)
                self.erased.append(number)
