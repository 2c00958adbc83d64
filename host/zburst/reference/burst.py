"""A burst's bands from one DFT at the full rate: no decimation, no folding, no integers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from zburst.arrays import Complexes, Floats, Integers
from zburst.bands import NO_SIGNAL, Bands, Drift, Quality, Sequence
from zburst.errors import ZburstError
from zburst.reference.fits import RESOLUTION, BandFit, LowFit, fit_high_band, power
from zburst.reference.interpolation import excitation, interpolate
from zburst.reference.sequences import line_signs
from zburst.reference.tones import take_out_tones

LOW_LINES = 110
SYSTEMATIC = 2.0**-27  # a variance, relative to |Z|², for aliases and rounding


def lines_of(signal: Floats, periods: int, count: int) -> Complexes:
    """Lines 0 to ``count - 1``. Of several periods, the first is dropped (section IV)."""
    period = signal.reshape(periods, -1)[min(1, periods - 1) :].mean(axis=0)
    return np.fft.rfft(period - period[0], norm="forward")[:count]


def band_ranges(signs: Integers) -> list[range]:
    top = len(signs) - 1
    edges = np.floor(top / 10 ** (np.arange(40, -1, -1) / 10)).astype(int) + 1
    return [range(start, stop) for start, stop in pairwise(edges) if signs[start:stop].any()]


def _undo_curvature(centres: Floats, fits: list[BandFit]) -> list[BandFit]:
    """A mean over a band exceeds the value at its centre by the spread times half of Z''."""
    if len(fits) < 3:
        return fits
    slopes = np.diff([fit.impedance for fit in fits]) / np.diff(centres)
    bends = np.diff(slopes) / (centres[2:] - centres[:-2])
    # An end has its neighbour's bend on a logarithmic scale.
    bends = np.pad(bends * centres[1:-1] ** 2, 1, mode="edge") / centres**2
    return [
        replace(fit, impedance=fit.impedance - bend * fit.spread)
        for fit, bend in zip(fits, bends, strict=True)
    ]


def _add_neighbours_variance(centres: Floats, fits: list[BandFit]) -> list[BandFit]:
    """Undoing the curvature is linear in the impedances, so each passes on a share of its error."""
    shares = np.zeros(len(fits))
    for source, unit in zip(fits, np.eye(len(fits)), strict=True):
        alone = [replace(fit, impedance=z) for fit, z in zip(fits, unit, strict=True)]
        gains = np.array([fit.impedance for fit in _undo_curvature(centres, alone)])
        shares += (1 - unit) * abs(gains) ** 2 * source.variance
    return [replace(f, variance=f.variance + s) for f, s in zip(fits, shares, strict=True)]


def _fit(
    voltage: Complexes,
    current: Complexes,
    i_tilde: Complexes,
    ranges: list[range],
    excited: list[Integers],
    has_gaps: bool,
) -> tuple[list[BandFit], LowFit, float]:
    """Every band, the fit of the low ones, and the mean square of the noise far above them."""
    low = sum(lines[-1] <= LOW_LINES for lines in ranges)
    count = ranges[low - 1][-1]
    high = [fit_high_band(voltage, current, i_tilde, k) for k in excited[low:]]
    if high:
        noises = [noise for _, noise in high]
        near, floor = float(np.mean(noises[:3])), float(np.mean(noises[len(noises) // 2 :]))
    else:  # A short sequence: iterate on the low fit's own residuals.
        line = abs(voltage[excited[-1][0]]) ** 2
        near = line * 2.0**-20
        for _ in range(2):
            near = LowFit(voltage, current, count, near, has_gaps).leftover() + RESOLUTION * line
        floor = near
    ladder = LowFit(voltage, current, count, near, has_gaps)
    fits = [ladder.band(ranges[n], float(excited[n].mean())) for n in range(low)]
    return fits + [fit for fit, _ in high], ladder, floor


def require_excitation(voltage: Complexes, current: Complexes, signs: Integers) -> None:
    """Neighbouring lines of the current must have the product of their signs."""
    top = len(signs) - 1
    k = np.flatnonzero(signs)
    k = k[(k >= top // 2) & (k <= top // 2 + 300)]
    unsigned = signs[k] * current[k]
    if 3 * np.vdot(unsigned[:-1], unsigned[1:]).real <= power(unsigned[1:]) or not voltage.any():
        raise ZburstError(NO_SIGNAL)


def estimate(
    voltage: Floats,
    current: Floats,
    sequence: Sequence,
    prime: int,
    samples_per_chip: int,
    periods: int,
    drift: Drift,
    tone_lines: range = range(0),
) -> Bands:
    """The reference's answer for whole periods in volts and amperes.

    Tones are looked for among ``tone_lines``.
    """
    signs = line_signs(sequence, prime)
    both = np.array([lines_of(signal, periods, len(signs)) for signal in (voltage, current)])
    return estimate_lines(both, sequence, prime, samples_per_chip, periods, drift, tone_lines)


def estimate_lines(
    both: Complexes,
    sequence: Sequence,
    prime: int,
    samples_per_chip: int,
    periods: int,
    drift: Drift,
    tone_lines: range,
    own: Complexes | None = None,
) -> Bands:
    """The same for lines of voltage and current. ``own`` is the current less a pack's load."""
    signs = line_signs(sequence, prime)
    k = np.arange(len(signs))
    known = k[(signs != 0) | ((k <= LOW_LINES) & (k % prime != 0))]
    (v, i), tones = take_out_tones(both, signs, known, tone_lines, max(periods - 1, 1))
    excited_by = i if own is None else own
    require_excitation(v, excited_by, signs)
    ranges = band_ranges(signs)
    excited = [np.flatnonzero(signs[r.start : r.stop]) + r.start for r in ranges]
    centres = np.array([k.mean() for k in excited])
    i_tilde = excitation(
        excited_by, signs, prime * (6 if sequence == "dst" else 1), samples_per_chip
    )
    fits, ladder, noise = _fit(v, i, i_tilde, ranges, excited, sequence == "dst")
    fits = _add_neighbours_variance(centres, _undo_curvature(centres, fits))

    last, highest_low = max((r[-1], n) for n, r in enumerate(ranges) if r[-1] <= LOW_LINES)
    amperes = abs(i_tilde[min(100, last)])
    volts = amperes * abs(fits[highest_low].impedance)
    quality = Quality(0.0, 0.0, np.sqrt(noise) / volts, 0.0)
    if sequence == "dst":
        even, odd = (
            np.sqrt(max(ladder.leftover(lines) - noise, 0)) / volts
            for lines in (slice(1, None, 2), slice(2, None, 6))
        )
        load = np.sqrt(power(i[2 : last + 1 : 2]) / (last // 2)) / amperes
        quality = Quality(even, odd, quality.noise, load)

    if drift != "auto" or (sequence == "qrt" and own is None):
        by_line = (
            v / np.where(signs, i, 1) if drift == "none" else interpolate(v, i, signs, i_tilde)
        )
        centres, fits = _average(by_line, excited, fits)
    impedance = np.array([fit.impedance for fit in fits])
    variance = np.array([fit.variance for fit in fits]) + SYSTEMATIC * abs(impedance) ** 2
    return Bands(centres, impedance, np.sqrt(variance), quality, tones)


def _average(
    by_line: Complexes, excited: list[Integers], fitted: list[BandFit]
) -> tuple[Floats, list[BandFit]]:
    """Band means of the paper's estimates. Their distance from the fit joins its variance."""
    kept = [k for k in excited if not np.isnan(by_line[k[0]])]
    centres = np.array([k.mean() for k in kept])
    means = _undo_curvature(centres, [BandFit(by_line[k].mean(), 0, float(k.var())) for k in kept])
    return centres, [
        replace(mean, variance=fit.variance + abs(mean.impedance - fit.impedance) ** 2)
        for mean, fit in zip(means, fitted[-len(kept) :], strict=True)
    ]
