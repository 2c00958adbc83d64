"""What the client needs from a line to a board."""

from typing import Protocol


class Transport(Protocol):
    """Bytes and a clock. The clock is the transport's, so that a virtual board keeps its own."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as anything has; nothing once the time is up."""

    def now(self) -> float:
        """Seconds since any fixed moment."""

    def sleep(self, seconds: float) -> None: ...

    def close(self) -> None: ...
