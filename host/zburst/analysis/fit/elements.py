"""Circuit elements, with the names, parameters and formulas that impedance.py gives them.

Every element of impedance.py 1.7.1 is here, and TLMRQ alone is not among them. KINDS names each
one's function, whose arguments after s = j omega are its parameters in the order of their numbers.
All are positive, and an exponent is at most 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zburst.arrays import Complexes, Floats

# An impedance, and its derivative by each exponent and by the logarithm of each other parameter.
Response = tuple[Complexes, list[Complexes]]
EXPONENT = "α"  # Stands for the unit of a parameter between 0 and 1, which has none.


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


def _tanh(x: Complexes) -> Complexes:
    """Windows' C library warns of overflow for a large x, long after the result has become 1."""
    return np.tanh(np.where(x.real > 300, 300, x))


def _open_warburg(s: Complexes, r: Floats, tau: Floats) -> Response:
    """R coth(x) / x with x = sqrt(s tau): diffusion up to a wall."""
    x = np.sqrt(s) * np.sqrt(tau)
    coth = 1 / _tanh(x)
    z = r * coth / x
    return z, [z, (r * (1 - coth**2) - z) / 2]


def _short_warburg(s: Complexes, r: Floats, tau: Floats) -> Response:
    """R tanh(x) / x with x = sqrt(s tau): diffusion into a reservoir."""
    x = np.sqrt(s) * np.sqrt(tau)
    tanh = _tanh(x)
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


def _complex(values: ArrayLike) -> Complexes:
    """NumPy's annotations lose the type of a product of real and complex arrays."""
    return np.asarray(values, dtype=np.complex128)


def _root(square: Floats | Complexes) -> Complexes:
    return _complex(np.sqrt(square))


def _gerischer(s: Complexes, r: Floats, tau: Floats) -> Response:
    """R / sqrt(1 + s tau): diffusion with a reaction along the way."""
    square = 1 + s * tau
    z = r / _root(square)
    return z, [z, z * (1 / square - 1) / 2]


def _finite_gerischer(s: Complexes, r: Floats, tau: Floats, phi: Floats) -> Response:
    """R coth(phi x) / x with x = sqrt(1 + s tau)"""
    x = _root(1 + s * tau)
    coth = 1 / _tanh(phi * x)
    z, by_phi = _complex(r * coth / x), _complex(r * phi * (1 - coth**2))
    return z, [z, _complex((by_phi - z) * (1 - 1 / x**2) / 2), by_phi]


def _pore(r_ion: Floats, wall: Complexes) -> tuple[Complexes, Complexes]:
    """R coth(x) / x with x = sqrt(R Y), for a wall of admittance Y, and its derivative by ln Y."""
    x = _root(r_ion * wall)
    coth = 1 / _tanh(x)
    z = r_ion * coth / x
    return z, (r_ion * (1 - coth**2) - z) / 2


def _blocking_line(s: Complexes, r_ion: Floats, q: Floats, alpha: Floats) -> Response:
    """A pore whose wall is a CPE."""
    z, slope = _pore(r_ion, q * _power(s, alpha))
    return z, [z + slope, slope, np.log(s) * slope]


def _reactive_line(s: Complexes, r_ion: Floats, r: Floats, q: Floats, alpha: Floats) -> Response:
    """A pore whose wall is a resistor in parallel with a CPE."""
    layer = q * _power(s, alpha)
    wall = layer + 1 / r
    z, slope = _pore(r_ion, wall)
    by_q = slope * layer / wall
    return z, [z + slope, by_q - slope, by_q, np.log(s) * by_q]


def _porous_electrode(s: Complexes, r_a: Floats, r_b: Floats, a: Floats, b: Floats) -> Response:
    """Paasch's A coth(x) / x + B / (x sinh x) with x = sqrt(a + s b)"""
    x = _root(a + s * b)
    coth, csch = 1 / _tanh(x), -2 * np.exp(-x) / np.expm1(-2 * x)  # sinh would overflow.
    first, second = r_a * coth / x, r_b * csch / x
    z = first + second
    by_square = -(z + csch * (r_a * csch + r_b * coth)) / (2 * x**2)
    return z, [first, second, a * by_square, s * b * by_square]


def _depth(alpha: Floats) -> Floats:
    """A thickness over a reaction length: 0.06 to 40 for the usual exponents, 0.6 to 0.95."""
    return np.asarray(1e8 ** (alpha - 0.75))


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
    "G": Kind(("Ω", "s"), _gerischer, lambda r, w, a: [r, 1 / w]),
    "Gs": Kind(
        ("Ω", "s", ""),
        _finite_gerischer,
        lambda r, w, a: [r * np.tanh(_depth(a)), 1 / w, _depth(a)],
    ),
    "T": Kind(
        ("Ω", "Ω", "", "s"), _porous_electrode, lambda r, w, a: [r, r, _depth(a), _depth(a) / w]
    ),
    "TLMQ": Kind(("Ω", "s^α/Ω", EXPONENT), _blocking_line, lambda r, w, a: [r, 1 / (r * w**a), a]),
    "TLMRQ": Kind(
        ("Ω", "Ω", "s^α/Ω", EXPONENT), _reactive_line, lambda r, w, a: [r, r, 1 / (r * w**a), a]
    ),
}
