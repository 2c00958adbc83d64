"""The chip's memories, shared without copying between Unicorn and the models."""

import ctypes

import unicorn
from unicorn.unicorn_py3.unicorn import Uc

from hil.image import FLASH, Image

CCM = range(0x1000_0000, 0x1001_0000)
STACK = CCM[: 16 * 1024]  # as stm32f407.ld has it
SYSTEM = range(0x1FFF_0000, 0x1FFF_8000)
SRAM = range(0x2000_0000, 0x2002_0000)
DWT = range(0xE000_1000, 0xE000_2000)  # The meter keeps the cycle counter here.
SETTINGS = range(0x0800_4000, 0x0800_C000)
# The settings are reached through the flash model, which sees every access.
AROUND_SETTINGS = [range(FLASH.start, SETTINGS.start), range(SETTINGS.stop, FLASH.stop)]
UNIQUE_ID = 0x1FFF_7A10
VREFINT_FACTORY_CODE = 0x1FFF_7A2A
# RAM does not power up as zeros. What still holds this afterwards was never used.
UNTOUCHED = b"\xa5"


class Memory:
    def __init__(self, engine: Uc, image: Image, unique_id: bytes) -> None:
        code = unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC
        data = unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE
        self.regions: dict[range, ctypes.Array[ctypes.c_char]] = {}
        for region, access, fill in (
            (SRAM, data, UNTOUCHED),
            (CCM, data, UNTOUCHED),
            (FLASH, code, b"\xff"),
            (DWT, data, b"\0"),
            (SYSTEM, code, b"\xff"),
        ):
            store = ctypes.create_string_buffer(fill * len(region), len(region))
            for part in AROUND_SETTINGS if region == FLASH else [region]:
                pointer = ctypes.addressof(store) + part.start - region.start
                engine.mem_map_ptr(part.start, len(part), access, pointer)
            self.regions[region] = store
        for address, piece in (*image.pieces.items(), (UNIQUE_ID, unique_id)):
            self.write(address, piece)

    def lose_power(self) -> None:
        for region in (SRAM, CCM):
            self.write(region.start, UNTOUCHED * len(region))
        self.write(DWT.start, bytes(len(DWT)))

    def holds(self, address: int, size: int, *regions: range) -> bool:
        """Whether the span lies wholly in one of these regions."""
        return any(address in region and address + size <= region.stop for region in regions)

    def _view(self, address: int, size: int) -> memoryview:
        for region, store in self.regions.items():
            if address in region:
                return memoryview(store).cast("B")[address - region.start :][:size]
        raise IndexError(f"no memory at {address:#010x}")

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._view(address, size))

    def write(self, address: int, data: bytes) -> None:
        self._view(address, len(data))[:] = data

    def word(self, address: int) -> int:
        return int.from_bytes(self._view(address, 4), "little")

    def stack_peak_bytes(self) -> int:
        """How far down from the top of the stack the program has ever written."""
        return -(-len(self.read(STACK.start, len(STACK)).lstrip(UNTOUCHED)) // 4) * 4
