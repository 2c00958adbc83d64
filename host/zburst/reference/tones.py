"""Finding steady tones among a burst's lines, and taking them out of both channels.

A tone at the fractional line k0 leaks into every line as 1 / (k - k0). If its size or frequency
wanders, higher powers of that join in. The excitation's random signs tell these from the response.
"""

from dataclasses import dataclass

import numpy as np

from zburst.arrays import Complexes, Floats, Integers
from zburst.bands import Tone
from zburst.reference.fits import RESOLUTION, power

# The core's tone files give the reason for each of these.
TONES_MAX = 3
LOWEST_LINE = 16
WINDOW = 32
STRETCH_DIVISOR = 12
STRETCH_MAX = 128
APART = 6
NOISE_PEAK = 12
PEAK_SHARE = 5
CURRENT_PEAK = 3
SUSPECTS = 6
SIGNIFICANCE = 200
PROMISE = SIGNIFICANCE / 5
OFFSET_MIN = 1 / 64
MOVES = 3
NEIGHBOURS = 256
REFITS = 2

VOLTAGE, CURRENT = 0, 1


@dataclass(frozen=True)
class _Suspect:
    line: int
    channel: int
    strength: float  # a square of volts


@dataclass(frozen=True, eq=False)
class _Fit:
    suspect: _Suspect
    pole: float
    weights: Complexes  # by channel and shape
    steady: complex  # the a of the a / (k - pole) that is nearest to the tone on the voltage

    def leakage(self, k: Integers) -> Complexes:
        """By channel. The last term is the tone's twin at the negative frequency."""
        far = self.weights[:, 0] * (round(self.pole) - self.pole) + self.weights[:, 1]
        twin = np.outer(far.conj(), 1 / (k + self.pole))
        return np.asarray(self.weights @ _shapes(k, self.pole).T - twin)


def _shapes(k: Integers, pole: float) -> Floats:
    """Mixtures of 1/x, 1/x² and 1/x³ that stay bounded and distinct as the pole nears a line."""
    x, y = k - pole, k - round(pole)
    return np.column_stack([(round(pole) - pole) / x, y / x**2, y / x**3])


def _background(k: Integers, cause: Complexes, degree: int) -> Complexes:
    """A drift and a response to ``cause``, both changing slowly along a nearly logarithmic axis."""
    middle = k[len(k) // 2]
    powers = np.vander((k - middle) / (k + middle), degree + 1, increasing=True)
    return np.hstack([powers[:, :degree] / k[:, None], powers * cause[:, None]])


def _regress(columns: Complexes, values: Complexes) -> tuple[Complexes, Complexes]:
    """The least-squares weights, and the residual."""
    norms = np.linalg.norm(columns, axis=0) + np.finfo(float).tiny
    weights = np.linalg.lstsq(columns / norms, values)[0] / norms
    return weights, values - columns @ weights


def _weigh(
    k: Integers, values: Complexes, cause: Complexes, pole: float
) -> tuple[Complexes, Complexes, float]:
    """The shapes' weights, what the background leaves, and how many noises the shapes explain."""
    background, shapes = _background(k, cause, 2), _shapes(k, pole)
    weights, residual = _regress(np.hstack([background, shapes]), values)
    explained = power(_regress(background, values)[1]) - power(residual)
    noise = np.sort(abs(residual) ** 2)[WINDOW // 2] + RESOLUTION * power(values) / WINDOW
    return weights[-3:], residual + shapes @ weights[-3:], explained / (noise or 1)


def _move(k: Integers, tone: Complexes, pole: float) -> float:
    """The k0 for which tone (k - k0) is most nearly constant, by the lines around the pole."""
    weights = 1 / (4 + (k - pole) ** 2)
    varying = weights * (tone - np.average(tone, weights=weights))
    step = np.vdot(varying, tone * (k - pole)).real / np.vdot(varying, tone).real
    pole += np.clip(step, -APART, APART)
    offset = pole - round(pole)
    return float(round(pole) + np.copysign(max(abs(offset), OFFSET_MIN), offset))


def _locate(k: Integers, values: Complexes, cause: Complexes, line: int) -> float | None:
    """The pole of the tone near that line, if there is one."""
    pole = line + OFFSET_MIN
    for _ in range(MOVES):
        _, tone, significance = _weigh(k, values, cause, pole)
        if significance < PROMISE:
            return None
        pole = _move(k, tone, pole)
    return pole if _weigh(k, values, cause, pole)[2] >= SIGNIFICANCE else None


class _Search:
    def __init__(self, lines: Complexes, signs: Integers, known: Integers, span: range) -> None:
        self.lines, self._signs, self._known, self._span = lines, signs, known, span
        self.fits: list[_Fit] = []

    def tones_near(self, pole: float, lines: int) -> int:
        return sum(abs(pole - fit.pole) < lines for fit in self.fits)

    def _rows(self, index: int, count: int) -> Integers:
        """That many known lines from that index, but no fewer than a window at the top."""
        index = min(index, len(self._known) - WINDOW)
        return self._known[index : index + count]

    def _suspects(self) -> list[_Suspect]:
        """Lines that stand out of their stretch, in the voltage's residual or in the current."""
        suspects, quietest = [], np.inf
        start = self._span.start - APART
        while np.any((self._known >= start) & (self._known < self._span.stop)):
            count = min(max(start // STRETCH_DIVISOR, WINDOW), STRETCH_MAX)
            k = self._rows(int(np.searchsorted(self._known, start)), count)
            voltage, current = self.lines[:, k]
            residual = _regress(_background(k, current, 1), voltage)[1]
            quietest = min(quietest, (power(residual) + RESOLUTION * power(voltage)) / len(k))
            eligible = (k >= start) & [not self.tones_near(line, APART) for line in k]
            squares = eligible * abs(residual) ** 2
            if squares.max() * max(len(k) / NOISE_PEAK, PEAK_SHARE) > power(residual):
                suspects.append(_Suspect(k[squares.argmax()], VOLTAGE, squares.max()))
            squares = eligible * abs(current) ** 2
            if squares.max() * np.count_nonzero(self._signs[k]) > CURRENT_PEAK * power(current):
                peak = squares.argmax()
                suspects.append(_Suspect(k[peak], CURRENT, abs(voltage[peak]) ** 2))
            start = k[-1] + 1
        loud = [suspect for suspect in suspects if suspect.strength > NOISE_PEAK * quietest]
        return sorted(loud, key=lambda suspect: -suspect.strength)[:SUSPECTS]

    def _fit(self, suspect: _Suspect) -> _Fit | None:
        """The current is fitted to the sequence, and the voltage to the current less its tone."""
        index, lowest = np.searchsorted(self._known, [suspect.line, suspect.line // 2])
        k = self._rows(max(index - WINDOW // 2, lowest), WINDOW)
        voltage, current = self.lines[:, k]
        signs = self._signs[k].astype(complex)
        values, cause = (current, signs) if suspect.channel == CURRENT else (voltage, current)
        if (pole := _locate(k, values, cause, suspect.line)) is None:
            return None
        seen, _, significance = _weigh(k, current, signs, pole)
        seen = seen * (significance >= SIGNIFICANCE)
        weights, tone, _ = _weigh(k, voltage, current - _shapes(k, pole) @ seen, pole)
        steady = np.sum(tone / (k - pole)) / np.sum(1 / (k - pole) ** 2)
        return _Fit(suspect, pole, np.array([weights, seen]), steady)

    def _add(self, fit: _Fit, sign: int) -> None:
        self.lines[:, 1:] += sign * fit.leakage(np.arange(1, self.lines.shape[1]))

    def take_out_next(self) -> bool:
        for fit in filter(None, map(self._fit, self._suspects())):
            wanted = self._span.start - 1 <= fit.pole <= self._span.stop
            if wanted and not self.tones_near(fit.pole, APART):
                self._add(fit, -1)
                self.fits.append(fit)
                return True
        return False

    def refit(self) -> None:
        """Each tone that has a neighbour again, now that the neighbour is gone from its window."""
        for n, fit in enumerate(self.fits):
            if self.tones_near(fit.pole, NEIGHBOURS) > 1:
                self._add(fit, 1)
                self.fits[n] = self._fit(fit.suspect) or fit
                self._add(self.fits[n], -1)


def _peak(fit: _Fit, periods: int) -> float:
    """A tone of peak A, averaged over P periods, has |a| = A |sin(π P k0)| / (2 π P)."""
    sine = max(abs(np.sin(np.pi * periods * fit.pole)), np.pi * OFFSET_MIN)
    return float(2 * np.pi * periods * abs(fit.steady) / sine)


def take_out_tones(
    lines: Complexes, signs: Integers, known: Integers, span: range, periods: int
) -> tuple[Complexes, tuple[Tone, ...]]:
    """The rows of voltage and current without the tones in ``span``, and those tones.

    ``known`` are the numbers of the lines to go by, and ``periods`` were averaged to give them.
    """
    span = range(max(span.start, LOWEST_LINE), min(span.stop, len(signs) + APART))
    if not span or np.count_nonzero(known >= LOWEST_LINE // 2) < WINDOW:
        return lines, ()
    search = _Search(lines.copy(), signs, known, span)
    while len(search.fits) < TONES_MAX and search.take_out_next():
        if search.tones_near(search.fits[-1].pole, NEIGHBOURS) > 1:
            for _ in range(REFITS):
                search.refit()
    return search.lines, tuple(Tone(fit.pole, _peak(fit, periods)) for fit in search.fits)
