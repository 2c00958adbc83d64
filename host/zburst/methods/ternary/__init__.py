"""The ternary method of Sihvo et al., on a record."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np

from zburst.bands import Drift, Engine, Sequence
from zburst.core import burst as core
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.methods.conditions import with_conditions
from zburst.methods.faults.clipping import noting_clipping
from zburst.methods.faults.edges import SAMPLES_MAX, is_switched, lag_warning, proven_lag_s
from zburst.methods.points import LEAD_MATTERS, into_the_cell
from zburst.methods.recognition import FoundBurst, find_bursts, in_runs
from zburst.methods.recognition.waveform import LEADS
from zburst.methods.sampling import around, is_filtered, white_noise
from zburst.methods.ternary.alignment import Window, find_burst, resample
from zburst.methods.ternary.quality import assess
from zburst.record import Record
from zburst.reference import burst as reference
from zburst.reference.sequences import chips
from zburst.spectrum import MADE_BY, Spectrum
from zburst.warning_codes import Coded

UNFILTERED_SAMPLES_PER_CHIP = 16  # with fewer, the aliases of sharp steps pass 0.1 %
NOISELESS = 1e-6  # of the amplitude: less than any sensor has
SAME_RATE = 0.05  # of a step, over a burst: a recovered rate this near the given one is that one


def check_options(
    sequence: str, prime: int, chip_rate_hz: float, periods: int, drift: str, engine: str
) -> None:
    for name, value, choices in [
        ("sequence", sequence, Sequence),
        ("drift", drift, Drift),
        ("engine", engine, Engine),
    ]:
        if value not in get_args(choices):
            raise ZburstError(f"The {name} is {' or '.join(get_args(choices))}, not {value!r}.")
    if prime < 7 or any(prime % factor == 0 for factor in range(2, math.isqrt(prime) + 1)):
        raise ZburstError(f"The prime must be a prime number from 7 up, and {prime} is not.")
    if not 0 < chip_rate_hz < math.inf or periods < 1:
        raise ZburstError("The chip rate and the number of periods must be positive.")
    if engine == "core" and (prime > core.PRIME_MAX or periods > core.PERIODS_MAX):
        raise ZburstError(
            f"The core takes primes up to {core.PRIME_MAX} and up to {core.PERIODS_MAX} periods. "
            "Use --engine numpy."
        )


def estimate_ternary(
    record: Record,
    *,
    sequence: Sequence = "dst",
    prime: int = 1667,
    chip_rate_hz: float = 1500.0,
    periods: int = 1,
    drift: Drift = "auto",
    engine: Engine = "core",
) -> Spectrum:
    """Ten bands a decade, up to 2/3 of the chip rate, from the first whole burst in a record.

    With more than one period, the first is dropped and the others are averaged. The source's clock
    may be a few percent from the log's. ``estimate`` gives every burst, and takes slower logs.
    """
    check_options(sequence, prime, chip_rate_hz, periods, drift, engine)
    found = [] if is_filtered(record) else find_bursts(record, sequence, prime, chip_rate_hz)
    if runs := in_runs(found, periods):
        spectrum = burst_spectrum(record, runs[0], chip_rate_hz, drift, engine)
    else:  # Knowing the rate exactly, a burst can be found where no clock could be recovered.
        spectrum = _transformed(record, sequence, prime, chip_rate_hz, periods, drift, engine)
    return with_conditions([spectrum], record)[0]


def burst_spectrum(
    record: Record, run: list[FoundBurst], chip_rate_hz: float | None, drift: Drift, engine: Engine
) -> Spectrum:
    """Of some periods that were found one after another."""
    first = run[0]
    assert first.kind != "binary"
    count = len(run) * len(first.steps.levels_a)
    rate_hz = count / (run[-1].end_s - first.start_s)
    if chip_rate_hz and abs(rate_hz / chip_rate_hz - 1) * count < SAME_RATE:
        rate_hz = chip_rate_hz
    check_options(first.kind, first.prime, rate_hz, len(run), drift, engine)
    part = around(record, first.start_s, run[-1].end_s)
    return _transformed(part, first.kind, first.prime, rate_hz, len(run), drift, engine)


def _transformed(
    record: Record,
    sequence: Sequence,
    prime: int,
    chip_rate_hz: float,
    periods: int,
    drift: Drift,
    engine: Engine,
) -> Spectrum:
    period = chips(sequence, prime)
    window = find_burst(record, np.tile(period, periods), chip_rate_hz)
    per_chip = int(window.samples_per_chip)
    if per_chip == window.samples_per_chip and core.takes(per_chip):
        burst = slice(window.start, window.start + per_chip * len(period) * periods)
        voltage, current = window.voltage[burst], window.current[burst]
    else:
        per_chip = 2
        voltage = resample(window.voltage, window, len(period), periods)
        current = resample(window.current, window, len(period), periods)
    estimate = core.estimate if engine == "core" else reference.estimate
    period_s = len(period) / chip_rate_hz
    tone_lines = range(int(lib.ZB_TONE_MIN_HZ * period_s), int(lib.ZB_TONE_MAX_HZ * period_s) + 2)
    bands = estimate(voltage, current, sequence, prime, per_chip, periods, drift, tone_lines)

    impedance, warnings = into_the_cell(bands.impedance)
    is_slow = window.samples_per_chip < UNFILTERED_SAMPLES_PER_CHIP and not is_filtered(record)
    if is_slow:
        warnings.append(
            Coded(
                "aliasing",
                f"The record has only {window.samples_per_chip:.3g} samples a chip. Unless both "
                "channels had an anti-aliasing filter, the upper bands are off by more than they "
                "say.",
            )
        )
    metadata = {
        **record.metadata,
        "method": sequence,
        "prime": str(prime),
        "chip_rate_hz": f"{chip_rate_hz:.10g}",
        "periods": str(periods),
        "drift": drift,
        "engine": engine,
        "burst_start_s": f"{window.start_s:.10g}",
        "burst_polarity": "inverted" if window.amplitude_a < 0 else "normal",
        "start_s": f"{window.start_s:.10g}",
        "window_s": f"{periods * period_s:.6g}",
        **MADE_BY,
    }
    frequency = bands.line * chip_rate_hz / len(period)
    spectrum = Spectrum(frequency, impedance, bands.sigma, metadata, tuple(warnings))
    if not is_filtered(record):
        spectrum = _noting_lead(spectrum, window, len(period), chip_rate_hz)
    times = window.start_s, window.start_s + periods * period_s
    spectrum = noting_clipping(spectrum, record, slice(*np.searchsorted(record.time_s, times)))
    tones = {tone.line / period_s: tone.peak for tone in bands.tones}
    # Rows that keep time with the steps fold each line onto one of its own kind. Others do not.
    is_aliased = is_slow and window.samples_per_chip % 1 != 0
    spectrum = assess(spectrum, bands.quality, abs(window.amplitude_a), tones, is_aliased)
    lag = lag_warning(proven_lag_s(record.between(*times)))
    return replace(spectrum, warnings=(*spectrum.warnings, *lag))


def _noting_lead(spectrum: Spectrum, window: Window, length: int, chip_rate_hz: float) -> Spectrum:
    """With what it may cost that a sharp step does not show when between two samples it came.

    The method takes the middle. The ohmic drop shows at once anyway, and the rest of the response
    is early or late. That averages out, unless the sampling keeps time with the steps.
    """
    first = slice(window.start, window.start + SAMPLES_MAX)
    current, voltage = window.current[first], window.voltage[first]
    if not is_switched(current):
        return spectrum
    ohmic = abs(np.diff(voltage) @ np.diff(current)) / (np.diff(current) @ np.diff(current))
    leads = (LEADS[:, None] + window.samples_per_chip * np.arange(length)) % 1
    early_s = abs(leads.mean(axis=1) - 0.5).max() / (window.samples_per_chip * chip_rate_hz)
    slow = abs(1 - ohmic / spectrum.impedance_ohm)
    share = float((slow * 2 * np.pi * spectrum.frequency_hz * early_s).max())
    warnings = spectrum.warnings
    if share > LEAD_MATTERS and white_noise(current) < NOISELESS * abs(window.amplitude_a):
        warnings += (
            Coded(
                "step-timing",
                "Samples cannot show when between them the current stepped, which is worth up to "
                f"{share:.1%} in the upper bands, beyond their uncertainties. Let a simulation "
                "step half-way between its samples, or filter both channels.",
            ),
        )
    metadata = {**spectrum.metadata, "step_timing_percent": f"{100 * share:.2g}"}
    return replace(spectrum, metadata=metadata, warnings=warnings)
