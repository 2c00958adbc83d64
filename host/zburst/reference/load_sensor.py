"""What the cell's voltage shows of the pack's sensor: its gain, its delay and its shape."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Complexes, Floats
from zburst.reference.fits import LowFit, power
from zburst.reference.load_lines import Group, SensorLines, drop
from zburst.sensor import advance, slopes

PROOF_SIGMAS = 5
PROBE = 2.0**-5  # a trial moves the top line by this; twice for the delay, which goes far
LOW_FIT_LINES = 8  # that the low fit's own coefficients use up
NONLINEARITY = 2.0**-20  # the square of what two dithered converters distort of a load


@dataclass(frozen=True)
class Gaussian:
    value: float
    precision: float  # one over the variance

    def inverted(self) -> "Gaussian":
        return Gaussian(1 / self.value, self.precision * self.value**4)

    def discounted(self, before: "Gaussian", variance: float) -> "Gaussian":
        """With a variance added to what it has gained on an earlier one."""
        gained = self.precision - before.precision
        return Gaussian(self.value, before.precision + gained / (1 + gained * variance))


GAIN, DELAY, SHAPE = range(3)
# The delay is within half the lag of a slow Hall sensor, and a pure delay is two sigmas from a lag.
NOMINAL = Gaussian(1.0, 0.2**-2), Gaussian(0.0, 75.0**-2), Gaussian(1.0, 0.5**-2)
ROUNDS_TO_GO = 2  # like its last, for a search that has not settled
KNOWN = 2.0**-18  # a variance of the top line, (0.2 %)², that needs no trials
FIT_STEPS = 8  # enough from a quarter of a turn away


def _excess(gain: complex) -> float:
    """How far a gain, or its inverse, lies outside 2/3 to 3/2 in size."""
    return abs(gain) - min(max(abs(gain), 2 / 3), 3 / 2)


def _is_proven(distance: float, precision: float) -> bool:
    return distance**2 * precision > PROOF_SIGMAS**2


class SensorFit:
    """The gain, delay and shape that give the cell one impedance for the excitation and the load.

    ``played`` is the mean square of the excitation on every line, as if all were excited.
    """

    def __init__(self, lines: SensorLines, excited: NDArray[np.bool_], played: Floats) -> None:
        self.lines, self._excited, self._played = lines, excited, played
        self._count = int(lines.low[-1].k[-1])
        self.sensor = list(NOMINAL)
        self.learned, self.disagreed = False, lines.echoes
        self.leftover = 0.0  # of the low fit, if it was tried with the load and took it
        if not lines.echoes:
            self._learn_from_high_lines()
            if any(group.weight for group in lines.low) and self._count >= 2 * LOW_FIT_LINES:
                self._learn_from_low_lines()
        if self.disagreed and not self.learned:
            drop(lines.groups)
            self.sensor = list(NOMINAL)
        if not self.learned:
            drop([group for group in lines.high if group.can_regress])
        # A group's ratio now tells how much of its noise was real.
        for group in self._groups_with_ratio():
            miss = self._aligned(group).real * self.gain.value - 1
            unreal = miss * group.noise_ratio * self._precisions(group)[0]
            group.weight = min(max(group.weight + unreal * (1 - group.weight), 0), 1)

    def _groups_with_ratio(self) -> list[Group]:
        return [group for group in self.lines.high if group.weight and group.variance]

    @property
    def gain(self) -> Gaussian:
        return self.sensor[GAIN]

    def _values(self) -> list[float]:
        return [estimate.value for estimate in self.sensor]

    def _slopes(self, line: int) -> Complexes:
        return np.array([1, *slopes(self.lines.radians[line], *self._values()[DELAY:])])

    def _advance(self, group: Group) -> complex:
        radians = self.lines.radians[self.lines.centroid(group)]
        return complex(advance(radians, *self._values()[DELAY:]))

    def _aligned(self, group: Group) -> complex:
        return group.ratio / self._advance(group)

    def _precisions(self, group: Group) -> tuple[float, float]:
        """Of that one's parts. The noise is only a bound, so all of its bias is uncertain."""
        variance = group.variance / abs(self._advance(group)) ** 2
        return 1 / (variance + group.noise_ratio**2), 1 / variance

    def _pool(self) -> Gaussian:
        """One over the gain. Groups that scatter more than they should make it less precise."""
        if not (groups := self._groups_with_ratio()):
            return Gaussian(0.0, 0.0)
        ratios = np.array([self._aligned(group).real for group in groups])
        precisions = np.array([self._precisions(group)[0] for group in groups])
        mean = float(np.average(ratios, weights=precisions))
        return Gaussian(mean, precisions.sum() / max(np.mean((ratios - mean) ** 2 * precisions), 1))

    def _improve(self, priors: list[Gaussian]) -> None:
        """A Gauss-Newton step on the groups' ratios, with the gain's inverse in its place."""
        values, groups = np.array(self._values()), self._groups_with_ratio()
        normal = np.zeros((4, 4))  # The last row and column are the miss's.
        for group in groups:
            moves = values[GAIN] * self._slopes(self.lines.centroid(group))[DELAY:]
            terms = np.array([1, *moves, self._aligned(group) - values[GAIN]])
            parts = np.array([terms.real, terms.imag])
            normal += parts.T * self._precisions(group) @ parts
        scatter = max(normal[3, 3] / max(2 * len(groups), 1), 1)
        least = np.array([prior.precision for prior in priors])
        matrix = normal[:3, :3] + np.diag(least)
        pull = normal[:3, 3] + least * (np.array([prior.value for prior in priors]) - values)
        covariance = np.linalg.inv(matrix)
        step = np.clip(covariance[SHAPE] @ pull, -values[SHAPE], 1 - values[SHAPE])
        values += [*np.linalg.solve(matrix[:2, :2], pull[:2] - matrix[:2, SHAPE] * step), step]
        precisions = np.maximum(1 / (scatter * np.diag(covariance)), least)
        self.sensor = list(map(Gaussian, values.tolist(), precisions.tolist()))

    def _fit_groups(self) -> None:
        """Takes what is estimated so far as the priors."""
        self.sensor[GAIN] = self.gain.inverted()
        priors = list(self.sensor)
        for _ in range(FIT_STEPS):
            self._improve(priors)
        self.sensor[GAIN] = self.gain.inverted()

    def _fit_groups_afresh(self) -> None:
        self.sensor = list(NOMINAL)
        self.sensor[GAIN] = replace(self.gain, value=-1 if self._pool().value < 0 else 1)
        self._fit_groups()

    def _deny_groups(self, too_large: bool) -> bool:
        """Drops the groups whose ratio is too small, or too large as well. Were there any?"""
        denied = False
        for group in self._groups_with_ratio():
            excess = _excess(self._aligned(group))
            if (too_large or excess < 0) and _is_proven(excess, self._precisions(group)[0]):
                group.weight, self.disagreed, denied = 0.0, True, True
        return denied

    def _learn_from_high_lines(self) -> None:
        for group in self.lines.high:
            if group.weight and group.straight is None and group.can_regress:
                self.lines.measure_ratio(group)
        self._deny_groups(too_large=False)  # A large ratio may yet turn out to be the lag's.
        self._fit_groups_afresh()
        if self._deny_groups(too_large=True):
            self._fit_groups_afresh()
        inverse = self._pool()
        if _excess(inverse.value) == 0 and _is_proven(inverse.value, inverse.precision):
            pooled = inverse.inverted()  # It has no prior, but takes the other traits as known.
            self.sensor[GAIN] = Gaussian(pooled.value, min(pooled.precision, self.gain.precision))
            self.learned = True
            return
        if _is_proven(_excess(inverse.value), inverse.precision):
            drop(self.lines.high)
            self.disagreed = True
        self.sensor = list(NOMINAL)

    def low_fit(self, noise: float, gain: float | None = None) -> LowFit:
        values = self._values()
        current = self.lines.own + self.lines.load(gain or values[GAIN], *values[DELAY:])
        return LowFit(self.lines.voltage, current, self._count, noise, not self._excited[2])

    def _tie(self) -> float:
        """Above a lag's corner only lag / gain shows, so the delay moves so much with the gain."""
        gain, delay, shape = self._values()
        return delay * shape / gain

    def _move(self, start: list[Gaussian], trait: int, step: float, tie: float) -> None:
        self.sensor = list(start)
        for moved, by in ((trait, step), (DELAY, tie * step)):
            self.sensor[moved] = replace(self.sensor[moved], value=self.sensor[moved].value + by)

    def _descend(
        self, trait: int, priors: list[Gaussian], probe: float, noise: float
    ) -> tuple[float, bool]:
        """A Newton step. Gives the leftover before it, and whether it hardly mattered."""
        start, tie, tried = list(self.sensor), self._tie() * (trait == GAIN), []
        for n in (-1, 0, 1):
            self._move(start, trait, n * probe, tie)
            tried.append(self.low_fit(noise).leftover())
        lines, prior, value = self._count - LOW_FIT_LINES, priors[trait], start[trait].value
        below, at, above = lines * np.array(tried) / tried[1]  # minus the log-likelihood
        precision = max(below - 2 * at + above, 0) / probe**2 + prior.precision
        pull = (below - above) / (2 * probe) + prior.precision * (prior.value - value)
        step = pull / precision
        start[trait] = Gaussian(value, precision)
        self._move(start, trait, min(max(step, -8 * probe), 8 * probe), tie)
        return tried[1], bool(abs(step) < 2 * probe and step**2 * precision < lines / 4)

    def _takes_pure_delay(self, noise: float) -> bool:
        """The gain can stand in for the shape here, so it gets only this trial, and no surer."""
        shape = self.sensor[SHAPE]
        if not shape.value or abs(self._slopes(self._count)[SHAPE]) ** 2 < KNOWN * shape.precision:
            return False
        lagging = self.low_fit(noise).leftover()
        self.sensor[SHAPE] = replace(shape, value=0.0)
        fall = 1 - self.low_fit(noise).leftover() / lagging
        if 2 * (self._count - LOW_FIT_LINES) * fall > shape.value**2 * shape.precision:
            return True
        self.sensor[SHAPE] = shape
        return False

    def _search(self, noise: float) -> float:
        """Returns the leftover at the last point tried."""
        priors = list(self.sensor)
        for _ in range(6):
            last = self._values()
            noise, settled = self._descend(GAIN, priors, PROBE, noise)
            reach = abs(self._slopes(self._count)[DELAY])
            if reach**2 / priors[DELAY].precision >= KNOWN:
                noise, too = self._descend(DELAY, priors, 2 * PROBE / reach, noise)
                settled &= too
            if settled := settled and not self._takes_pure_delay(noise):
                break
        for trait in (GAIN, DELAY):
            to_go = 0 if settled else ROUNDS_TO_GO * (self.sensor[trait].value - last[trait])
            self.sensor[trait] = self.sensor[trait].discounted(priors[trait], to_go**2)
        return noise

    def _fit_with_load(self) -> float:
        """Takes the better sign and searches, but undoes a search that learns little."""
        line = self._count - 4 + int(np.argmax(self._excited[self._count - 4 :]))
        guess = abs(self.lines.voltage[line]) ** 2 * 2.0**-13
        first = self.low_fit(guess).leftover()
        if not self.learned:
            backwards = self.low_fit(guess, -self.gain.value).leftover()
            if 2 * backwards < first:
                self.sensor[GAIN], first = replace(self.gain, value=-self.gain.value), backwards
        before = list(self.sensor)
        leftover = self._search(first)
        if self.gain.precision - before[GAIN].precision > PROBE**-2:
            return leftover
        self.sensor = before
        return self.low_fit(leftover).leftover()

    def load(self) -> Complexes:
        return self.lines.load(*self._values())

    def _telling_group(self) -> Group:
        """Where the low lines say most. The drift's terms take more of a line the lower it is."""
        lines = self.lines
        return max(
            lines.low, key=lambda g: power(lines.remainder[g.k]) * g.weight * lines.centroid(g)
        )

    def _variance_of_ends(self, group: Group) -> float:
        """After a jump near either end, the lines are mostly one constant. A slow sensor misses
        another, so it then reads wrong by up to a quarter of its phase. This is the square."""
        lines = self.lines.remainder[group.k]
        if len(lines) < 2 * LOW_FIT_LINES or 4 * abs(lines.mean()) ** 2 < power(lines) / len(lines):
            return 0.0
        return (
            float(self.lines.radians[self.lines.centroid(group)] * self.sensor[DELAY].value / 4)
            ** 2
        )

    def _reconcile(self) -> None:
        """The high groups' ratios hold the traits together, so they follow one that has moved."""
        before = list(self.sensor)
        self.sensor[SHAPE] = replace(before[SHAPE], precision=NOMINAL[SHAPE].precision)
        self._fit_groups()
        for trait in (GAIN, DELAY):  # The ratios were in these precisions already.
            self.sensor[trait] = replace(self.sensor[trait], precision=before[trait].precision)

    def low_load_power(self) -> float:
        return power(self.load()[1 : self._count + 1]) / self._count

    def _learn_from_low_lines(self) -> None:
        before, count = list(self.sensor), self._count
        loaded = self._fit_with_load()
        plain = self.low_fit(loaded, np.inf)
        unloaded = plain.leftover()
        ohms = abs(plain.band(range(count // 2, count + 1), 3 * count / 4).impedance)
        # A wrong load explains a little of any voltage. The right one explains nearly all, or
        # leaves little beside the response to the excitation.
        explains = 16 * loaded < unloaded
        clean = 64 * loaded < ohms**2 * self._played[3 * count // 4]
        helps = loaded < 3 / 4 * unloaded
        if helps and (explains or clean or self.learned) and _excess(self.gain.value) == 0:
            telling = self._telling_group()
            _, by_delay, by_shape = abs(self._slopes(self.lines.centroid(telling))) ** 2
            of_model, noise_ratio = (
                by_shape / self.sensor[SHAPE].precision,
                loaded / (unloaded - loaded),
            )
            of_model += self._variance_of_ends(telling)
            self.sensor[GAIN] = self.gain.discounted(before[GAIN], of_model + noise_ratio**2)
            of_others = of_model / by_delay + self._tie() ** 2 / self.gain.precision
            self.sensor[DELAY] = self.sensor[DELAY].discounted(before[DELAY], of_others)
            kept = self.gain.precision - before[GAIN].precision
            if self.learned:
                self._reconcile()
            self.learned |= explains or _is_proven(self.gain.value, kept)
            self.leftover = loaded
            return
        expected = unloaded + ohms**2 * (self.lines.noise + NONLINEARITY * self.low_load_power())
        self.sensor = before
        drop(self.lines.low)
        if explains or loaded > 8 * expected:
            self.disagreed, self.learned = True, False

    def shares(self, ranges: list[range]) -> Floats:
        """Each band's relative error over the relative error of the load."""
        load, shares = self.load(), []
        gains = (self.gain.value, self.gain.value * (1 + PROBE)) if self.leftover else ()
        fits = [self.low_fit(self.leftover, gain) for gain in gains]
        for lines in ranges:
            k = lines.start + np.flatnonzero(self._excited[lines.start : lines.stop])
            if fits and lines[-1] <= self._count:
                at, probed = (fit.band(lines, float(k.mean())).impedance for fit in fits)
                shares.append(abs(probed / at - 1) / PROBE)
            else:
                own = len(k) * self._played[int(k.mean())]
                shares.append(power(load[k]) / (power(load[k]) + own))
        return np.array(shares)
