"""A firmware image: what goes into flash, and which source each address came from."""

import io
import os
from functools import cached_property
from pathlib import Path

from elftools.common.exceptions import ELFError
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from elftools.elf.sections import SymbolTableSection

from zburst.errors import ZburstError
from zburst.virtual.boards import BOARDS

ROOT = Path(__file__).resolve().parent.parent
FLASH = range(0x0800_0000, 0x0810_0000)


def default_image(board: str) -> Path:
    """The file that ZBURST_ELF names, or else the one that ``make firmware`` builds.

    Another board's image lies beside the reference board's, with its own name at the end.
    """
    path = Path(os.environ.get("ZBURST_ELF") or ROOT / "build/zburst.elf")
    beside = path.with_stem(f"{path.stem}-{board}")
    own = board == "reference" or (os.environ.get("ZBURST_ELF") and not beside.exists())
    return path if own else beside


class Image:
    def __init__(self, path: Path | None = None, board: str = "reference") -> None:
        self.path = path or default_image(board)
        try:
            self._elf = ELFFile(io.BytesIO(self.path.read_bytes()))
            loaded = [part for part in self._elf.iter_segments("PT_LOAD") if part["p_filesz"]]
            self.pieces: dict[int, bytes] = {part["p_paddr"]: part.data() for part in loaded}
            if self.flash_bytes < sum(part["p_filesz"] for part in loaded):
                raise ELFError("cut short")
        except (OSError, ELFError) as error:
            reason = error.strerror if isinstance(error, OSError) else "not a whole ELF file"
            raise ZburstError(
                f"Cannot load the image {self.path}: {reason}. Build it with `make firmware"
                f"{'' if board == 'reference' else f' BOARD={board}'}`."
            ) from error
        if not self.pieces or not all(
            at in FLASH and at + len(data) <= FLASH.stop for at, data in self.pieces.items()
        ):
            raise ZburstError(f"{self.path} is not for an STM32F407. Use `make firmware`'s image.")

    @property
    def flash_bytes(self) -> int:
        return sum(map(len, self.pieces.values()))

    @property
    def static_ram_bytes(self) -> int:
        writable = SH_FLAGS.SHF_ALLOC | SH_FLAGS.SHF_WRITE
        sections = self._elf.iter_sections()
        return sum(part["sh_size"] for part in sections if part["sh_flags"] & writable == writable)

    @property
    def compiler(self) -> str:
        """As ``make firmware COMPILER=`` names it."""
        comment = self._elf.get_section_by_name(".comment")
        return "gcc" if comment and b"GCC:" in comment.data() else "zig"

    @cached_property
    def board(self) -> str:
        """The folder in firmware/boards that it was built for. Only that spec is linked."""
        table = self._elf.get_section_by_name(".symtab")
        named = isinstance(table, SymbolTableSection) and table.get_symbol_by_name
        return next((name for name in BOARDS if named and named(f"zb_{name}_board")), "reference")

    @cached_property
    def functions(self) -> list[tuple[str, range]]:
        """Each function's name and addresses, by rising address and without aliases."""
        found = {
            (start := symbol["st_value"] & ~1): (symbol.name, range(start, start + size))
            for table in self._elf.iter_sections()
            if isinstance(table, SymbolTableSection)
            for symbol in table.iter_symbols()
            if symbol["st_info"]["type"] == "STT_FUNC" and (size := symbol["st_size"])
        }
        return [found[start] for start in sorted(found)]

    @cached_property
    def sources(self) -> dict[int, str]:
        """The source file that was being compiled, for each address that begins a statement."""
        dwarf = self._elf.get_dwarf_info()
        found = {}
        for unit in dwarf.iter_CUs():
            name = unit.get_top_DIE().attributes["DW_AT_name"].value.decode()
            program = dwarf.line_program_for_CU(unit)
            for entry in program.get_entries() if program else []:
                if entry.state and not entry.state.end_sequence:
                    found[entry.state.address] = name
        return found
