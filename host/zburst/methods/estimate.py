"""Every spectrum of a log, by whichever method suits what it holds.

A known sequence is looked for first, then a sweep or pulses, and whatever else varies is fitted
in time. The DFT is preferred for a burst because it assumes nothing about the cell. But a log with
few rows a step is aliased, so it is fitted too, unless it was filtered or the caller insists.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from zburst.bands import Drift, Engine, Sequence
from zburst.errors import ZburstError
from zburst.methods.broadband import Fit, estimate_broadband, excited_stretches
from zburst.methods.conditions import check_capacity, with_conditions, with_soc
from zburst.methods.faults.edges import is_switched
from zburst.methods.points import LEAD_SIGMA, ROUNDING, check_band
from zburst.methods.pulse import estimate_pulses
from zburst.methods.recognition import FoundBurst, find_bursts, in_runs
from zburst.methods.recognition.activity import Stretch
from zburst.methods.recognition.clock import Steps
from zburst.methods.recognition.waveform import lead_cost, unknown_lead
from zburst.methods.sampling import around, is_filtered, usual_interval
from zburst.methods.sweep import Waveform, estimate_sweep
from zburst.methods.sweep.step_finder import find_steps
from zburst.methods.ternary import (
    UNFILTERED_SAMPLES_PER_CHIP,
    burst_spectrum,
    check_options,
    estimate_ternary,
)
from zburst.record import Record
from zburst.spectrum import Spectrum

RECOGNISED_NOTE, LEFT_OUT_NOTE = "recognised", "left_out"
LISTED = 3
NAMES = {"dst": "a DST", "qrt": "a QRT", "binary": "a binary Legendre sequence"}

# Rows that pass an anti-aliasing filter stray from their step's level. With this few a step, such
# a log is smooth between its rows in a way that only a DFT knows.
RINGING, FILTERED_ROWS = 0.02, 4
DRIFTED, LOW_BANDS = 0.005, 5  # the mean sigma of so many bands, of |Z|
AT_REST, RESTING = 0.02, 0.6  # A pulse test is this near one current, for this share of its time.
SWEPT = 0.7  # of the excited time: a sweep is periodic for at least so much,
SWEEP_RATIO = (
    1.08  # and its frequencies lie further apart than the pieces that a chirp is cut into.
)
SWEEP_ROWS = 16  # a period. With fewer, random steps pass for periodic within the sampling's slack.
SQUARE_CREST = 1.15  # A square wave's peak is its rms, and a sine's 1.41 times that.


def estimate(
    record: Record,
    *,
    sequence: Sequence | None = None,
    prime: int | None = None,
    chip_rate_hz: float | None = None,
    periods: int = 1,
    drift: Drift | None = None,
    step_lead: float | None = None,
    min_frequency_hz: float | None = None,
    max_frequency_hz: float | None = None,
    engine: Engine = "core",
    capacity_ah: float | None = None,
    start_soc_percent: float | None = None,
) -> list[Spectrum]:
    """A spectrum for each burst, pulse, sweep or window of a record, in order of time.

    The note ``recognised`` says what the record was found to hold. The first five arguments say
    that it is a ternary burst, and override what would be recognised of it. ``step_lead`` is as
    for ``estimate_broadband``. The last two add the note ``soc_percent``.
    """
    check_capacity(capacity_ah, start_soc_percent)
    band = {"min_frequency_hz": min_frequency_hz, "max_frequency_hz": max_frequency_hz}
    fit = Fit(step_lead, min_frequency_hz, max_frequency_hz, engine)
    asked = _Asked(sequence, prime, chip_rate_hz, periods, drift)
    spectra = _bursts(record, asked, fit, step_lead, engine)
    if spectra:
        spectra = [_within(spectrum, *check_band(*band.values())) for spectrum in spectra]
    else:
        spectra = _others(record, step_lead, band, engine)
    if capacity_ah is None or start_soc_percent is None:
        return spectra
    return [with_soc(spectrum, capacity_ah, start_soc_percent) for spectrum in spectra]


@dataclass(frozen=True)
class _Asked:
    sequence: Sequence | None = None
    prime: int | None = None
    chip_rate_hz: float | None = None
    periods: int = 1
    drift: Drift | None = None

    def of(self, record: Record) -> dict[str, Any]:
        """For ``estimate_ternary``. What was not asked is as a board noted, or as it defaults."""
        notes, usual = record.metadata, {"sequence": "dst", "prime": 1667, "chip_rate_hz": 1500.0}
        if notes.get("method") in ("dst", "qrt"):
            usual["sequence"] = notes["method"]
        for name, kind in (("prime", int), ("chip_rate_hz", float)):
            if notes.get(name, "").replace(".", "", kind is float).isdecimal():
                usual[name] = kind(notes[name])
        given = {name: value for name, value in vars(self).items() if value is not None}
        return usual | {"drift": "auto"} | given


def _bursts(
    record: Record, asked: _Asked, fit: Fit, lead: float | None, engine: Engine
) -> list[Spectrum]:
    """Empty if the record holds no known sequence, and none was asked for."""
    settings = asked.of(record)
    check_options(**settings, engine=engine)
    if is_filtered(record) and record.metadata.get("method") in ("dst", "qrt"):
        whose = f"a board's {settings['sequence'].upper()} of prime {settings['prime']}"
        return _noted([estimate_ternary(record, **settings, engine=engine)], whose)
    found = find_bursts(record, asked.sequence, asked.prime, asked.chip_rate_hz)
    runs = in_runs(found, asked.periods)
    if not runs and asked != _Asked():
        try:
            return [estimate_ternary(record, **settings, engine=engine)]
        except ZburstError:
            if found or not (others := find_bursts(record)):
                raise
        raise ZburstError(
            f"The current does not carry this sequence, but {_described(others[0], record)}. "
            "Leave out --method, --prime and --chip-rate."
        )
    unknown = [
        stretch
        for stretch in (excited_stretches(record) if found else [])
        if not any(one.start_s < stretch.end_s and stretch.start_s < one.end_s for one in found)
    ]
    if unknown and not runs:
        return []
    left_out = [
        f"From {stretch.start_s:.7g} to {stretch.end_s:.7g} s the current varies in another way, "
        "which --method broadband can use."
        for stretch in unknown[:LISTED]
    ]
    left_out += [
        f"The log lacks some steps of the burst at {burst.start_s:.7g} s."
        for burst in found
        if runs and not burst.is_whole
    ]
    spectra = []
    for run in runs or [[burst] for burst in found]:
        try:
            spectrum = _run_spectrum(record, run, asked, fit, lead, engine)
        except ZburstError as error:
            if len(runs or found) == 1:
                raise
            left_out.append(f"The burst at {run[0].start_s:.7g} s gives no spectrum. {error}")
        else:
            spectra += _noted([spectrum], _described(run[0], record))
    if left_out and not spectra:
        raise ZburstError(left_out[-1])
    more = {LEFT_OUT_NOTE: " ".join(left_out)} if left_out else {}
    spectra = [replace(one, metadata={**one.metadata, **more}) for one in spectra]
    return with_conditions(spectra, record) if spectra else []


def _run_spectrum(
    record: Record,
    run: list[FoundBurst],
    asked: _Asked,
    fit: Fit,
    lead: float | None,
    engine: Engine,
) -> Spectrum:
    """By the DFT where the log is fast enough for it, and otherwise by a fit in time."""
    first = run[0]
    part = around(record, first.start_s, run[-1].end_s)
    rows = _rows_a_step(first, record)
    steps = replace(
        first.steps,
        edges_s=np.r_[*(burst.steps.edges_s[:-1] for burst in run), run[-1].end_s],
        levels_a=np.r_[*(burst.steps.levels_a for burst in run)],
    )
    could_transform = first.kind != "binary" and first.is_whole and lead is None
    is_smooth = (asked.sequence or rows < FILTERED_ROWS) and _rings(part, steps)
    is_fast = ROUNDING * rows >= UNFILTERED_SAMPLES_PER_CHIP
    # Rows that keep time with the steps tell a fit no more than they tell the DFT.
    is_asked = asked.drift or (asked.sequence and round(rows) > 1 and _is_in_step(rows, steps))
    if could_transform and (is_fast or is_smooth or is_asked or is_filtered(record)):
        spectrum = burst_spectrum(record, run, asked.chip_rate_hz, asked.drift or "auto", engine)
        if asked.sequence or asked.drift or is_smooth:
            return spectrum
        if not _has_drifted(spectrum):
            return _with_timing(spectrum, record.between(first.start_s, run[-1].end_s), rows)
    notes = {
        **({"sequence": first.kind} if first.is_whole else {}),
        "prime": str(first.prime),
        "periods": str(len(run)),
        "start_s": f"{first.start_s:.10g}",
        "window_s": f"{run[-1].end_s - first.start_s:.6g}",
        "burst_start_s": f"{first.start_s:.10g}",
        "burst_polarity": "inverted" if first.is_inverted else "normal",
    }
    spectrum = fit.spectrum(part, steps, notes)
    if not (could_transform and asked.sequence):
        return spectrum
    try:  # A program that names the sequence may read the notes that only the DFT gives.
        transformed = burst_spectrum(record, run, asked.chip_rate_hz, "auto", engine)
    except ZburstError:
        return spectrum
    return replace(spectrum, metadata={**transformed.metadata, **spectrum.metadata})


def _rows_a_step(burst: FoundBurst, record: Record) -> float:
    time = record.between(burst.start_s, burst.end_s).time_s
    return float((len(time) - 1) / (np.ptp(time) * burst.steps.rate_hz))


def _is_in_step(rows: float, steps: Steps) -> bool:
    return abs(rows - round(rows)) * len(steps.levels_a) < 0.5


def _with_timing(spectrum: Spectrum, burst: Record, rows: float) -> Spectrum:
    assert spectrum.sigma_ohm is not None
    cost = lead_cost(burst, spectrum.frequency_hz, spectrum.impedance_ohm)
    sigma = 0.0 if is_filtered(burst) else LEAD_SIGMA * unknown_lead(burst, 1 / rows)
    return replace(spectrum, sigma_ohm=np.hypot(spectrum.sigma_ohm, sigma * cost))


def _has_drifted(spectrum: Spectrum) -> bool:
    """A QRT has no empty lines on which its DFT could see drift, and a fit in time needs none."""
    assert spectrum.sigma_ohm is not None
    sigma = spectrum.sigma_ohm / abs(spectrum.impedance_ohm)
    return spectrum.metadata["method"] == "qrt" and bool(sigma[:LOW_BANDS].mean() > DRIFTED)


def _rings(record: Record, steps: Steps) -> bool:
    burst = record.between(steps.edges_s[0], steps.edges_s[-1])
    own = (np.searchsorted(steps.edges_s, burst.time_s) - 1).clip(0)
    levels = np.quantile(steps.levels_a, [0.1, 0.9])
    nearest = np.rint(2 * (steps.levels_a[own] - levels[0]) / np.ptp(levels)) * np.ptp(levels) / 2
    return bool(np.median(abs(burst.current_a - levels[0] - nearest)) > RINGING * np.ptp(levels))


def _described(burst: FoundBurst, record: Record) -> str:
    rate_hz = burst.steps.rate_hz
    name = NAMES[burst.kind] if burst.is_whole else "part of a sequence"
    rows = f"{_rows_a_step(burst, record):.3g}"
    return (
        f"{name} of prime {burst.prime} at {rate_hz:.5g} steps a second, with "
        f"{rows} row{'s' * (rows != '1')} a step"
    )


def _noted(spectra: list[Spectrum], what: str) -> list[Spectrum]:
    return [replace(one, metadata={**one.metadata, RECOGNISED_NOTE: what}) for one in spectra]


def _within(spectrum: Spectrum, low_hz: float, high_hz: float) -> Spectrum:
    hertz = spectrum.frequency_hz
    kept = (low_hz / ROUNDING <= hertz) & (hertz <= high_hz * ROUNDING)
    if not kept.any():
        raise ZburstError(
            f"This burst covers {hertz[0]:.3g} to {hertz[-1]:.3g} Hz, and none of the band that "
            "was asked for. Leave out --min-frequency and --max-frequency."
        )
    assert spectrum.sigma_ohm is not None
    columns = hertz[kept], spectrum.impedance_ohm[kept], spectrum.sigma_ohm[kept]
    return Spectrum(*columns, spectrum.metadata, spectrum.warnings)


def _others(
    record: Record, lead: float | None, band: dict[str, Any], engine: Engine
) -> list[Spectrum]:
    """Pulses, a sweep, or else anything that varies."""
    busy = [one for one in excited_stretches(record) if not _mostly_rests(record, one)]
    if busy and (waveform := _swept(record, busy)):
        try:
            swept = estimate_sweep(record, waveform=waveform, engine=engine, **band)
            return _noted([swept], f"a sweep of {waveform} waves")
        except ZburstError:
            pass  # It is logged too slowly for that method.
    no_pulse = None
    if not busy:
        try:
            return _noted(estimate_pulses(record, step_lead=lead, **band), "pulses")
        except ZburstError as error:
            no_pulse = error
    try:
        spectra = estimate_broadband(record, step_lead=lead, engine=engine, **band)
    except ZburstError as error:
        raise no_pulse or error from None
    steps = "chip_rate_hz" in spectra[0].metadata or is_switched(record.current_a)
    return _noted(spectra, f"a current that {'steps' if steps else 'varies'}, in no known pattern")


def _mostly_rests(record: Record, stretch: Stretch) -> bool:
    part = record.between(stretch.start_s, stretch.end_s)
    current = np.interp(
        np.linspace(stretch.start_s, stretch.end_s, 9973), part.time_s, part.current_a
    )
    return bool(np.mean(abs(current - np.median(current)) <= AT_REST * np.ptp(current)) > RESTING)


def _swept(record: Record, busy: list[Stretch]) -> Waveform | None:
    """The waveform, if the current is periodic for most of the time, at frequencies well apart."""
    rising = np.append(np.diff(record.time_s) > 0, True)
    steps = find_steps(record.time_s[rising], record.current_a[rising])
    coarse_s = SWEEP_ROWS * usual_interval(record.time_s)
    periodic_s = sum(step.end_s - step.start_s for step in steps if step.period_s > coarse_s)
    if periodic_s < SWEPT * sum(one.span_s for one in busy):
        return None
    ratios = [abs(math.log(a.period_s / b.period_s)) for a, b in itertools.pairwise(steps)]
    if ratios and np.median(ratios) < math.log(SWEEP_RATIO):
        return None
    slowest = max(steps, key=lambda step: step.period_s)
    wave = record.between(slowest.start_s, slowest.start_s + slowest.period_s).current_a
    wave = wave - wave.mean()
    return "square" if np.quantile(abs(wave), 0.9) < SQUARE_CREST * wave.std() else "sine"
