"""The board's error codes, in plain words."""

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.frames import Struct

_CAUSES = {
    lib.ZB_ERROR_ARGUMENT: "The board refuses these settings. `zburst info` shows its limits.",
    lib.ZB_ERROR_LENGTH: "The board lost samples. Measure again.",
    lib.ZB_ERROR_CLIPPED: (
        "The voltage or current left the range of the board's converters (the cell was at "
        "{volts:.3f} V and {amperes:.2f} A before). Lower the amplitude or the load."
    ),
    lib.ZB_ERROR_OVERFLOW: "The board's arithmetic overflowed. Lower the amplitude.",
    lib.ZB_ERROR_NO_SIGNAL: (
        "The current did not carry the excitation. Check the leads, or raise the amplitude."
    ),
    lib.ZB_ERROR_UNKNOWN_REQUEST: "The board's firmware cannot do this. Flash a newer one.",
    lib.ZB_ERROR_STALE: "The board was reset, or another host used it meanwhile. Measure again.",
    lib.ZB_ERROR_BUSY: "The board is busy with another output. Wait for it to end.",
    lib.ZB_ERROR_NO_RESULT: "The board holds no result. Measure again.",
    lib.ZB_ERROR_LINK_TOO_SLOW: (
        "The baud rate is too low to carry the samples. Lower the chip rate, or do without them."
    ),
    lib.ZB_ERROR_STOPPED: "The output was stopped before its end.",
    lib.ZB_ERROR_HOST_SILENT: (
        f"The board heard nothing from the host for {lib.ZB_LEASE_MS / 1000:g} s and turned its "
        "output off. Check the cable, and that this computer is not overloaded."
    ),
    lib.ZB_ERROR_SAMPLING_STALLED: "The board's converters stopped delivering samples. Reset it.",
    lib.ZB_ERROR_OVERVOLTAGE: (
        "The cell is at {volts:.3f} V, above what this board may work on. Check the cell and leads."
    ),
}


class BoardError(ZburstError):
    """The board refused a request or ended a run. ``code`` is a zb_error."""

    def __init__(self, code: int, report: Struct | None = None) -> None:
        self.code = code
        text = _CAUSES.get(
            code, f"The board reports error {code}. Upgrade zburst to have it named."
        )
        if report is not None:
            before = report.before
            text = text.format(volts=before.voltage_uv / 1e6, amperes=before.current_ua / 1e6)
        super().__init__(text)
