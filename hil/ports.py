"""Ports through which another process reaches an emulated board."""

import array
import contextlib
import fcntl
import os
import socket
import time
import tty
from collections.abc import Callable

from hil.adapter import Adapter
from hil.board import EmulatedBoard

SLICE_S = 0.005
BOOTLOADER_POLL_S = 0.0002
CHUNK = 4096
TCGETS2 = 0x802C542A  # Linux's request for a terminal's settings, with speeds as plain numbers
OUTPUT_SPEED = 10  # the word of those settings that holds it


class Terminal:
    """A pseudo-terminal, which also shows the speed that the host has set. Linux only."""

    def __init__(self) -> None:
        # Holding the host's end open too lets hosts come and go.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    @property
    def host_baud(self) -> float | None:
        settings = array.array("I", [0] * 64)
        fcntl.ioctl(self._theirs, TCGETS2, settings)
        return settings[OUTPUT_SPEED] or None

    def read(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            return os.read(self._ours, CHUNK)
        return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # An adapter that nobody reads drops bytes too.
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class Socket:
    """A loopback socket for one host at a time. It has no speed to get wrong."""

    host_baud = None

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.setblocking(False)
        self._host: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self) -> bytes:
        try:
            if self._host is None:
                self._host = self._server.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if data := self._host.recv(CHUNK):
                return data
        except BlockingIOError:
            return b""
        except ConnectionError:
            pass
        self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if self._host is not None:
            with contextlib.suppress(BlockingIOError, ConnectionError):
                self._host.send(data)

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._host is not None:
            self._host.close()
        self._host = None


def serve(
    board: EmulatedBoard,
    port: Terminal | Socket,
    keep_going: Callable[[], bool],
    adapter: Adapter | None = None,
) -> None:
    """Run the board behind the port, never faster than real time.

    Time lost to a long calculation is not made up afterwards: to the board, that would look like a
    host that had fallen silent.
    """
    while keep_going():
        due = time.monotonic() + SLICE_S
        data = port.read()
        if adapter and (said := adapter.answer(data)) is not None:
            port.write(said)
            time.sleep(0 if data else BOOTLOADER_POLL_S)
            continue
        board.line.host_baud = port.host_baud
        board.write(data)
        board.sleep(SLICE_S)
        if answer := board.read(0):
            port.write(answer)
        if (spare := due - time.monotonic()) > 0:
            time.sleep(spare)
