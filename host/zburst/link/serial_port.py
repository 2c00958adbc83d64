"""A real serial port or a pyserial URL, in real time."""

import errno
import time
from contextlib import suppress

import serial
from serial.tools import list_ports

from zburst.link.causes import LinkError

# Changing pyserial's timeout reconfigures the port, so reads wait in fixed slices.
READ_SLICE_S = 0.02
WRITE_TIMEOUT_S = 2.0


def ports_found() -> str:
    """A sentence on what the user could pass as a port."""
    devices = ", ".join(sorted(port.device for port in list_ports.comports()))
    found = f"Ports found: {devices}" if devices else "No serial port was found"
    return f"{found}; --port sim is a simulated board."


class SerialPort:
    def __init__(self, port: str, baud: int) -> None:
        self._name = port
        try:
            self._serial = serial.serial_for_url(
                port, baud, timeout=READ_SLICE_S, write_timeout=WRITE_TIMEOUT_S, exclusive=True
            )
        except (OSError, ValueError, OverflowError, NotImplementedError) as error:
            raise LinkError(_why_not_open(port, baud, error)) from None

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


def _why_not_open(port: str, baud: int, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.ENOENT:
        return f"There is no port {port}. {ports_found()}"
    if code in (errno.EACCES, errno.EPERM):
        return f"You have no permission to open {port}. On Linux, join its group (often dialout)."
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"{port} is in use by another program. Close that one first."
    if isinstance(error, OverflowError) or "baud" in str(error).lower():
        return f"{port} does not support {baud} baud. Use another adapter or another --baud."
    return f"Cannot open {port} as a serial port ({error}). {ports_found()}"
