"""Makes a pseudo-terminal pass for a serial adapter, in any Python program that uses pyserial.

A pseudo-terminal has neither parity nor DTR and RTS. The lines go to ``hil.adapter``, at the socket
that ZBURST_RIG_LINES names. Without one they are wired to nothing.
"""

import os
import socket
import sys
import time
from typing import Any

import serial

BOOTLOADER_SYNC = b"\x7f"
RIG_PATIENCE_S = 60


def report(event: str) -> None:
    if address := os.environ.get("ZBURST_RIG_LINES"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as rig:
            rig.bind("")  # Linux makes up an address, for the answer.
            rig.settimeout(RIG_PATIENCE_S)
            rig.sendto(event.encode(), address)
            rig.recv(16)


class Adapter(serial.Serial):
    def __init__(self, *arguments: Any, parity: str = "N", **settings: Any) -> None:
        self._speaks_to_bootloader = parity == "E"
        super().__init__(*arguments, **settings)

    def open(self) -> None:
        report("open")
        super().open()

    def _update_rts_state(self) -> None:
        report("lines " + "D" * self.dtr + "R" * self.rts)

    _update_dtr_state = _update_rts_state

    def write(self, data: Any) -> int | None:
        if self._speaks_to_bootloader:
            # A bootloader that has been woken ignores a lone sync byte, so that wait is cut short.
            self.timeout = 0.3 if data == BOOTLOADER_SYNC else RIG_PATIENCE_S
        elif data == BOOTLOADER_SYNC:
            raise AssertionError("The bootloader speaks 8E1.")
        return super().write(data)

    def close(self) -> None:
        if self.is_open:
            report("lines")
        super().close()


serial.Serial = Adapter  # type: ignore[misc]
if "stm32loader" in sys.orig_argv:
    time.sleep = lambda seconds: None  # The model needs no time to reset.
