"""Cells as equivalent circuits, each with its impedance in closed form."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zburst.arrays import Complexes
from zburst.errors import ZburstError
from zburst.spectrum import Spectrum

THERMAL_VOLTAGE_V = 0.02569  # RT/F at 25 °C
FIT_TOLERANCE = 0.05

# Arrhenius's law: a resistance goes as exp(E / RT). These activation energies, in J/mol, come from
# P. Kollmeyer's spectra of a Panasonic 18650PF at half charge, at 25 and 0 °C. With them the one
# predicts the other to 8 % rms.
OHMIC_ENERGY = 5e3  # This and the next best turn the one into the other, from 0.1 Hz to 1 kHz.
ARC_ENERGY = 43e3
DIFFUSION_ENERGY = 11e3  # From the ratio of their Im Z at 15 mHz.
DIFFUSION_FROM_S = 1.0  # A slower arc, as a cell from a file has, stands for diffusion.
GAS_CONSTANT = 8.314  # J / (mol K)
NOMINAL_C = 25.0  # Where a cell has the values that it is given.
ARRHENIUS_C = (-40.0, 80.0)  # Beyond these a cell freezes or decays, and ours stops changing.


class Arc(NamedTuple):
    """A resistor and a capacitor in parallel."""

    resistance_ohm: float
    tau_s: float


@dataclass(frozen=True)
class Cell:
    """Z = R + sL + sum of R_k / (1 + s tau_k) + W / sqrt(s + 1/tau_d) + 1 / sC.

    The open-circuit voltage is a straight line over the state of charge, which is what C stands
    for. With ``butler_volmer`` the last arc's resistor passes i = 2 i0 sinh(v / 2 V_T), where
    i0 = V_T / R.
    """

    resistance_ohm: float
    arcs: tuple[Arc, ...] = ()
    inductance_h: float = 0.0
    warburg_ohm_per_root_s: float = 0.0
    diffusion_tau_s: float = math.inf
    butler_volmer: bool = False
    capacity_ah: float = 2.5
    half_charge_voltage_v: float = 3.7
    ocv_span_v: float = 0.0  # From empty to full.
    arc_shrinkage: float = 0.0  # From empty to full, as a fraction of the arcs at half charge.

    @property
    def volts_per_coulomb(self) -> float:
        return self.ocv_span_v / (3600 * self.capacity_ah)

    def open_circuit_voltage(self, soc: float) -> float:
        return self.half_charge_voltage_v + self.ocv_span_v * (soc - 0.5)

    def at(self, soc: float) -> "Cell":
        """This cell, frozen at a state of charge from 0 to 1."""
        factor = 1 - self.arc_shrinkage * (min(max(soc, 0), 1) - 0.5)
        arcs = tuple(Arc(r * factor, tau * factor) for r, tau in self.arcs)
        return replace(self, arcs=arcs, arc_shrinkage=0.0)

    def warmed_to(self, temperature_c: float) -> "Cell":
        """This cell, taken to be at 25 °C, at another temperature. Capacitances do not change."""
        celsius = min(max(temperature_c, ARRHENIUS_C[0]), ARRHENIUS_C[1])
        coldness = (1 / (celsius + 273.15) - 1 / (NOMINAL_C + 273.15)) / GAS_CONSTANT
        ohmic, kinetic, diffusive = (
            math.exp(energy * coldness) for energy in (OHMIC_ENERGY, ARC_ENERGY, DIFFUSION_ENERGY)
        )
        factors = (kinetic if arc.tau_s < DIFFUSION_FROM_S else diffusive for arc in self.arcs)
        return replace(
            self,
            # With no arcs it is no cell, but a resistor to calibrate on.
            resistance_ohm=self.resistance_ohm * (ohmic if self.arcs else 1),
            arcs=tuple(Arc(r * k, tau * k) for (r, tau), k in zip(self.arcs, factors, strict=True)),
            # W goes as 1 / sqrt(D), and the time to diffuse through a particle as 1 / D.
            warburg_ohm_per_root_s=self.warburg_ohm_per_root_s * diffusive,
            diffusion_tau_s=self.diffusion_tau_s * diffusive**2,
        )

    def impedance(self, frequency_hz: ArrayLike, dc_current_a: float = 0.0) -> Complexes:
        """The small-signal impedance. Only Butler-Volmer kinetics depend on the current."""
        s = 2j * np.pi * np.asarray(frequency_hz, dtype=np.float64)
        arcs = list(self.arcs)
        if self.butler_volmer:
            slope = math.hypot(1, dc_current_a / self.knee_current_a)
            arcs[-1] = Arc(arcs[-1].resistance_ohm / slope, arcs[-1].tau_s / slope)
        z = self.resistance_ohm + s * self.inductance_h + self.volts_per_coulomb / s
        z += self.warburg_ohm_per_root_s / np.sqrt(s + 1 / self.diffusion_tau_s)
        return np.asarray(z + sum(r / (1 + s * tau) for r, tau in arcs), dtype=np.complex128)

    @property
    def knee_current_a(self) -> float:
        """2 i0, above which Butler-Volmer kinetics bend."""
        return 2 * THERMAL_VOLTAGE_V / self.arcs[-1].resistance_ohm

    def ladder(self) -> tuple[Arc, ...]:
        """Every arc: those that stand in for the diffusion, then the cell's own.

        1 / sqrt(s + a) is the integral of sqrt(x) / (s + a + x) / pi over ln x. Two nodes a decade
        give it to 0.04 %, and each tail of the sum is lumped into one more.
        """
        if not self.warburg_ohm_per_root_s:
            return self.arcs
        step = math.log(10) / 2
        nodes = np.logspace(-4, 6, 21)
        tail = 1 / math.expm1(step / 2)
        spread = math.expm1(3 * step / 2) * tail
        terms = [
            (math.sqrt(nodes[0]) * tail, nodes[0] / spread),
            *((math.sqrt(x), x) for x in nodes),
            (math.sqrt(nodes[-1]) * tail * spread, nodes[-1] * spread),
        ]
        gain, floor = self.warburg_ohm_per_root_s * step / math.pi, 1 / self.diffusion_tau_s
        return (*(Arc(gain * w / (x + floor), 1 / (x + floor)) for w, x in terms), *self.arcs)


_PAPER = Cell(5e-3, (Arc(8e-3, 0.8e-3), Arc(20e-3, 20e-3)), capacity_ah=5.0, ocv_span_v=0.7)
_DIFFUSION = Cell(
    25e-3, (Arc(6e-3, 0.5e-3), Arc(12e-3, 12e-3)), warburg_ohm_per_root_s=6e-3, ocv_span_v=0.9
)
CELLS = {
    # An 18650 like that of Sihvo's section VII, whose arcs shrink as it charges.
    "nmc": replace(_DIFFUSION, inductance_h=200e-9, diffusion_tau_s=30.0, arc_shrinkage=0.8),
    # A 280 Ah prismatic LFP cell of about 0.25 mΩ, on the flat part of its curve.
    "lfp280": Cell(
        0.18e-3,
        (Arc(0.03e-3, 1e-3), Arc(0.06e-3, 15e-3)),
        inductance_h=20e-9,
        warburg_ohm_per_root_s=0.04e-3,
        diffusion_tau_s=100.0,
        capacity_ah=280.0,
        half_charge_voltage_v=3.3,
        ocv_span_v=0.15,
    ),
    "paper": _PAPER,  # Sihvo's section VI.
    "diffusion": _DIFFUSION,
    "butler-volmer": replace(_PAPER, butler_volmer=True),
    "resistor": Cell(50e-3),  # In series with an ideal source.
}


def fit_cell(spectrum: Spectrum) -> Cell:
    """The non-negative R + L + C + RC ladder that is closest to a spectrum, in relative terms."""
    from scipy.optimize import nnls

    s, z = 2j * np.pi * spectrum.frequency_hz, spectrum.impedance_ohm
    if len(z) < 3 or not z.all():
        raise ZburstError("A cell needs a spectrum of three or more points, none of them zero.")
    low, high = np.log10(0.3 / abs(s[-1])), np.log10(3 / abs(s[0]))
    taus = np.logspace(low, high, math.ceil(6 * (high - low)))
    basis = np.column_stack([np.ones_like(s), s, 1 / s, *(1 / (1 + s * tau) for tau in taus)])
    weighted = basis / abs(z)[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    target = z / abs(z)
    solution, residual = nnls(
        np.vstack([weighted.real, weighted.imag]) / norms,
        np.concatenate([target.real, target.imag]),
        maxiter=100 * len(norms),
    )
    if (misfit := residual / math.sqrt(len(z))) > FIT_TOLERANCE:
        raise ZburstError(
            f"No passive circuit comes within {misfit:.0%} of this spectrum. Check that its "
            "columns are hertz, Re Z and Im Z, with Im Z negative for a capacitor."
        )
    resistance, inductance, volts_per_coulomb, *arcs = (solution / norms).tolist()
    return Cell(
        resistance,
        tuple(Arc(r, float(tau)) for r, tau in zip(arcs, taus, strict=True) if r > 0),
        inductance,
        ocv_span_v=volts_per_coulomb * 3600 * Cell.capacity_ah,
    )
