"""Requests and replies over a line that may lose, damage or repeat them."""

import secrets
from collections import deque

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.causes import BoardError, LinkError
from zburst.link.frames import Decoder, Struct, encode
from zburst.link.transport import Transport

RETRY_AFTER_S = 0.25
ATTEMPTS = 16


class Session:
    """Requests name ``boot`` and ``run``, which only ``synchronise`` and a started run change."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.boot = 0
        self.run = 0
        self._decoder = Decoder()
        self._inbox: deque[Struct] = deque()
        self._bytes_heard = 0
        # A random start, so that a reply to an earlier host is not taken for ours.
        self._request = secrets.randbits(31)

    def synchronise(self) -> Struct:
        """Learn the board's boot and run, forget all it said before, and return its INFO."""
        reply = self.request(lib.ZB_MSG_GET_INFO)
        self.boot, self.run = reply.header.boot, reply.header.run
        self.forget()
        return reply

    def forget(self) -> None:
        """Drop the messages that nobody has received."""
        self._inbox.clear()

    def send(self, kind: int, body: bytes = b"") -> None:
        """Send once, and expect no reply."""
        self.transport.write(self._frame(kind, body))

    def request(self, kind: int, body: bytes = b"", *, attempts: int = ATTEMPTS) -> Struct:
        """Repeat one request until it is answered. Other messages wait for ``receive``."""
        frame = self._frame(kind, body)
        self._bytes_heard = 0
        for _ in range(attempts):
            self.transport.write(frame)
            deadline = self.transport.now() + RETRY_AFTER_S
            while self._listen(deadline):
                for reply in self._inbox:
                    if reply.header.request == self._request:
                        self._inbox.remove(reply)
                        if reply.header.type == lib.ZB_MSG_REFUSAL:
                            raise BoardError(reply.body.refusal.error)
                        return reply
        if self._bytes_heard:
            raise LinkError(
                "Bytes arrive, but no answer from a zburst board. Check that --baud is the "
                "firmware's rate, and that this is the right port."
            )
        raise LinkError(
            "The board does not answer. Check its power and wiring, the port, and that --baud is "
            "the firmware's rate."
        )

    def receive(self, timeout_s: float) -> Struct | None:
        """The next message, or None after that much time without one."""
        deadline = self.transport.now() + timeout_s
        while not self._inbox and self._listen(deadline):
            pass
        return self._inbox.popleft() if self._inbox else None

    def _frame(self, kind: int, body: bytes) -> bytes:
        self._request = self._request % 0xFFFFFFFF + 1
        header = {"type": kind, "request": self._request, "boot": self.boot, "run": self.run}
        return encode(header, body)

    def _listen(self, deadline: float) -> bool:
        """Read once, unless the time is up."""
        remaining = deadline - self.transport.now()
        if remaining < 1e-6:
            return False
        data = self.transport.read(remaining)
        self._bytes_heard += len(data)
        for message in self._decoder.feed(data):
            if message.header.version != lib.ZB_PROTOCOL_VERSION:
                raise _mismatch(message.header.version)
            if message.header.type >= lib.ZB_MSG_REFUSAL:  # Not our own echo.
                self._inbox.append(message)
        return True


def _mismatch(version: int) -> ZburstError:
    remedy = "Upgrade zburst" if version > lib.ZB_PROTOCOL_VERSION else "Flash newer firmware"
    return ZburstError(
        f"The board speaks protocol {version} and this zburst {lib.ZB_PROTOCOL_VERSION}. {remedy}."
    )
