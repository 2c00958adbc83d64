"""A serial adapter whose DTR and RTS lines reach the board's NRST and BOOT0 pins.

A pseudo-terminal has no such lines. So a host that runs with ``adapter_driver`` on its PYTHONPATH
reports them on a socket, and waits until they have taken effect.
"""

import contextlib
import math
import socket
import tempfile
from collections.abc import Collection
from pathlib import Path

from hil.board import EmulatedBoard
from hil.bootloader import Bootloader
from hil.image import FLASH

DRIVER = Path(__file__).with_name("adapter_driver")
# As `zburst flash` names them. With none, DTR is on NRST and RTS on BOOT0.
VARIATIONS = ("swap-rts-dtr", "reset-active-high", "boot0-active-low")


class Adapter:
    """An asserted line is at 0 V. The chip reads BOOT0 at the moment when NRST rises.

    ``pulses_on_opening`` is true of Linux and macOS, whose drivers assert both lines before a
    program can set them.
    """

    def __init__(
        self, board: EmulatedBoard, wiring: Collection[str], *, pulses_on_opening: bool = True
    ) -> None:
        self._board, self._wiring, self._pulses = board, wiring, pulses_on_opening
        self._bootloader: Bootloader | None = None
        self._in_reset = False
        self._folder = tempfile.TemporaryDirectory()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(address := str(Path(self._folder.name, "lines")))
        self._socket.setblocking(False)
        self.environment = {"PYTHONPATH": str(DRIVER), "ZBURST_RIG_LINES": address}
        self.set_lines(dtr=False, rts=False)

    def set_lines(self, *, dtr: bool, rts: bool) -> None:
        swapped, reset_inverted, boot0_inverted = (name in self._wiring for name in VARIATIONS)
        on_reset, on_boot0 = (rts, dtr) if swapped else (dtr, rts)
        was_in_reset, self._in_reset = self._in_reset, on_reset != reset_inverted
        if self._in_reset == was_in_reset:
            return
        chip = self._board.chip
        if self._bootloader:
            chip.load_flash(bytes(self._bootloader.flash))
        chip.reset()
        self._bootloader = None
        if not self._in_reset and on_boot0 == boot0_inverted:
            self._bootloader = Bootloader(chip.memory.read(FLASH.start, len(FLASH)))
        erased = chip.memory.word(FLASH.start) == 0xFFFF_FFFF  # The chip then locks up.
        if self._in_reset or self._bootloader or erased:
            chip.cpu.stall(math.inf)

    def answer(self, data: bytes) -> bytes | None:
        """What comes back for the host's bytes, or None if they are for the firmware."""
        with contextlib.suppress(BlockingIOError):
            event, host = self._socket.recvfrom(16)
            if event != b"open":
                self.set_lines(dtr=b"D" in event, rts=b"R" in event)
            elif self._pulses:
                self.set_lines(dtr=True, rts=True)
            self._socket.sendto(b"done", host)
        if self._bootloader:
            return self._bootloader.answer(data)
        return b"" if self._in_reset else None

    def close(self) -> None:
        self._socket.close()
        self._folder.cleanup()
