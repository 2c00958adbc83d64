"""From a run's messages to a spectrum and a record."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

import numpy as np

from zburst.arrays import Floats, Integers
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.info import BoardInfo
from zburst.link.run import Outcome
from zburst.spectrum import Spectrum


def provenance(outcome: Outcome, info: BoardInfo) -> dict[str, str]:
    """Where and when a run happened, and the state of the cell just before it."""
    report = outcome.last_report.body.report
    age = timedelta(milliseconds=(report.uptime_ms - report.started_ms) % 2**32)
    return {
        "source": info.source,
        "board": f"{info.name} {info.serial_number}",
        "firmware": info.firmware_version,
        "calibration": str(info.calibration),
        "started": (datetime.now(UTC) - age).isoformat(timespec="seconds"),
        "board_time_s": f"{report.started_ms / 1e3:.3f}",
        "cell_voltage_v": f"{report.before.voltage_uv / 1e6:.4f}",
        "dc_current_a": f"{report.before.current_ua / 1e6:z.3f}",
        "temperature_c": f"{report.temperature_mdegc / 1e3:z.1f}",
    }


def spectrum_from(outcome: Outcome, metadata: Mapping[str, str]) -> Spectrum:
    parts = [message.body.points for part, message in sorted(outcome.parts.items()) if part]
    points = [point for part in parts for point in part.points[0 : part.count]]
    return Spectrum(
        np.array([point.frequency_hz.value for point in points]),
        np.array([complex(point.real_ohm.value, point.imag_ohm.value) for point in points]),
        np.array([point.sigma_ohm.value for point in points]),
        metadata,
    )


def samples_from(outcome: Outcome, info: BoardInfo) -> tuple[Integers, Floats, Floats]:
    """The index, amperes and volts of each streamed sample that arrived."""
    if not outcome.samples:
        raise ZburstError("None of the board's samples arrived. Check the cable and the baud rate.")
    index = np.concatenate(
        [
            first + np.arange(len(data) // lib.ZB_SAMPLE_BYTES)
            for first, data in outcome.samples.items()
        ]
    )
    triples = np.frombuffer(b"".join(outcome.samples.values()), np.uint8).reshape(-1, 3)
    words = np.pad(triples, ((0, 0), (1, 0))).view("<i4") >> 8
    # Of the converter's range; the wire carries half of each sample.
    voltage, current = (0.5 + words / lib.ZB_FULL_SCALE).reshape(-1, 2).T
    return index, _within(info.current_range_a, current), _within(info.voltage_range_v, voltage)


def _within(limits: tuple[float, float], fraction: Floats) -> Floats:
    return limits[0] + (limits[1] - limits[0]) * fraction
