"""A spectrum from each current pulse in a record (Sundaresan et al., or Li et al.)."""

import math
from typing import Literal, get_args

import numpy as np

from zburst.bands import Waveform
from zburst.errors import ZburstError
from zburst.methods.conditions import with_conditions
from zburst.methods.faults.clipping import noting_clipping
from zburst.methods.faults.edges import unanswered_step_s
from zburst.methods.points import (
    BANDS_PER_DECADE,
    LEAD_MATTERS,
    LEAD_SIGMA,
    LOAD_MOVED,
    ROUNDING,
    Point,
    aliasing_ohm,
    check_band,
    check_lead,
    log_bands,
    spectrum_of,
    supported,
    widen_for_lag,
)
from zburst.methods.pulse.finder import find_pulses
from zburst.methods.pulse.found import EDGE, MIDDLE, TRAVEL_NOTED, FoundPulse
from zburst.methods.pulse.li import li_points
from zburst.methods.pulse.load import without_load
from zburst.methods.pulse.model import Fits, fitted
from zburst.methods.pulse.odd_rows import hole_times
from zburst.methods.pulse.response import PulseResponse
from zburst.methods.pulse.start import with_start
from zburst.methods.sampling import FILTERED_TOP, RATE_CHANGE, are_twins, is_filtered, top_fraction
from zburst.record import Record
from zburst.spectrum import Spectrum
from zburst.warning_codes import Coded

Processing = Literal["sundaresan", "li"]

LOWEST_CYCLES = 0.5  # in the pulse and its rest
LOWEST_CYCLES_ON_REQUEST = 0.02  # Below this, the padding of zeros would be all there is.
JITTER = 1.25  # times the usual interval
LI_SIGMA_MAX = 0.5  # of |Z|: looser than usual, or Li's chain would keep few of its points
AT_ONCE = 1 / 3  # of a jump: more follows it in a voltage that is a quarter of a sample late
SET_LEVELS = 4  # A current with no more values than this has no noise.
LOADED_SAMPLES_MIN = 8  # before a pulse on a load: with fewer, neither half shows a slope


def estimate_pulses(
    record: Record,
    *,
    processing: Processing = "sundaresan",
    min_frequency_hz: float | None = None,
    max_frequency_hz: float | None = None,
    step_lead: float | None = None,
    start_voltage_v: float | None = None,
) -> list[Spectrum]:
    """A spectrum of ten bands a decade for each pulse that supports one, in order of time.

    By default it reaches from half a cycle in the pulse and its rest up to a tenth of the sampling
    rate (a third, for a board's filtered samples). The two frequencies narrow or widen that.
    ``step_lead`` is how long before the first sample that shows it the current steps, from 0 to 1
    sampling intervals. Left out, it is taken as a half, and the uncertainties allow for any.
    The half also suits simulations by ``scipy.signal.lsim`` or an inverse FFT.
    ``start_voltage_v`` is the voltage at rest before a record that begins with its pulse.
    """
    check_processing(processing, step_lead)
    band = check_band(min_frequency_hz, max_frequency_hz)
    pulses = find_pulses(record, joined=processing == "li")
    if start_voltage_v is not None:
        _check_start(pulses[0], start_voltage_v)
    spectra, failures = [], []
    for pulse in pulses:
        try:
            spectra.append(pulse_spectrum(pulse, processing, band, step_lead, start_voltage_v))
        except ZburstError as error:
            failures.append(error)
    if not spectra:
        raise failures[0]
    return with_conditions(spectra, record)


def check_processing(processing: str, step_lead: float | None = None) -> None:
    if processing not in get_args(Processing):
        raise ZburstError(f"The processing is sundaresan or li, not {processing!r}.")
    check_lead(step_lead)


def _check_start(pulse: FoundPulse, start_v: float) -> None:
    if pulse.on > 0:
        raise ZburstError(
            "This record shows the voltage before its first pulse. Leave out --start-voltage."
        )
    voltage = pulse.record.voltage_v
    if not abs(start_v - voltage[0]) <= 2 * np.ptp(voltage):
        raise ZburstError(
            f"The record begins at {voltage[0]:.4g} V, so the cell cannot have rested at "
            f"{start_v:g} V just before. Give --start-voltage in volts."
        )


def pulse_spectrum(
    pulse: FoundPulse,
    processing: Processing = "sundaresan",
    band: tuple[float, float] = (0.0, math.inf),
    step_lead: float | None = None,
    start_voltage_v: float | None = None,
    load: Waveform | None = None,
) -> Spectrum:
    """``load`` is a current beside the record's, which another sensor saw."""
    pulse_warnings = _travel_warning(pulse) + _dropout_warning(pulse) + _load_warning(pulse)
    pulse_warnings += _odd_rows_warning(pulse) or _hole_warning(pulse)
    pulse, start_sigma_v, warnings = with_start(pulse, start_voltage_v)
    pulse, stray = without_load(pulse, load) if is_filtered(pulse.record) else (pulse, None)
    pulse_warnings += [LOAD_MOVED] if stray else []
    record, is_assumed = pulse.record, step_lead is None
    # A voltage that is read late undoes the lead that the logging shows, so then the middle serves.
    leads = [pulse.likely_lead or MIDDLE, MIDDLE] if step_lead is None else [step_lead]
    for lead in dict.fromkeys(leads):
        fits = None if processing == "li" else fitted(pulse, lead)
        response, lag = PulseResponse(pulse, start_sigma_v, fits, stray), list[Coded]()
        points = _with_bending(supported(_clustered(response, band, top_fraction(record))))
        if points and not is_filtered(record):
            points = supported(_with_timing(points, response.interval_s, lead, is_assumed, fits))
            points, lag = widen_for_lag(points, response.interval_s)
        if not lag:
            break
    warnings += [] if _answers_at_once(pulse) else lag
    if is_assumed and pulse.likely_lead is None and not is_filtered(record):
        warnings += _lead_warning(record, points, response.interval_s)
    pulse = fits.pulse if fits else pulse  # which knows better when it ended
    if points and processing == "li":
        points = supported(li_points(response, points), LI_SIGMA_MAX)
        if not points:
            raise ZburstError(
                "Li's processing finds no usable peak in this pulse's spectrum. "
                "Use a longer pulse, or the default processing."
            )
    if stray and not points:
        raise ZburstError(
            "The load moved so much during the pulse that no frequency is known. Measure under a "
            "steadier load, or use a burst."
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
    spectrum = spectrum_of(points, metadata, pulse_warnings + warnings)
    return noting_clipping(spectrum, record, log=pulse.log)


def _travel_warning(pulse: FoundPulse) -> list[Coded]:
    if pulse.travel < TRAVEL_NOTED:
        return []
    return [
        Coded(
            "large-pulse",
            f"This load moves the voltage by {pulse.travel:.1%} in {pulse.duration_s:.0f} s, so "
            "the cell may have left its linear range. The spectrum is a mean over the states of "
            "charge that it passed, which the uncertainties do not cover. Use a shorter pulse.",
        )
    ]


def _dropout_warning(pulse: FoundPulse) -> list[Coded]:
    when_s = unanswered_step_s(pulse.record, EDGE * abs(pulse.amplitude_a), pulse.interval_s)
    if when_s is None:
        return []
    return [
        Coded(
            "current-dropout",
            f"The current steps at {when_s:.7g} s and the voltage does not, so the spectrum may be "
            "wrong by much more than its uncertainties. If a reading dropped out there, delete its "
            "rows from the log.",
        )
    ]


def _odd_rows_warning(pulse: FoundPulse) -> list[Coded]:
    if not pulse.odd_s:
        return []
    return [
        Coded(
            "odd-rows",
            "The voltage and the current do not step together at "
            f"{', '.join(f'{when_s:.7g}' for when_s in pulse.odd_s)} s, as when a reading is stale "
            "or drops out, so that was left out, and the step's time is less sure than the "
            "uncertainties say. If the voltage is always late, give --voltage-delay.",
        )
    ]


def _hole_warning(pulse: FoundPulse) -> list[Coded]:
    return [
        Coded(
            "missing-rows",
            f"Rows are missing where the current steps after {when_s:.7g} s, so the spectrum may "
            "be wrong by more than its uncertainties. Use another pulse, or log without pauses.",
        )
        for when_s in hole_times(pulse)[:1]
    ]


def _answers_at_once(pulse: FoundPulse) -> bool:
    """Then what looks like a lag is a fast process of the cell's, and the sigmas allow for it."""
    changes = abs(np.diff(pulse.record.voltage_v, append=pulse.record.voltage_v[-1]))
    time, steps = pulse.record.time_s, pulse.steps
    # Twin rows leave a lag no time, and a slow row after a step says nothing about one.
    is_fast = np.diff(time, append=np.inf)[steps + 1] < RATE_CHANGE * pulse.interval_s
    most = np.where(are_twins(time, steps), 1, AT_ONCE) * changes[steps]
    return bool(is_fast.any() and np.all((changes[steps + 1] < most)[is_fast]))


def _load_warning(pulse: FoundPulse) -> list[Coded]:
    if pulse.is_at_rest or not 0 < pulse.on < LOADED_SAMPLES_MIN:
        return []
    return [
        Coded(
            "short-baseline",
            f"The pulse at {pulse.start_s:.7g} s interrupts a load of {pulse.rest_current_a:.3g} A "
            "too soon to show how that load was moving the voltage, so the spectrum may be wrong "
            "by much more than its uncertainties. Record more of a steady load first, or a rest.",
        )
    ]


def _clustered(response: PulseResponse, band: tuple[float, float], top: float) -> list[Point]:
    span_s, rate_hz = response.on_s + response.after_s, 1 / response.interval_s
    low_hz = max(band[0], LOWEST_CYCLES_ON_REQUEST / span_s) if band[0] else LOWEST_CYCLES / span_s
    top = top if band[1] == math.inf else FILTERED_TOP
    bands = log_bands(low_hz, min(band[1], ROUNDING * top * rate_hz))
    if not bands:
        low_hz, high_hz = LOWEST_CYCLES / span_s, FILTERED_TOP * rate_hz
        advice = "Record longer or faster."
        if log_bands(low_hz, high_hz):
            advice = f"Give --max-frequency {high_hz:.3g} and no --min-frequency for all it has."
        raise ZburstError(
            f"This pulse and its rest last {span_s:.3g} s at {rate_hz:.3g} samples a second, which "
            f"supports no frequency in the band. {advice}"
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


def _lead_warning(record: Record, points: list[Point], interval_s: float) -> list[Coded]:
    """A current without noise is a simulation's or a set-point, whose timing its maker knows."""
    shares = [abs(np.sin(np.angle(z))) * np.pi * hz * interval_s for hz, z, _ in points]
    if max(shares, default=0) < LEAD_MATTERS or len(np.unique(record.current_a)) > SET_LEVELS:
        return []
    return [
        Coded(
            "step-timing",
            "Samples cannot show when between them the current stepped, which is worth up to "
            f"{max(shares):.1%} here. If you know, give --step-lead 0 for a row just after "
            "each change of current, as with a zero-order hold, or 1 for a row just before it.",
        )
    ]


def _with_timing(
    points: list[Point], interval_s: float, lead: float, is_assumed: bool, fits: Fits | None
) -> list[Point]:
    """The ohmic drop shows at once, wherever between two samples the current stepped. The rest of
    the response is early by the step's lead less half an interval, unless ``fits`` allowed for it.
    """
    top, early_s = points[-1], 0.0 if fits else (lead - MIDDLE) * interval_s
    ohmic = top.impedance_ohm.real + top.impedance_ohm.imag * 2 * np.pi * top.frequency_hz * early_s
    if fits and fits.pulse.likely_lead is None:  # The sigma matters, and they know R0 better.
        ohmic = fits.impedances(1 / interval_s)[0].real
    timed = []
    for point in points:
        omega, slow = 2 * np.pi * point.frequency_hz, point.impedance_ohm - ohmic
        unknown = abs(slow) * omega * interval_s * LEAD_SIGMA if is_assumed else 0.0
        point = point._replace(impedance_ohm=ohmic + slow * np.exp(-1j * omega * early_s))
        timed.append(point.blurred(unknown, aliasing_ohm(point, interval_s)))
    return timed
