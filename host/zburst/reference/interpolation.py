"""The drift and transient suppression of Sihvo et al."""

import numpy as np

from zburst.arrays import Complexes, Integers


def excitation(current: Complexes, signs: Integers, length: int, per_chip: int) -> Complexes:
    """The excitation's spectrum on K+: a chip's shape (equation 24), scaled to the current's.

    The scale comes from lines above most of a load's spectrum and below any analog droop.
    """
    cycles = np.arange(len(signs)) / length
    shape = np.sinc(cycles) * np.exp(-1j * np.pi * cycles * (1 - 1 / per_chip))
    top = len(signs) - 1
    last = min(top, top // 32 + 96)
    lines = slice(last // 2 + 1, last + 1)
    model = (signs * shape)[lines]
    return np.asarray(shape * np.vdot(model, current[lines]) / np.vdot(model, model))


def interpolate(
    voltage: Complexes, current: Complexes, signs: Integers, i_tilde: Complexes
) -> Complexes:
    """Equations 40 and 41 on every line. NaN where equation 43 would need extrapolation."""
    k = np.arange(len(signs))
    z_plus, z_minus = (
        np.interp(k, k[own], voltage[own] / current[own], left=np.nan)
        for own in (signs > 0, signs < 0)
    )
    i_0 = current - signs * i_tilde
    return np.asarray((z_plus + z_minus) / 2 + i_0 / (2 * i_tilde) * (z_plus - z_minus))
