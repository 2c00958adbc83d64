"""A real serial port or a pyserial URL, in real time."""

import errno
import re
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import serial

from zburst.link.causes import LinkError
from zburst.link.custom_baud import mend

if sys.platform == "win32":
    TermiosError = OSError
else:
    from termios import error as TermiosError

# Changing pyserial's timeout reconfigures the port, so reads wait in fixed slices.
READ_SLICE_S = 0.02
WRITE_TIMEOUT_S = 2.0
# Windows queues what pyserial asks for, and its 4 KiB are only 0.16 s of a stream of samples.
RECEIVE_BYTES = 1 << 16


class Lines(NamedTuple):
    """Which of an adapter's two outputs are asserted, which is to say at 0 V."""

    dtr: bool
    rts: bool


# With DTR on NRST and RTS on BOOT0, this lets the firmware run. pyserial's default would not.
USUAL_LINES = Lines(dtr=False, rts=True)


class FoundPort(NamedTuple):
    device: str
    description: str | None
    serial_number: str | None  # of a USB adapter


def list_serial_ports() -> list[FoundPort]:
    try:
        from serial.tools import list_ports
    except (ImportError, AttributeError) as error:  # It binds functions that Wine 8 lacks.
        raise LinkError(f"This system cannot list its serial ports ({error}).") from None
    return [
        FoundPort(p.device, None if p.description == "n/a" else p.description, p.serial_number)
        for p in sorted(list_ports.comports())
    ]


def ports_found() -> str:
    """A sentence on what the user could pass as a port."""
    try:
        devices = ", ".join(port.device for port in list_serial_ports())
        found = f"Ports found: {devices}" if devices else "No serial port was found"
    except LinkError:
        found = "This system cannot list its serial ports"
    return f"{found}; --port sim is a simulated board."


class SerialPort:
    def __init__(self, port: str, baud: int) -> None:
        self._name = port
        try:
            self._serial = serial.serial_for_url(
                port,
                baud,
                timeout=READ_SLICE_S,
                write_timeout=WRITE_TIMEOUT_S,
                exclusive=True,
                do_not_open=True,
            )
            mend(self._serial)
            self._serial.dtr, self._serial.rts = USUAL_LINES
            self._serial.open()
        except (OSError, TermiosError, ValueError, OverflowError, NotImplementedError) as error:
            raise LinkError(why_not_open(port, baud, error)) from None
        if sys.platform == "win32" and "://" not in port:
            self._serial.set_buffer_size(rx_size=RECEIVE_BYTES)
        self.has_lines = "://" not in port
        self.set_lines(USUAL_LINES)

    def set_lines(self, lines: Lines) -> None:
        try:
            self._serial.dtr, self._serial.rts = lines
        except OSError:  # as on a pseudo-terminal
            self.has_lines = False

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except OSError:
            raise self._lost() from None

    def read(self, timeout_s: float) -> bytes:
        deadline = self.now() + timeout_s
        try:
            while True:
                data = self._serial.read(max(1, self._serial.in_waiting))
                if data or self.now() >= deadline:
                    return data
        except OSError:
            raise self._lost() from None

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        with suppress(OSError):  # It may be gone already.
            self._serial.close()

    def _lost(self) -> LinkError:
        return LinkError(f"The connection to {self._name} was lost. Check the cable and adapter.")


def why_not_open(port: str, baud: int, error: Exception) -> str:
    # On Windows pyserial sets no errno. It quotes the system's error, in the user's language.
    quoted = re.search(r"(?:Error\(|\[Errno )(\d+)", str(error))
    code = getattr(error, "errno", None) or (quoted and int(quoted[1]))
    if code == errno.ENOENT:
        return f"There is no port {port}. {ports_found()}"
    denied = code in (errno.EACCES, errno.EPERM)
    if code in (errno.EBUSY, errno.EAGAIN) or (denied and sys.platform == "win32"):
        return f"{port} is in use by another program. Close that one first."
    if denied:
        return f"You have no permission to open {port}. On Linux, join its group (often dialout)."
    if isinstance(error, OverflowError) or re.search("baud|Cannot configure", str(error), re.I):
        return f"{port} does not support {baud} baud. Use another adapter or another --baud."
    of_termios = re.search(r"\(\d+, '(.+)'\)$", str(error))  # It prints as a pair.
    reason = of_termios[1] if of_termios else error
    return f"Cannot open {port} as a serial port ({reason}). {ports_found()}"
