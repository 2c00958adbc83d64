"""The CAN bus beyond the transceiver, with one other node that listens."""

from collections.abc import Callable
from typing import Literal, NamedTuple

# "open": nobody acknowledges. "shorted": no bit can be made dominant. "dominant": none recessive.
Condition = Literal["sound", "open", "shorted", "dominant"]
RATE_TOLERANCE = 0.005


class Frame(NamedTuple):
    time_s: float  # of its end
    identifier: int
    extended: bool
    data: bytes


class CanBus:
    """``frames`` are those acknowledged. With no ``bitrate`` the listener takes the chip's."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.frames: list[Frame] = []
        self.bitrate: float | None = None
        self._condition: Condition = "sound"
        self._on_change = on_change

    @property
    def condition(self) -> Condition:
        return self._condition

    @condition.setter
    def condition(self, condition: Condition) -> None:
        self._condition = condition
        self._on_change()

    def understands(self, bitrate: float) -> bool:
        return self.bitrate is None or abs(bitrate / self.bitrate - 1) <= RATE_TOLERANCE
