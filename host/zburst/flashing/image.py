"""An image file, checked and cut into the two parts that lie around the settings."""

import io
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from zburst.errors import ZburstError

# As in firmware/stm32f407/stm32f407.ld.
VECTORS_ADDRESS, SETTINGS_ADDRESS, CODE_ADDRESS = 0x0800_0000, 0x0800_4000, 0x0800_C000
END_ADDRESS = 0x0808_0000
RAM = (range(0x1000_0001, 0x1001_0001), range(0x2000_0001, 0x2002_0001))  # for a stack's top
SECTOR_ADDRESSES = [VECTORS_ADDRESS + 1024 * kib for kib in (0, 16, 32, 48, 64, 128, 256, 384)]
# Of the vectors: the stack's top, the image's end and the board's name. See startup.c.
HEAD = struct.Struct("<I24xII")
NAME_BYTES = 16
# Older images do not point to their board's name, but hold just one of these.
UNLABELLED_NAME = re.compile(rb"(?=(reference|pack|bleed)\0)[a-z\0]{9}\0{7}")
ERASED = b"\xff"
FILE_BYTES_MAX = 32 * 2**20
REMEDY = "Give the .elf or .bin that `zburst firmware` builds."
INSTALL = 'Install it with: pip install "zburst[flash]"'


@dataclass(frozen=True)
class FirmwareImage:
    vectors: bytes
    code: bytes
    board: str | None

    @property
    def code_sectors(self) -> range:
        needed = sum(address < CODE_ADDRESS + len(self.code) for address in SECTOR_ADDRESSES)
        return range(SECTOR_ADDRESSES.index(CODE_ADDRESS), needed)


def read_image(path: Path) -> FirmwareImage:
    try:
        with path.open("rb") as file:
            content = file.read(FILE_BYTES_MAX)
    except OSError as error:
        raise ZburstError(f"Cannot read {path}: {error.strerror}. {REMEDY}") from error
    return image_from(content, str(path))


def image_from(content: bytes, name: str) -> FirmwareImage:
    """From the bytes of an .elf or a .bin. ``name`` is for the errors."""
    flat = flatten(content, name) if content.startswith(b"\x7fELF") else content
    settings, code = SETTINGS_ADDRESS - VECTORS_ADDRESS, CODE_ADDRESS - VECTORS_ADDRESS
    stack, end, _ = HEAD.unpack_from(flat.ljust(HEAD.size))
    if not any(stack in ram for ram in RAM) or len(flat) > END_ADDRESS - VECTORS_ADDRESS:
        raise ZburstError(f"{name} is not an image for an STM32F407. {REMEDY}")
    if flat[settings:code].strip(ERASED):
        raise ZburstError(f"{name} would overwrite the board's calibration. {REMEDY}")
    if not CODE_ADDRESS < end <= VECTORS_ADDRESS + len(flat):
        raise ZburstError(f"{name} is cut short, or is not zburst's firmware. {REMEDY}")
    used_words = -(-len(flat[:settings].rstrip(ERASED)) // 4)
    board = board_name(lambda address, size: flat[address - VECTORS_ADDRESS :][:size])
    return FirmwareImage(flat[: 4 * used_words], flat[code:], board)


def board_name(read: Callable[[int, int], bytes]) -> str | None:
    """Which board the firmware in a flash memory is for, or None if it is not zburst's."""
    _, end, label = HEAD.unpack(read(VECTORS_ADDRESS, HEAD.size))
    if not CODE_ADDRESS < end <= END_ADDRESS:
        return None
    if CODE_ADDRESS <= label < end:
        return read(label, NAME_BYTES).partition(b"\0")[0].decode(errors="replace")
    found = UNLABELLED_NAME.search(read(CODE_ADDRESS, end - CODE_ADDRESS))
    return found[1].decode() if found else None


def flatten(content: bytes, name: str, *, anywhere: bool = False) -> bytes:
    """What the .bin of the same build as this ELF file holds.

    Unless it may lie ``anywhere``, the file must be for an STM32F407's flash.
    """
    try:
        from elftools.common.exceptions import ELFError
        from elftools.elf.elffile import ELFFile
    except ImportError as error:
        raise ZburstError(f"Reading an ELF file needs pyelftools. {INSTALL}") from error
    try:
        loaded = ELFFile(io.BytesIO(content)).iter_segments("PT_LOAD")
        pieces = sorted((p["p_paddr"], p["p_filesz"], p.data()) for p in loaded if p["p_filesz"])
    except ELFError as error:
        raise ZburstError(f"{name} is a damaged ELF file. {REMEDY}") from error
    start, end = (pieces[0][0], 2**32) if anywhere and pieces else (VECTORS_ADDRESS, END_ADDRESS)
    flat = b""
    for address, size, data in pieces:
        if len(data) != size:
            raise ZburstError(f"{name} is cut short. {REMEDY}")
        if not start + len(flat) <= address < end:
            raise ZburstError(f"{name} is not an image for an STM32F407. {REMEDY}")
        flat = flat.ljust(address - start, ERASED) + data
    return flat
