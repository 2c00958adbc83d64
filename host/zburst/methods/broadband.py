"""Spectra from any current that varies, by fitting the cell's relaxations in time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import get_args

import numpy as np

from zburst.arrays import Floats
from zburst.bands import NO_VARIATION, Engine, Waveform
from zburst.core import broadband as core
from zburst.errors import ZburstError
from zburst.methods.conditions import with_conditions
from zburst.methods.design import TOP_OF_CHIP_RATE
from zburst.methods.faults.clipping import noting_clipping
from zburst.methods.faults.edges import lag_warning, proven_lag_s
from zburst.methods.points import (
    LEAD_SIGMA,
    ROUNDING,
    SIGMA_MAX,
    Point,
    check_band,
    check_lead,
    log_bands,
    spectrum_of,
)
from zburst.methods.pulse.found import LONG_LOAD_S, TRAVEL_NOTED, cell_voltage
from zburst.methods.recognition.activity import SWINGS, Stretch, stretches
from zburst.methods.recognition.clock import Steps, possible_steps
from zburst.methods.recognition.waveform import between_rows, keeps_time, unknown_lead
from zburst.methods.sampling import FILTERED_TOP, around, cut_windows, is_filtered, usual_interval
from zburst.record import Record
from zburst.reference import broadband as reference
from zburst.spectrum import MISFIT_LIMIT_NOTE, MISFIT_NOTE, MODEL_NOTE, Spectrum
from zburst.warning_codes import Coded

ROWS_MIN = 80  # The core needs 64, after it has let the cell settle.
WINDOW_S = 1200.0  # A drive moves the state of charge by a few percent in that time.
WINDOW_ROWS_MIN = 1000
SWINGS_TRIED = 3  # A smaller swing than the last of these is ripple, and no excitation.
ALIKE = 1.3  # Stretches whose lengths differ by less are one burst, played again.
LOWEST_CYCLES = 1.5  # in a window. Below that, the response cannot be told from drift.
FASTEST = 1 / 64  # of an interval. An arc that hides between two rows must count in the sigmas.
RESOLVED = 8  # times the fastest time constant: a long log's ladder ends before its sampling does
LEAD_UNKNOWN_MIN = 0.01  # Below this, the two further fits would change no sigma.
ROWS_SURVEYED, RUN_ROWS = 20_000, 32  # for the noise, in runs of neighbours
WHITE_ROWS = 4  # What is over within so many rows averages out, as noise does.
NOISE_MARGIN = 3  # standard errors
EDGE_MISFIT = 0.04  # over the rows a step: what edges leave that a recovered clock has to time
EDGE_TIMING = 0.003  # of an interval: what an edge's shape between its rows is worth
LEAD_MOST = 0.45  # of an interval: an arc that hides in it makes half an interval cost more
COLOURED = 0.5  # of the noise: a misfit that is smaller proves nothing
TIMING_MATTERS = 0.02  # of |Z|
MODEL = "a sum of relaxations fitted in time, without any inductance that the samples do not show"


def estimate_broadband(
    record: Record,
    *,
    window_s: float | None = None,
    step_lead: float | None = None,
    min_frequency_hz: float | None = None,
    max_frequency_hz: float | None = None,
    engine: Engine = "core",
) -> list[Spectrum]:
    """A model's spectrum for each burst of any waveform, or each window of a load that goes on.

    The rows may be slow, uneven and unfiltered. ``window_s`` cuts the whole record into equal
    windows of about that length. ``step_lead`` says that the current moves in steps, and how long
    before the first row that shows one it came, from 0 to 1 intervals. Left out, it is found from
    the steps' clock if that is possible, and otherwise the uncertainties allow for any.
    """
    fit = Fit(step_lead, min_frequency_hz, max_frequency_hz, engine)
    if window_s is not None and not 0 < window_s < math.inf:
        raise ZburstError(f"The window must be a positive number of seconds, not {window_s:g}.")
    if len(record) < ROWS_MIN:
        raise ZburstError(f"It takes {ROWS_MIN} rows, and the record has {len(record)}. Log more.")
    spectra, failures = [], []
    for part in _parts(record, window_s):
        try:
            found = excited_stretches(part)
            spectrum = fit.spectrum(part, _steps(part, found))
            spectra.append(spectrum if found else _noting_travel(spectrum, part))
        except ZburstError as error:
            failures.append(error)
    if not spectra:
        too_few = f"No window has {ROWS_MIN} rows. Give a longer --window, or log faster."
        raise failures[0] if failures else ZburstError(too_few)
    return with_conditions(spectra, record)


def excited_stretches(record: Record) -> list[Stretch]:
    """At the largest swing that finds any, or the one below, which has their small steps too."""
    for n in range(SWINGS_TRIED):
        if found := list(stretches(record, SWINGS[n])):
            return list(stretches(record, SWINGS[n + 1])) or found
    return []


def _parts(record: Record, window_s: float | None) -> Iterator[Record]:
    found = [] if window_s else excited_stretches(record)
    spans = [stretch.span_s for stretch in found]
    if len(found) > 1 and max(spans) < min(ALIKE * min(spans), WINDOW_S):
        yield from (_widened(record, one.turns_s) for one in found)
        return
    if found:
        record = _widened(record, np.concatenate([one.turns_s for one in found]))
    interval_s = usual_interval(record.time_s)
    window_s = window_s or max(WINDOW_S, WINDOW_ROWS_MIN * interval_s)
    window_s = min(window_s, core.ROWS_MAX / 2 * interval_s)
    for rows in cut_windows(record.time_s, window_s, interval_s, ROWS_MIN):
        yield record.between(record.time_s[rows.start], record.time_s[rows.stop - 1])


def _widened(record: Record, turns_s: Floats) -> Record:
    """A chirp's slowest half-cycle lies beyond its outermost turn."""
    before, after = 2 * np.diff(turns_s)[[0, -1]]
    return around(record, turns_s[0], turns_s[-1], before, after)


def _noting_travel(spectrum: Spectrum, record: Record) -> Spectrum:
    """Under a current that seldom turns, a bend of the open-circuit voltage passes for an arc."""
    travel = np.ptp(record.voltage_v) / cell_voltage(record)
    if travel < TRAVEL_NOTED or np.ptp(record.time_s) < LONG_LOAD_S:
        return spectrum
    warning = Coded(
        "large-pulse",
        f"This is a plain charge or discharge, which moves the voltage by {travel:.1%}. The curve "
        "of the open-circuit voltage then passes for impedance, which the uncertainties do not "
        "cover. Use a short pulse, or a current that varies more often.",
    )
    return replace(spectrum, warnings=(*spectrum.warnings, warning))


def _steps(record: Record, found: list[Stretch]) -> Steps | None:
    if not found:
        return None
    whole = Stretch(np.concatenate([stretch.turns_s for stretch in found]))
    return next((s for s in possible_steps(record, whole, None) if keeps_time(record, s)), None)


class Fit:
    """The method's settings, checked once."""

    def __init__(
        self, lead: float | None, low_hz: float | None, high_hz: float | None, engine: Engine
    ) -> None:
        check_lead(lead)
        if engine not in get_args(Engine):
            raise ZburstError(f"The engine is core or numpy, not {engine!r}.")
        self._lead, self._band, self._engine = lead, check_band(low_hz, high_hz), engine

    def spectrum(
        self, record: Record, steps: Steps | None, notes: Mapping[str, str] | None = None
    ) -> Spectrum:
        """Of a whole record. ``steps`` are the current's, if it keeps to a clock."""
        time, voltage = record.time_s, record.voltage_v
        if len(record) < ROWS_MIN:
            raise ZburstError(f"A burst needs {ROWS_MIN} rows. Log faster, or play a longer one.")
        if not (np.ptp(record.current_a) and np.ptp(voltage)):
            raise ZburstError(NO_VARIATION)
        interval_s = usual_interval(time)
        current = between_rows(record, steps, self._lead)
        fastest_s = min(FASTEST * interval_s, current.span_s / ROWS_MIN)
        hertz = self._frequencies(current, interval_s, fastest_s, steps)
        noise_v = _noise(record, current, fastest_s)
        estimate = core.estimate if self._engine == "core" else reference.estimate
        model = estimate(current, time, voltage, hertz, fastest_s, noise_v)

        impedance, timing, lag_s = model.impedance, np.zeros(len(hertz)), proven_lag_s(record)
        warnings = lag_warning(lag_s)
        unknown, interval_ohm = 0.0, abs(impedance) * 2 * np.pi * hertz * interval_s
        if self._lead is None and not is_filtered(record):
            unknown = unknown_lead(record, steps.rate_hz * interval_s if steps else None)
            timing += EDGE_TIMING * interval_ohm * bool(steps)
        for lead in (0, 1) if unknown > LEAD_UNKNOWN_MIN else ():
            stepped = between_rows(record, None, lead)
            other = estimate(stepped, time, voltage, hertz, fastest_s, noise_v)
            off = np.hypot(2 * LEAD_SIGMA * abs(other.impedance - impedance), other.noise_sigma)
            # At worst all of the response is early. A lead that the rows rule out would claim more.
            timing = np.maximum(timing, unknown * np.minimum(off, LEAD_MOST * interval_ohm))
        shown = np.hypot(model.noise_sigma, timing) <= SIGMA_MAX * abs(impedance)
        if (share := (timing / abs(impedance))[shown].max(initial=0)) > TIMING_MATTERS:
            warnings.append(
                Coded(
                    "step-timing",
                    "The rows do not show when between them the current stepped, which is worth "
                    f"{share:.1%} at the top. If you know, give --step-lead: 1 for a row at the "
                    "end of each step, 0 for one at its start.",
                )
            )
        limit = core.MISFIT_LIMIT
        if steps and self._lead is None and unknown < 1:
            limit += EDGE_MISFIT * steps.rate_hz * interval_s
        if model.residual_v > noise_v:  # The current's own noise comes through the cell coloured.
            limit += COLOURED * model.misfit * noise_v / math.sqrt(model.residual_v**2 - noise_v**2)
        if model.misfit > limit:
            or_lead = "" if self._lead is None else " Try without --step-lead, which may be wrong."
            warnings.append(
                Coded(
                    "unexplained-response",
                    f"A linear cell leaves {model.misfit:.1%} of the response unexplained, beyond "
                    "the noise, and the uncertainties allow for that. The cell may be driven too "
                    "hard or be changing, the current sensor may miss a load, or the channels may "
                    f"be out of step (--voltage-delay).{or_lead}",
                )
            )
        # The relaxations can imitate a delay, but no cell explains what that does at the top.
        misfit = math.hypot(model.misfit, 2 * np.pi * hertz[shown].max(initial=0) * lag_s)
        points = map(Point, hertz, model.impedance, np.hypot(model.sigma, timing))
        metadata = {
            **record.metadata,
            "method": "broadband",
            "engine": self._engine,
            MODEL_NOTE: MODEL,
            MISFIT_NOTE: f"{100 * misfit:.3g}",
            MISFIT_LIMIT_NOTE: f"{100 * limit:.3g}",
            "residual_v": f"{model.residual_v:.3g}",
            "start_s": f"{time[0]:.10g}",
            "window_s": f"{current.span_s:.6g}",
            **({"chip_rate_hz": f"{steps.rate_hz:.7g}"} if steps else {}),
            **({} if self._lead is None else {"step_lead": f"{self._lead:g}"}),
            **(notes or {}),
        }
        kept = [point for point, is_shown in zip(points, shown, strict=True) if is_shown]
        return noting_clipping(spectrum_of(kept, metadata, warnings), record)

    def _frequencies(
        self, current: Waveform, interval_s: float, fastest_s: float, steps: Steps | None
    ) -> Floats:
        fastest_s = reference.time_constants(current, fastest_s)[-1]
        low_hz = LOWEST_CYCLES / current.span_s
        high_hz = FILTERED_TOP / max(interval_s, RESOLVED * fastest_s)
        if steps and self._band[1] == math.inf:
            high_hz = min(high_hz, TOP_OF_CHIP_RATE * steps.rate_hz)
        low, high = self._band
        bands = log_bands(max(low_hz, low / ROUNDING), min(high_hz, high * ROUNDING))
        if not bands:
            raise ZburstError(
                f"These rows cover {low_hz:.3g} to {high_hz:.3g} Hz, and none of the band that was "
                "asked for. Leave out --min-frequency and --max-frequency."
            )
        return np.array([math.sqrt(low * high) for low, high in bands])


def _noise(record: Record, current: Waveform, fastest_s: float) -> float:
    """The most that the voltage's white noise can be.

    It is read from the changes between neighbouring rows of a fit's residual, which leaves out
    whatever is slow. That fit has extra terms for the faults that would look white: the current's
    square and cube, and its values in the rows on either side.
    """
    rows = np.flatnonzero(record.time_s > record.time_s[0] + reference.SETTLING * current.span_s)
    stride = math.ceil(len(rows) / ROWS_SURVEYED)
    rows = rows[np.arange(len(rows)) // RUN_ROWS % stride == 0]
    taus_s = reference.time_constants(current, fastest_s)
    amperes = (record.current_a - record.current_a.mean()) / record.current_a.std()
    suspects = [amperes.take(rows + late, mode="clip") for late in (-2, -1, 1, 2)]
    columns = reference.columns(current, record.time_s[rows], taus_s)
    columns = np.column_stack([columns, amperes[rows] ** 2, amperes[rows] ** 3, *suspects])
    columns /= np.linalg.norm(columns, axis=0).clip(1e-300)
    voltage = record.voltage_v[rows] - record.voltage_v[0]
    weights, _, rank, _ = np.linalg.lstsq(columns, voltage, rcond=reference.FLOOR**0.5)
    residual = voltage - columns @ weights
    changes = ((residual[n:] - residual[:-n])[rows[n:] - rows[:-n] == n] for n in (1, WHITE_ROWS))
    variance = max(np.mean(change**2) for change in changes) / 2 * len(rows) / (len(rows) - rank)
    return float(np.sqrt(variance * (1 + NOISE_MARGIN * math.sqrt(2 / len(rows)))))
