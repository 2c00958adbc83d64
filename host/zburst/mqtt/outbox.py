"""The messages that a broker has yet to take. However long it is away, they take bounded memory."""

import threading
from collections import deque
from typing import NamedTuple

BACKLOG = 1000  # Messages of a series. With two a spectrum, that is about 3 MB.


class Message(NamedTuple):
    topic: str
    payload: str


class Outbox:
    """Of a state only the latest message waits, and of a series the last ``BACKLOG``."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, Message] = {}
        self._states: dict[str, Message] = {}
        self._series: deque[Message] = deque(maxlen=BACKLOG)

    def put(self, message: Message, *, series: bool) -> bool:
        """Returns whether it was news."""
        with self._lock:
            if series:
                self._series.append(message)
            elif self._latest.get(message.topic) != message:
                self._states[message.topic] = message
            else:
                return False
            self._latest[message.topic] = message
            return True

    def first(self) -> Message | None:
        """It stays until it is ``done``. States go first, so that discovery precedes results."""
        with self._lock:
            return next(iter(self._states.values() or self._series), None)

    def done(self, message: Message) -> None:
        with self._lock:
            if self._states.get(message.topic) is message:
                del self._states[message.topic]
            elif self._series and self._series[0] is message:
                self._series.popleft()

    def repeat(self) -> None:
        """Have every topic sent again, for a broker that may have forgotten them."""
        with self._lock:
            waiting = {message.topic for message in self._series}
            self._states = {t: last for t, last in self._latest.items() if t not in waiting}
