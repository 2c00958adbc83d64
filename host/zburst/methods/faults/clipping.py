"""Whether a channel of a record saturated, at whatever level.

A flat top alone proves nothing: a pulse's current, a resistor's voltage and a charger's constant
voltage all have one. A channel has clipped if its noise stops at its top, or if it stays there
while the other channel says that it went on. `clipping_fit` judges the second.

A cut in a current that is flat anyway shows only by the first sign: a cell of larger impedance
would give the same record. Two channels that clip together look like a resistor, as does one that
is nearly always on its rails, and as may a pulse that begins just short of the rail.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zburst.arrays import Floats
from zburst.methods.faults.clipping_fit import BELOW_MIN, POINTS, SAMPLES_MIN, Excerpt, Mask
from zburst.methods.sampling import white_noise
from zburst.record import Record
from zburst.spectrum import Spectrum
from zburst.warning_codes import Coded

TOP = 0.03  # of a channel's range counts as its top or bottom,
TOP_NOISES = 8  # or this many deviations of its noise, which hold all the samples of a noisy rail,
TOP_MAX = 0.25  # but no more than this.
SAMPLES_SURVEYED = 5000  # for a channel's noise
FROZEN = 0.6  # of the samples at a rail are followed by the same value; under dither, up to half
ROUGH = 0.4  # of the samples are turning points if there is noise; in white noise, two thirds
PASSES = 5  # samples beyond a level disprove a rail there. Fewer may be spikes or dropouts.
HOLE = 20  # mean intervals: the current may have done anything in one so long
STAYS = 30  # The longest excerpt is as long as this many stays at the top.
# Between the shortest excerpt (0) and the longest (1), in ratio: those around the middle stay.
LENGTHS = (1, 0.5, 0)


def noting_clipping(
    spectrum: Spectrum, record: Record, part: slice = slice(None), log: Record | None = None
) -> Spectrum:
    """The spectrum, with a warning if a channel clipped in this part of its record.

    ``log`` is what the record was cut from.
    """
    time, current, voltage = record.time_s[part], record.current_a[part], record.voltage_v[part]
    if len(time) < 2 * SAMPLES_MIN:  # on a rail, and as many off it
        return spectrum
    # Either channel's clipping makes the other look wrong too, so the surest evidence goes first.
    rings = "voltage_delay_s" in record.metadata
    amperes, volts = (_smoothed(x) if rings else x for x in (current, voltage))
    if rails := where_noise_stops(current):
        name, unit = "current", "A"
    elif rails := where_noise_stops(voltage) or _without_plateaus(
        _where_left_behind(time, volts, amperes), current, voltage, (log or record).voltage_v
    ):
        name, unit = "voltage", "V"
    elif rails := _where_left_behind(time, amperes, volts, is_current=True):
        name, unit = "current", "A"
    else:
        return spectrum
    warning = Coded(
        "clipping",
        f"The {name} seems to have clipped at {' and '.join(f'{x:z.4g} {unit}' for x in rails)}, "
        "so the spectrum may be wrong by much more than its uncertainties. Record again on a wider "
        "range, or with less current.",
    )
    return replace(spectrum, warnings=(warning, *spectrum.warnings))


def _without_plateaus(
    levels: list[float], current: Floats, part: Floats, whole: Floats
) -> list[float]:
    """The voltages that may be rails. The others are the cell's own, like the plateau of LFP.

    No reading goes beyond a rail, anywhere in the whole log. And what a rail cuts off a pulse is
    missing from the jump at its end, which otherwise mirrors the one at its start.
    """
    if not levels:
        return []
    low, high = part.min(), part.max()
    margin = max(TOP * (high - low), TOP_NOISES * white_noise(part[:SAMPLES_SURVEYED]))
    jumps = np.diff(part)[abs(np.diff(current)) > np.ptp(current) / 2]
    if len(jumps) == 2 and abs(jumps.sum()) < TOP * (high - low) < high - low - abs(jumps[0]):
        return []
    return [
        level
        for level in levels
        if np.sum(whole > high + margin if 2 * level > low + high else whole < low - margin)
        < PASSES
    ]


def _smoothed(samples: Floats) -> Floats:
    """A sharp step that was moved by part of a sample rings at half the sampling rate.

    That would hide a rail, or pass for what the other channel missed. This has a double zero
    there, and a cell stays linear if both channels pass through it.
    """
    return np.convolve(np.pad(samples, 1, "edge"), [0.25, 0.5, 0.25], "valid")


def where_noise_stops(samples: Floats) -> list[float]:
    """The extremes that a noisy channel holds exactly. At 0, a cycler has opened its relay."""
    low, high = float(samples.min()), float(samples.max())
    rails = [level for level in (low, high) if level != 0 and _is_frozen(samples == level)]
    return rails if rails and _is_noisy(samples[(low < samples) & (samples < high)]) else []


def _is_frozen(at: Mask) -> bool:
    count = np.count_nonzero(at)
    return bool(count >= SAMPLES_MIN and np.count_nonzero(at[1:] & at[:-1]) > FROZEN * count)


def _is_noisy(samples: Floats) -> bool:
    changes = np.diff(samples[:SAMPLES_SURVEYED])
    return len(changes) > SAMPLES_MIN and bool(np.mean(changes[1:] * changes[:-1] < 0) > ROUGH)


def _where_left_behind(
    time: Floats, own: Floats, other: Floats, is_current: bool = False
) -> list[float]:
    """The levels at which ``own`` stayed while ``other`` went on."""
    low, high = own.min(), own.max()
    noise = white_noise(own[:SAMPLES_SURVEYED])
    depth = min(max(TOP * (high - low), TOP_NOISES * noise), TOP_MAX * (high - low))
    tops = {-1: own < low + depth, 1: own > high - depth}
    stretches = {each for top in tops.values() for each in _stretches(top, other)}
    for first, stop in sorted(stretches):
        part = _unbroken(time, first, stop)
        if part.stop - part.start < BELOW_MIN or time[part.stop - 1] == time[part.start]:
            continue
        excerpt = Excerpt(time[part], own[part], other[part], {s: tops[s][part] for s in tops})
        if rails := excerpt.rails(is_current):
            return rails
    return []


def _unbroken(time: Floats, first: int, stop: int) -> slice:
    """The longest part of a stretch that has no hole."""
    steps = np.diff(time[first:stop])
    holes = first + 1 + np.flatnonzero(steps > HOLE * steps.mean())
    return slice(*max(itertools.pairwise([first, *holes, stop]), key=np.ptp))


def _stretches(top: Mask, other: Floats) -> Iterator[tuple[int, int]]:
    """The first sample and the end of a few excerpts that would show clipping at this top.

    One lies where the other channel went furthest. The others lie around the middle one of the
    samples at the top: a long one shows the slow response, and a short one what that averages away.
    """
    edges = np.flatnonzero(np.diff(top, prepend=False, append=False))
    starts, stays = edges[::2], edges[1::2] - edges[::2]
    if stays.sum() < SAMPLES_MIN:
        return
    middle = starts[np.searchsorted(np.cumsum(stays), stays.sum() / 2)]
    beside = other[starts + stays // 2]
    furthest = starts[np.argmax(abs(beside - other[:: len(other) // POINTS + 1].mean()))]
    longest = min(len(top), STAYS * (stays @ stays) / stays.sum())
    for centre, power in [(furthest, 1), *((middle, power) for power in LENGTHS)]:
        length = POINTS * round(max(longest / POINTS, 1) ** power)
        first = max(0, min(int(centre) - length // 2, len(top) - length))
        yield first, min(first + length, len(top))
