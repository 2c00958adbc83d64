"""Chen's regularised distribution of relaxation times (DRT)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zburst.analysis.inversion import ELASTANCE, INDUCTANCE, RESISTANCE, WARBURG, Inversion
from zburst.analysis.peaks import Peak, find_peaks, link_peaks
from zburst.analysis.points import Band, Comparison, misfit_percent, points_of
from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.spectrum import Spectrum

FEWEST_POINTS = 6
MOST_DECADES = 15
POOR_FIT_PERCENT = 2.0


@dataclass(frozen=True, eq=False)
class Drt(Comparison):
    """Z = R + sL + integral of gamma / (1 + s tau) over ln tau + W (1 - j) / sqrt(omega) + E / s.

    The Warburg W and the elastance E = 1/C take up a diffusion tail, which would otherwise be a
    row of false peaks. ``peaks`` holds those that the spectrum needs, from the fastest.
    """

    tau_s: Floats
    gamma_ohm: Floats
    lambda_: float
    peaks: tuple[Peak, ...]
    series_resistance_ohm: float
    inductance_h: float
    warburg_ohm_per_root_s: float
    elastance_per_f: float
    warnings: tuple[str, ...]


def compute_drt(
    spectrum: Spectrum,
    *,
    lambda_: float | None = None,
    inductance: bool = True,
    band_hz: Band | None = None,
) -> Drt:
    """The DRT, with ``lambda_`` chosen from the noise unless it is given.

    Without ``inductance`` the model has no L, and the inductive top of the band is left out.
    """
    if lambda_ is not None and not 0 < lambda_ < math.inf:
        raise ZburstError(f"Lambda must be a positive number, such as 0.001, and is {lambda_:g}.")
    if not inductance:
        low, high = band_hz or (0.0, math.inf)
        capacitive = spectrum.frequency_hz[spectrum.impedance_ohm.imag <= 0]
        band_hz = (low, min(high, float(capacitive.max(initial=0))))
    points = points_of(spectrum, band_hz, fewest=FEWEST_POINTS, purpose="A DRT")
    if points.decades > MOST_DECADES:
        raise ZburstError(
            f"The spectrum spans {points.decades:.0f} decades, and a DRT takes {MOST_DECADES}. "
            "Check its frequencies, or choose a band."
        )
    inversion = Inversion(points, inductance=inductance)
    automatic = inversion.automatic_lambda()
    smoothing = automatic if lambda_ is None else lambda_
    solution = inversion.solve(smoothing)
    gamma, model = inversion.gamma(solution), inversion.impedance(solution)
    warnings: tuple[str, ...] = ()
    if (misfit := misfit_percent(points, model)) > POOR_FIT_PERCENT:
        warnings = (
            f"The DRT misses the spectrum by {misfit:.2g} %. Unless that is noise, its peaks mean "
            "little: check the spectrum, and look for an inductive loop or too large a lambda.",
        )
    return Drt(
        points.frequency_hz,
        points.z,
        model,
        tau_s=np.exp(inversion.log_tau),
        gamma_ohm=gamma,
        lambda_=smoothing,
        peaks=find_peaks(inversion, gamma, automatic),
        series_resistance_ohm=float(solution[RESISTANCE]),
        inductance_h=float(solution[INDUCTANCE]),
        warburg_ohm_per_root_s=float(solution[WARBURG]),
        elastance_per_f=float(solution[ELASTANCE]),
        warnings=warnings,
    )


def track_peaks(series: Sequence[Drt]) -> tuple[tuple[Peak | None, ...], ...]:
    """One track for each process, from the fastest: its peak in each DRT, or None if absent."""
    return link_peaks([drt.peaks for drt in series])
