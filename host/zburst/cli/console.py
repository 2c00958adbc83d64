"""Standard output and error, whatever their encoding, and whether or not they can be written.

On Windows, output that is redirected has a code page such as cp1252, which lacks most symbols.
"""

import codecs
import errno
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from zburst.errors import ZburstError, ZburstWarning

SPELLINGS = {
    "Ω": "Ohm",
    "µ": "u",
    "°": "deg",
    "±": "+/-",
    "√": "sqrt ",
    "Δ": "d",
    "α": "alpha",
    "γ": "gamma",
    "σ": "sigma",
    "τ": "tau",
    "²": "^2",
    "³": "^3",
    "·": "*",
    "×": "x",
    "≈": "~",
    "−": "-",
    "–": "-",
}
# A terminal obeys these, and a file may hold them. The last reorder the text around them.
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]|\r(?!\n)")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # Left out whole, as Python's own help may have some.


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """Any other character, as in a file's name, is given by its number."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start]
    return SPELLINGS.get(missing) or ascii(missing)[1:-1], error.start + 1


codecs.register_error("zburst-spelled", _spelled)


def printable(text: str, encoding: str | None = None) -> str:
    """As standard output will show it, or else as ``encoding`` can hold it."""
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"
    text = _CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", _COLOUR.sub("", text))
    return text.encode(encoding, "zburst-spelled").decode(encoding)


class OutputError(ZburstError):
    """Standard output cannot be written."""

    def __init__(self, error: OSError) -> None:
        # Windows calls a pipe that nobody reads an invalid argument.
        self.is_closed_pipe = error.errno in (errno.EPIPE, errno.EINVAL)
        super().__init__(
            "Stopped, because the program that was reading standard output has closed it."
            if self.is_closed_pipe
            else f"Cannot write to standard output: {error.strerror}. Send it somewhere else."
        )


class Stream:
    """Takes the place of a text stream, and keeps the first failure to write to it."""

    def __init__(self, stream: TextIO | None, *, is_needed: bool) -> None:
        self.wrapped, self._is_needed = stream, is_needed
        self.encoding = getattr(stream, "encoding", None) or "utf-8"
        self.has_failed = False

    def write(self, text: str) -> int:
        if self.wrapped is None:
            self._fail(OSError(errno.EBADF, "It is closed"))
        elif not self.has_failed:
            try:
                self.wrapped.write(printable(text, self.encoding))
            except OSError as error:
                self._fail(error)
        return len(text)

    def flush(self) -> None:
        if self.wrapped is not None and not self.has_failed:
            try:
                self.wrapped.flush()
            except OSError as error:
                self._fail(error)

    def isatty(self) -> bool:
        return self.wrapped is not None and self.wrapped.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self.wrapped, name)

    def _fail(self, error: OSError) -> None:
        if self.has_failed:
            return
        self.has_failed = True
        # Or Python would complain again, when it flushes what is left at exit.
        with suppress(AttributeError, OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), self.fileno())
        if self._is_needed:
            raise OutputError(error) from None


@contextmanager
def guarded() -> Iterator[None]:
    """Losing the results stops a command. Losing its messages does not."""
    out: Any = Stream(sys.stdout, is_needed=True)
    err: Any = Stream(sys.stderr, is_needed=False)
    with redirect_stdout(out), redirect_stderr(err):
        yield


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Each of our own is told once, without the line of code that Python would add."""
    told: set[str] = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is not ZburstWarning:
            show_others(message, category, *place, **more)
        elif str(message) not in told:
            told.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=ZburstWarning):
        warnings.showwarning = show
        yield
