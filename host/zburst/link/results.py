"""From a run's messages to a spectrum and a record."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from zburst.arrays import Complexes, Floats, Integers
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.frames import Struct
from zburst.link.gain_sigma import Stretch
from zburst.link.info import BoardInfo
from zburst.link.parts.pack_sensor import learned_sensor
from zburst.link.run import Outcome
from zburst.methods.calibration import Calibration, Trim
from zburst.record import Record
from zburst.spectrum import GAIN_SIGMA_NOTE, MADE_BY, Spectrum
from zburst.warning_codes import Coded

GAIN_SIGMA_LIMIT = 0.03  # About the spread of new cells, which such a spectrum cannot tell apart.


def run_calibration(info: BoardInfo, report: Struct) -> Calibration:
    """What the samples of that run need."""
    trim = report.ranging.trim
    return cell_calibration(info, report).trimmed(Trim(trim.gain_ppm / 1e6, trim.skew_ps / 1e12))


def cell_calibration(info: BoardInfo, report: Struct) -> Calibration:
    """The board's, with the leads of that run's cell."""
    if not report.selection.cell:
        return info.calibration
    leads = report.selection.leads
    ohms, henries = leads.resistance_nohm / 1e9, leads.inductance_ph / 1e12
    return replace(info.calibration, resistance_ohm=ohms, inductance_h=henries)


def provenance(outcome: Outcome, info: BoardInfo) -> dict[str, str]:
    """Where and when a run happened, and the state of the cell just before it."""
    report = outcome.report
    age = timedelta(milliseconds=(report.uptime_ms - report.started_ms) % 2**32)
    cell = report.selection.cell
    return {
        "source": info.source,
        **({"cell": str(cell)} if cell else {}),
        "board": f"{info.name} {info.serial_number}",
        "firmware": info.firmware_version,
        "calibration": str(cell_calibration(info, report)),
        "started": (datetime.now(UTC) - age).isoformat(timespec="seconds"),
        "board_time_s": f"{report.started_ms / 1e3:.3f}",
        "cell_voltage_v": f"{report.before.voltage_uv / 1e6:.4f}",
        "dc_current_a": f"{report.before.current_ua / 1e6:z.3f}",
        "charge_ah": "0",  # A series counts on from here.
        "temperature_c": f"{report.temperature_mdegc / 1e3:z.1f}",
        **info.parts.sensing.notes(report),
        **info.parts.pack_sensor.notes(report),
    }


def qualified(
    spectrum: Spectrum,
    outcome: Outcome,
    info: BoardInfo,
    swing_a: Stretch,
) -> Spectrum:
    """With the uncertainty common to all bands, and what there is to say of the pack's sensor.

    ``swing_a`` is the least and the most of the current, less its reading before the run.
    """
    report = outcome.report
    listened = report.program == lib.ZB_MSG_START_STREAM
    by_sensor = listened and report.ranging.sensor == lib.ZB_SENSOR_USED
    ohms = float(np.median(abs(spectrum.impedance_ohm)))
    sigma = info.parts.sensing.gain_sigma(report, ohms, swing_a, by_sensor)
    sigma = math.hypot(sigma, learned_sensor(report).gain_sigma * by_sensor)
    warnings = info.parts.pack_sensor.warnings(report)
    if sigma > GAIN_SIGMA_LIMIT:
        warnings.append(
            Coded(
                "uncertain-gain",
                "The signal covers so few of the converter's codes that all bands together are "
                f"uncertain by {100 * sigma:.2g} %. Raise the amplitude, or use a board with more "
                "gain.",
            )
        )
    return replace(
        spectrum,
        metadata={**spectrum.metadata, GAIN_SIGMA_NOTE: f"{100 * sigma:.3g}"},
        warnings=(*spectrum.warnings, *warnings),
    )


def with_notes_of(record: Record, spectrum: Spectrum, outcome: Outcome) -> Record:
    """A run's record, with the uncertainty that any spectrum made from it will have."""
    percent, report = spectrum.gain_sigma_percent or 0.0, outcome.report
    if report.program == lib.ZB_MSG_START_BURST and report.ranging.sensor >= lib.ZB_SENSOR_USED:
        # The pack's current went into the samples before its sensor's error was known.
        sensor = learned_sensor(report)
        percent = math.hypot(percent, 100 * (sensor.gain - 1), 100 * sensor.gain_sigma)
    return replace(record, metadata={**record.metadata, GAIN_SIGMA_NOTE: f"{percent:.3g}"})


def spectrum_from(outcome: Outcome, metadata: Mapping[str, str]) -> Spectrum:
    return Spectrum(*points_from(outcome), {**metadata, **MADE_BY})


def points_from(outcome: Outcome) -> tuple[Floats, Complexes, Floats]:
    """Frequencies, impedances and sigmas, in the board's order."""
    parts = [message.body.points for part, message in sorted(outcome.parts.items()) if part]
    points = [point for part in parts for point in part.points[0 : part.count]]
    return (
        np.array([point.frequency_hz.value for point in points]),
        np.array([complex(point.real_ohm.value, point.imag_ohm.value) for point in points]),
        np.array([point.sigma_ohm.value for point in points]),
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
