"""What a board says of itself."""

from dataclasses import dataclass

from zburst.core._native import ffi, lib
from zburst.link.frames import Struct

# In place of a chip's serial number, so that the unchanged firmware shows where it runs.
SIMULATED_ID = b"SIMULATED-ZB"
EMULATED_ID = b"EMULATED-407"
_SOURCES = {SIMULATED_ID: "simulated", EMULATED_ID: "emulated"}
_STATES = {
    lib.ZB_STATE_IDLE: "idle",
    lib.ZB_STATE_CHECKING: "checking",
    lib.ZB_STATE_RUNNING: "running",
    lib.ZB_STATE_FINISHING: "finishing",
}


@dataclass(frozen=True)
class BoardInfo:
    """``source`` is what this board's spectra are: "measured", "emulated" or "simulated"."""

    name: str
    source: str
    serial_number: str
    firmware_version: str
    protocol_version: int
    baud: int
    voltage_range_v: tuple[float, float]
    current_range_a: tuple[float, float]
    max_voltage_v: float
    max_current_a: float
    senses_whole_current: bool


@dataclass(frozen=True)
class BoardStatus:
    state: str
    voltage_v: float
    current_a: float
    uptime_s: float


def info_from(message: Struct) -> BoardInfo:
    info = message.body.info
    unique_id = bytes(ffi.buffer(info.unique_id))
    return BoardInfo(
        name=ffi.string(info.name).decode(errors="replace"),
        source=_SOURCES.get(unique_id, "measured"),
        serial_number=unique_id.decode() if unique_id in _SOURCES else unique_id.hex(),
        firmware_version=".".join(map(str, info.firmware_version.to_bytes(4)[1:])),
        protocol_version=message.header.version,
        baud=info.baud,
        voltage_range_v=_range(info.voltage),
        current_range_a=_range(info.current),
        max_voltage_v=info.voltage_max_uv / 1e6,
        max_current_a=info.current_max_ua / 1e6,
        senses_whole_current=bool(info.senses_whole_current),
    )


def status_from(message: Struct) -> BoardStatus:
    report = message.body.report
    return BoardStatus(
        state=_STATES.get(report.state, "busy"),
        voltage_v=report.now.voltage_uv / 1e6,
        current_a=report.now.current_ua / 1e6,
        uptime_s=report.uptime_ms / 1e3,
    )


def _range(scale: Struct) -> tuple[float, float]:
    return scale.zero / 1e6, (scale.zero + scale.span) / 1e6
