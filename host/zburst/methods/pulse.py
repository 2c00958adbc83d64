"""A spectrum from each current pulse in a record (Sundaresan et al., or Li et al.)."""

import math
from typing import Literal, get_args

import numpy as np

from zburst.errors import ZburstError
from zburst.methods.clipping import noting_clipping
from zburst.methods.points import (
    BANDS_PER_DECADE,
    Point,
    aliasing_ohm,
    check_band,
    doubting_lag,
    log_bands,
    spectrum_of,
    supported,
)
from zburst.methods.pulse_finder import FoundPulse, find_pulses
from zburst.methods.pulse_li import li_points
from zburst.methods.pulse_response import PulseResponse
from zburst.methods.pulse_start import with_start
from zburst.methods.sampling import FILTERED_TOP, is_filtered, top_fraction
from zburst.record import Record
from zburst.spectrum import Spectrum

Processing = Literal["sundaresan", "li"]

LOWEST_CYCLES = 0.5  # in the pulse and its rest
LOWEST_CYCLES_ON_REQUEST = 0.02
JITTER = 1.25
LI_SIGMA_MAX = 0.5
LEAD_MATTERS = 0.005  # of |Z|


def estimate_pulses(
    record: Record,
    *,
    processing: Processing = "sundaresan",
    min_frequency_hz: float | None = None,
    max_frequency_hz: float | None = None,
    step_lead: float | None = None,
) -> list[Spectrum]:
    """A spectrum of ten bands a decade for each pulse that supports one, in order of time.

    By default it reaches from half a cycle in the pulse and its rest up to a tenth of the sampling
    rate (a third, for a board's filtered samples). The two frequencies narrow or widen that.
    ``step_lead`` is how long before the first sample that shows it the current steps, from 0 to 1
    sampling intervals. Left out, it is taken as a half, and the uncertainties allow for any.
    """
    check_processing(processing, step_lead)
    band = check_band(min_frequency_hz, max_frequency_hz)
    spectra, failures = [], []
    for pulse in find_pulses(record):
        try:
            spectra.append(pulse_spectrum(pulse, processing, band, step_lead))
        except ZburstError as error:
            failures.append(error)
    if not spectra:
        raise failures[0]
    return spectra


def check_processing(processing: str, step_lead: float | None = None) -> None:
    if processing not in get_args(Processing):
        raise ZburstError(f"The processing is sundaresan or li, not {processing!r}.")
    if step_lead is not None and not 0 <= step_lead <= 1:
        raise ZburstError(f"The step's lead is 0 to 1 sampling intervals, not {step_lead:g}.")


def pulse_spectrum(
    pulse: FoundPulse,
    processing: Processing = "sundaresan",
    band: tuple[float, float] = (0.0, math.inf),
    step_lead: float | None = None,
) -> Spectrum:
    pulse, start_doubt_v, warnings = with_start(pulse)
    record, response = pulse.record, PulseResponse(pulse, start_doubt_v)
    points = supported(_clustered(response, band, top_fraction(record)))
    points = _with_bending(points)
    if points and not is_filtered(record):
        points = supported(_with_timing(points, response.interval_s, step_lead))
        points, lag = doubting_lag(points, response.interval_s)
        warnings += lag
        if step_lead is None:
            warnings += _lead_warning(record, points, response.interval_s)
    if points and processing == "li":
        points = supported(li_points(response, points), LI_SIGMA_MAX)
        if not points:
            raise ZburstError(
                "Li's processing finds no usable peak in this pulse's spectrum. "
                "Use a longer pulse, or the default processing."
            )
    metadata = {
        **record.metadata,
        "method": "pulse",
        "processing": processing,
        "start_s": f"{pulse.start_s:.10g}",
        "on_time_s": f"{pulse.duration_s:.4g}",
        "rest_s": f"{record.time_s[-1] - pulse.start_s - pulse.duration_s:z.4g}",
        "amplitude_a": f"{pulse.amplitude_a:.4g}",
        "cell_voltage_v": f"{record.voltage_v[0]:.4f}",
    }
    return noting_clipping(spectrum_of(points, metadata, warnings), record)


def _clustered(response: PulseResponse, band: tuple[float, float], top: float) -> list[Point]:
    span_s, rate_hz = response.on_s + response.after_s, 1 / response.interval_s
    low_hz = max(band[0], LOWEST_CYCLES_ON_REQUEST / span_s) if band[0] else LOWEST_CYCLES / span_s
    top = top if band[1] == math.inf else FILTERED_TOP
    bands = log_bands(low_hz, min(band[1], 1.01 * top * rate_hz))
    if not bands:
        raise ZburstError(
            f"This pulse and its rest last {span_s:.3g} s at {rate_hz:.3g} samples a second, which "
            "supports no frequency in the band. Record longer or faster, or widen the band."
        )
    return [
        response.point(low, high)
        for low, high in bands
        if low * response.coarsest_interval_s(low) <= JITTER * top
    ]


def _with_bending(points: list[Point]) -> list[Point]:
    """A band's mean misses the value at its middle by Z'' width² / 24."""
    if len(points) < 3:
        return points
    frequency, impedance, _ = map(np.array, zip(*points, strict=True))
    ln_f, width = np.log(frequency), math.log(10) / BANDS_PER_DECADE
    bend = np.gradient(np.gradient(impedance, ln_f), ln_f) - np.gradient(impedance, ln_f)
    errors = abs(bend) * width**2 / 24
    return [point.blurred(error) for point, error in zip(points, errors, strict=True)]


def _lead_warning(record: Record, points: list[Point], interval_s: float) -> list[str]:
    """A current without noise is a simulation's or a set-point, whose timing its maker knows."""
    shares = [abs(np.sin(np.angle(z))) * np.pi * hz * interval_s for hz, z, _ in points]
    if max(shares, default=0) < LEAD_MATTERS or len(np.unique(record.current_a)) > 4:
        return []
    return [
        f"Samples cannot show when between them the current stepped, which is worth up to "
        f"{max(shares):.1%} here. For a simulation with a zero-order hold give --step-lead 0, or 1 "
        "if it updates its states before it takes the voltage."
    ]


def _with_timing(points: list[Point], interval_s: float, step_lead: float | None) -> list[Point]:
    """The ohmic drop shows at once, wherever between two samples the current stepped. The rest of
    the response is early by the step's lead less half an interval."""
    top = points[-1]
    early_s = 0.0 if step_lead is None else (step_lead - 0.5) * interval_s
    ohmic = top.impedance_ohm.real + top.impedance_ohm.imag * 2 * np.pi * top.frequency_hz * early_s
    timed = []
    for point in points:
        omega, slow = 2 * np.pi * point.frequency_hz, point.impedance_ohm - ohmic
        unknown = abs(slow) * omega * interval_s / 3 if step_lead is None else 0.0
        point = point._replace(impedance_ohm=ohmic + slow * np.exp(-1j * omega * early_s))
        timed.append(point.blurred(unknown, aliasing_ohm(point, interval_s)))
    return timed
