"""Circuit elements, with the names, parameters and formulas that impedance.py gives them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from zburst.arrays import Complexes, Floats

# An impedance, and its derivative by each exponent and by the logarithm of each other parameter.
Response = tuple[Complexes, list[Complexes]]
EXPONENT = ""  # The unit of a parameter between 0 and 1.


@dataclass(frozen=True)
class Kind:
    """``sized(r, omega, alpha)`` gives parameters with which |Z| is about r at omega."""

    units: tuple[str, ...]
    respond: Callable[..., Response]
    sized: Callable[[Floats, Floats, Floats], Sequence[Floats]]


def _resistor(s: Complexes, r: Floats) -> Response:
    z = r * np.ones_like(s)
    return z, [z]


def _capacitor(s: Complexes, c: Floats) -> Response:
    z = (1 / c) * (1 / s)
    return z, [-z]


def _inductor(s: Complexes, inductance: Floats) -> Response:
    z = s * inductance
    return z, [z]


def _warburg(s: Complexes, a: Floats) -> Response:
    """A (1 - j) / sqrt(omega)"""
    z = np.asarray(a * np.sqrt(2 / s), dtype=np.complex128)
    return z, [z]


def _power(s: Complexes, alpha: Floats) -> Complexes:
    """s^alpha for s = j omega, several times faster than a complex power."""
    return np.asarray(np.exp(alpha * np.log(s.imag)) * np.exp(0.5j * np.pi * alpha))


def _constant_phase(s: Complexes, q: Floats, alpha: Floats) -> Response:
    """1 / (Q s^alpha)"""
    z = _power(s, -alpha) * (1 / q)
    return z, [-z, -np.log(s) * z]


def _lossy_inductor(s: Complexes, inductance: Floats, alpha: Floats) -> Response:
    """(L s)^alpha"""
    z = _power(s, alpha) * inductance**alpha
    return z, [alpha * z, (np.log(s) + np.log(inductance)) * z]


def _open_warburg(s: Complexes, r: Floats, tau: Floats) -> Response:
    """R coth(x) / x with x = sqrt(s tau): diffusion up to a wall."""
    x = np.sqrt(s) * np.sqrt(tau)
    coth = 1 / np.tanh(x)
    z = r * coth / x
    return z, [z, (r * (1 - coth**2) - z) / 2]


def _short_warburg(s: Complexes, r: Floats, tau: Floats) -> Response:
    """R tanh(x) / x with x = sqrt(s tau): diffusion into a reservoir."""
    x = np.sqrt(s) * np.sqrt(tau)
    tanh = np.tanh(x)
    z = r * tanh / x
    return z, [z, (r * (1 - tanh**2) - z) / 2]


def _relaxation(s: Complexes, r: Floats, tau: Floats) -> Response:
    """R / (1 + s tau)"""
    z = r / (1 + s * tau)
    return z, [z, z * (z / r - 1)]


def _zarc(s: Complexes, r: Floats, tau: Floats, alpha: Floats) -> Response:
    """R / (1 + (s tau)^alpha)"""
    z = r / (1 + _power(s, alpha) * tau**alpha)
    slope = z * (z / r - 1)
    return z, [z, alpha * slope, (np.log(s) + np.log(tau)) * slope]


KINDS = {
    "R": Kind(("Ω",), _resistor, lambda r, w, a: [r]),
    "C": Kind(("F",), _capacitor, lambda r, w, a: [1 / (r * w)]),
    "L": Kind(("H",), _inductor, lambda r, w, a: [r / w]),
    "CPE": Kind(("s^α/Ω", EXPONENT), _constant_phase, lambda r, w, a: [1 / (r * w**a), a]),
    "W": Kind(("Ω/√s",), _warburg, lambda r, w, a: [r * np.sqrt(w / 2)]),
    "Wo": Kind(("Ω", "s"), _open_warburg, lambda r, w, a: [r, 1 / w]),
    "Ws": Kind(("Ω", "s"), _short_warburg, lambda r, w, a: [r, 1 / w]),
    "La": Kind(("Ω^(1/α)·s", EXPONENT), _lossy_inductor, lambda r, w, a: [r ** (1 / a) / w, a]),
    "K": Kind(("Ω", "s"), _relaxation, lambda r, w, a: [r, 1 / w]),
    "Zarc": Kind(("Ω", "s", EXPONENT), _zarc, lambda r, w, a: [r, 1 / w, a]),
}
