"""Figures from another process. In this one, Matplotlib would hold up the serial links."""

import pickle
import subprocess
import sys
import threading
from contextlib import suppress

from zburst.errors import ZburstError


class Painter:
    """Starts its process when a figure is first wanted, and again if it has died."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False

    def paint(self, kind: str, content: object) -> bytes:
        with self._lock:
            if self._closed:
                raise ZburstError("The monitor has ended.")
            try:
                process = self._process = self._process or _start()
                assert process.stdin and process.stdout
                pickle.dump((kind, content), process.stdin)
                process.stdin.flush()
                return bytes(pickle.load(process.stdout))
            except (OSError, EOFError, pickle.UnpicklingError):
                self._release()
                raise ZburstError("This figure could not be drawn.") from None

    def close(self) -> None:
        self._closed = True
        if process := self._process:
            process.kill()  # So that a figure under way gives up the lock.
        with self._lock:
            self._release()

    def _release(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def _start() -> subprocess.Popen[bytes]:
    # -P keeps the user's folder off the import path, and a new session keeps Ctrl-C away.
    command = [sys.executable, "-P", "-m", "zburst.pages.live.panels"]
    pipe, unheard = subprocess.PIPE, subprocess.DEVNULL
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=unheard, start_new_session=True
    )
