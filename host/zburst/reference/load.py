"""A burst with a third channel, the pack's own current sensor, whose gain and delay are learned."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Complexes, Floats
from zburst.bands import Bands, Drift, Quality, Sequence
from zburst.reference.burst import (
    LOW_LINES,
    band_ranges,
    estimate_lines,
    lines_of,
    require_excitation,
)
from zburst.reference.fits import LowFit, power
from zburst.reference.interpolation import excitation
from zburst.reference.load_lines import Group, SensorLines, drop
from zburst.reference.sequences import line_signs
from zburst.sensor import SensorReport

PROOF_SIGMAS = 5
PROBE = 2.0**-5  # a trial moves the gain by this, and the phase by as much at most
LOW_FIT_LINES = 8  # that the low fit's own coefficients use up
CROOKEDNESS = 2.0**-20  # the square of what two dithered converters distort of a load


@dataclass(frozen=True)
class Belief:
    value: float
    precision: float  # one over the variance


NOMINAL_GAIN, NOMINAL_DELAY = Belief(1.0, 0.2**-2), Belief(0.0, 20.0**-2)


def _excess(gain: complex) -> float:
    """How far a gain, or its inverse, lies outside 2/3 to 3/2 in size."""
    return abs(gain) - min(max(abs(gain), 2 / 3), 3 / 2)


def _is_proven(distance: float, precision: float) -> bool:
    return distance**2 * precision > PROOF_SIGMAS**2


class SensorFit:
    """The gain and the delay that give the cell one impedance for the excitation and the load.

    ``played`` is the mean square of the excitation on every line, as if all were excited.
    """

    def __init__(self, lines: SensorLines, excited: NDArray[np.bool_], played: Floats) -> None:
        self.lines, self._excited, self._played = lines, excited, played
        self._count = int(lines.low[-1].k[-1])
        self.gain, self.delay = NOMINAL_GAIN, NOMINAL_DELAY
        self.learned, self.disagreed = False, lines.echoes
        self.leftover = 0.0  # of the low fit, if it was tried with the load and took it
        if not lines.echoes:
            self._learn_from_high_lines()
            if any(group.weight for group in lines.low) and self._count >= 2 * LOW_FIT_LINES:
                self._learn_from_low_lines()
        if self.disagreed and not self.learned:
            drop(lines.groups)
            self.gain, self.delay = NOMINAL_GAIN, NOMINAL_DELAY
        if not self.learned:
            drop([group for group in lines.high if group.can_regress])
        for group in self._witnesses():  # Its ratio now tells how much of its haze was real.
            miss = self._aligned(group).real * self.gain.value - 1
            unreal = miss * group.haze * group.size_precision
            group.weight = min(max(group.weight + unreal * (1 - group.weight), 0), 1)

    def _witnesses(self) -> list[Group]:
        return [group for group in self.lines.high if group.weight and group.variance]

    def _radians(self, group: Group) -> float:
        return float(self.lines.radians[self.lines.centroid(group)])

    def _aligned(self, group: Group) -> complex:
        return complex(group.ratio * np.exp(-1j * self._radians(group) * self.delay.value))

    def _pool(self) -> Belief:
        """One over the gain. Groups that scatter more than they should make it less precise."""
        if not (groups := self._witnesses()):
            return Belief(0.0, 0.0)
        ratios = np.array([self._aligned(group).real for group in groups])
        precisions = np.array([group.size_precision for group in groups])
        mean = float(np.average(ratios, weights=precisions))
        return Belief(mean, precisions.sum() / max(np.mean((ratios - mean) ** 2 * precisions), 1))

    def _improve_delay(self, sign: int) -> None:
        """A Gauss-Newton step on the groups' phases."""
        precision = NOMINAL_DELAY.precision
        pull = -precision * self.delay.value
        for group in self._witnesses():
            pull += sign * self._radians(group) * self._aligned(group).imag / group.variance
            precision += self._radians(group) ** 2 / group.variance
        self.delay = Belief(self.delay.value + pull / precision, precision)

    def _learn_from_high_lines(self) -> None:
        for group in self.lines.high:
            if group.weight and group.straight is None and group.can_regress:
                self.lines.measure_ratio(group)
            if group.variance and _is_proven(_excess(group.ratio), group.size_precision):
                group.weight, self.disagreed = 0.0, True
        sign = -1 if self._pool().value < 0 else 1
        for _ in range(6):
            self._improve_delay(sign)
        inverse = self._pool()
        if _excess(inverse.value) == 0 and _is_proven(inverse.value, inverse.precision):
            self.gain = Belief(1 / inverse.value, inverse.precision * inverse.value**4)
            self.learned = True
            return
        if _is_proven(_excess(inverse.value), inverse.precision):
            drop(self.lines.high)
            self.disagreed = True
        self.delay = NOMINAL_DELAY

    def low_fit(self, gain: float, delay: float, noise: float) -> LowFit:
        current = self.lines.own + self.lines.load(gain, delay)
        return LowFit(self.lines.voltage, current, self._count, noise, not self._excited[2])

    def _descend(
        self, belief: Belief, prior: Belief, probe: float, leftovers: list[float]
    ) -> tuple[Belief, bool]:
        """A Newton step, from the leftovers below, at and above a value. Did it hardly matter?"""
        lines = self._count - LOW_FIT_LINES
        below, at, above = lines * np.array(leftovers) / leftovers[1]  # minus the log-likelihood
        precision = max(below - 2 * at + above, 0) / probe**2 + prior.precision
        pull = (below - above) / (2 * probe) + prior.precision * (prior.value - belief.value)
        step = pull / precision
        settled = abs(step) < 2 * probe and step**2 * precision < lines / 4
        return Belief(belief.value + min(max(step, -8 * probe), 8 * probe), precision), settled

    def _search(self, noise: float) -> float:
        """Returns the leftover at the last point tried."""
        gain_prior, delay_prior = self.gain, self.delay
        radians = float(self.lines.radians[self._count])
        delay_probe = PROBE / radians
        for _ in range(6):
            gain, delay = self.gain.value, self.delay.value
            tried = [self.low_fit(gain + n * PROBE, delay, noise).leftover() for n in (-1, 0, 1)]
            self.gain, settled = self._descend(self.gain, gain_prior, PROBE, tried)
            if radians**2 / delay_prior.precision >= 2.0**-18:
                tried[::2] = (
                    self.low_fit(gain, delay + n * delay_probe, noise).leftover() for n in (-1, 1)
                )
                self.delay, too = self._descend(self.delay, delay_prior, delay_probe, tried)
                settled &= too
            noise = tried[1]
            if settled:
                break
        return noise

    def _fit_with_load(self) -> float:
        """Takes the better sign and searches, but undoes a search that learns little."""
        line = self._count - 4 + int(np.argmax(self._excited[self._count - 4 :]))
        guess = abs(self.lines.voltage[line]) ** 2 * 2.0**-13
        first = self.low_fit(self.gain.value, self.delay.value, guess).leftover()
        if not self.learned:
            backwards = self.low_fit(-self.gain.value, self.delay.value, guess).leftover()
            if 2 * backwards < first:
                self.gain, first = replace(self.gain, value=-self.gain.value), backwards
        gain, delay = self.gain, self.delay
        leftover = self._search(first)
        if self.gain.precision - gain.precision > PROBE**-2:
            return leftover
        self.gain, self.delay = gain, delay
        return self.low_fit(gain.value, delay.value, leftover).leftover()

    def load(self) -> Complexes:
        return self.lines.load(self.gain.value, self.delay.value)

    def low_load_power(self) -> float:
        return power(self.load()[1 : self._count + 1]) / self._count

    def _learn_from_low_lines(self) -> None:
        gain, delay, count = self.gain, self.delay, self._count
        loaded = self._fit_with_load()
        plain = self.low_fit(np.inf, 0, loaded)
        unloaded = plain.leftover()
        ohms = abs(plain.band(range(count // 2, count + 1), 3 * count / 4).impedance)
        # A wrong load explains a little of any voltage. The right one explains nearly all, or
        # leaves little beside the response to the excitation.
        explains = 16 * loaded < unloaded
        clean = 64 * loaded < ohms**2 * self._played[3 * count // 4]
        helps = loaded < 3 / 4 * unloaded
        if helps and (explains or clean or self.learned) and _excess(self.gain.value) == 0:
            gained = self.gain.precision - gain.precision
            kept = gained / (1 + gained * (loaded / (unloaded - loaded)) ** 2)
            self.gain = replace(self.gain, precision=gain.precision + kept)
            self.learned |= explains or _is_proven(self.gain.value, kept)
            self.leftover = loaded
            return
        expected = unloaded + ohms**2 * (self.lines.noise + CROOKEDNESS * self.low_load_power())
        self.gain, self.delay = gain, delay
        drop(self.lines.low)
        if explains or loaded > 8 * expected:
            self.disagreed, self.learned = True, False

    def shares(self, ranges: list[range]) -> Floats:
        """Each band's relative error over the relative error of the load."""
        load, shares = self.load(), []
        gain, delay = self.gain.value, self.delay.value
        gains = (gain, gain * (1 + PROBE)) if self.leftover else ()
        fits = [self.low_fit(g, delay, self.leftover) for g in gains]
        for lines in ranges:
            k = lines.start + np.flatnonzero(self._excited[lines.start : lines.stop])
            if fits and lines[-1] <= self._count:
                at, probed = (fit.band(lines, float(k.mean())).impedance for fit in fits)
                shares.append(abs(probed / at - 1) / PROBE)
            else:
                own = len(k) * self._played[int(k.mean())]
                shares.append(power(load[k]) / (power(load[k]) + own))
        return np.array(shares)


def _review(quality: Quality, fit: SensorFit, line: float) -> tuple[Quality, bool]:
    """The quality less what the sensor accounts for, and whether a load is still unseen."""
    seen = fit.low_load_power() / line
    excused = 4 * fit.lines.noise / line + CROOKEDNESS * seen
    even, odd = (max(x**2 - excused, 0) for x in (quality.even_distortion, quality.odd_distortion))
    unseen = min(even, odd) > max(4 * quality.noise**2, 0.01**2, seen * 2.0**-12)
    return replace(quality, even_distortion=even**0.5, odd_distortion=odd**0.5), bool(unseen)


def estimate(
    voltage: Floats,
    current: Floats,
    sensor: Floats,
    sensor_step: float,
    sequence: Sequence,
    prime: int,
    samples_per_chip: int,
    periods: int,
    drift: Drift,
    tone_lines: range = range(0),
) -> tuple[Bands, SensorReport]:
    """The reference's answer for the voltage, the board's own current and the pack's sensor.

    ``sensor`` is in nominal amperes, and ``sensor_step`` is one of its codes.
    """
    signs = line_signs(sequence, prime)
    v, own, _ = three = np.array(
        [lines_of(x, periods, len(signs)) for x in (voltage, current, sensor)]
    )
    require_excitation(v, own, signs)
    period = len(voltage) // periods
    ranges = band_ranges(signs)
    low_lines = max(r[-1] for r in ranges if r[-1] <= LOW_LINES)
    of_one_code = sensor_step**2 / period / max(periods - 1, 1)
    played: Floats = (
        np.abs(excitation(own, signs, period // samples_per_chip, samples_per_chip)) ** 2
    )
    lines = SensorLines(three, signs, low_lines, period, of_one_code)
    fit = SensorFit(lines, signs != 0, played)

    mattered = any(group.weight for group in lines.groups)
    both = np.array([v, own + fit.load()])
    settings = (sequence, prime, samples_per_chip, periods, drift, tone_lines)
    bands = estimate_lines(both, *settings, own if mattered else None)
    quality, unseen = _review(bands.quality, fit, played[min(100, low_lines)])
    report = SensorReport(
        mattered,
        bool(fit.disagreed or unseen),
        fit.gain.value,
        fit.gain.precision**-0.5 if fit.learned else 1.0,
        fit.delay.value,
        fit.delay.precision**-0.5,
    )
    if not mattered:
        return bands, report
    if drift == "auto" and not report.disagreed:
        quality = replace(quality, load=0.0)
    doubt = np.hypot(
        report.gain_sigma / report.gain, 2 * np.pi * bands.line / period * report.delay_sigma
    )
    exposed = abs(bands.impedance) * fit.shares(ranges)[-len(doubt) :]
    return replace(bands, sigma=np.hypot(bands.sigma, doubt * exposed), quality=quality), report
