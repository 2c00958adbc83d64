"""The burst on a simulated cell that is no circuit: PyBaMM's Doyle-Fuller-Newman (DFN) model.

That model solves for diffusion and reaction through porous electrodes. It has the `Chen2020`
parameters of a 5 Ah cell, with a double layer, at 25 °C and half charge. The default burst begins
5 s into a 2.5 A charge, while the voltage is still settling. The truth owes nothing to zburst: the
model's own equations are linearised at nine times in a run without a burst, and their impedances
are averaged. The command's folder holds the samples that `dfn_cell.py` wrote for 0, 0.25 and 1 A.

- The first row is the estimator's own error. Its twin is a ladder of RC pairs with the same
  impedance, on the DFN's own drift.
- The next two add the cell's non-linearity. It grows with the amplitude and lies in the lowest
  points, whose sigmas grow to cover it.
- These three warn that clean samples cannot show when between them the current stepped. Here it
  steps half-way, as zburst assumes.
- The boards' rows put the same samples through that board's simulated filter, gain, dither and
  noise, 20 typical converters and the fixed-point core, but not the rest of the firmware. They give
  the mean rms, the worst point of all, and medians elsewhere. Their sigmas include the gain's.
"""

import math
import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import nnls
from scipy.signal import lfilter

import zburst
from tests.benchmarks.burst import Score
from tests.benchmarks.printing import percent, row, say, table
from tests.simulators.bursts import CHIP_RATE, Cell
from zburst.converters import CODES
from zburst.core.burst import Burst
from zburst.link.gain_sigma import slope_sigma
from zburst.virtual.boards import design
from zburst.virtual.channels import BLOCK, REFERENCE_V
from zburst.virtual.circuit import State
from zburst.virtual.plant import SENSINGS

PRIME, SAMPLES_PER_CHIP = 1667, 100
RATE = CHIP_RATE * SAMPLES_PER_CHIP
SEEDS = range(20)
PROBE_BLOCKS = 200


def between(run, impedance):
    """The impedance at any frequency."""
    spline = CubicSpline(np.log(run["frequency_hz"]), impedance)
    return lambda frequency: spline(np.log(frequency))


def linear_twin(quiet):
    """A ladder of RC pairs with the cell's impedance, which neither bends nor changes."""
    s, z = 2j * np.pi * quiet["frequency_hz"][:, None], quiet["impedance_ohm"].mean(axis=0)
    taus = np.logspace(-7, 3, 41)
    terms = np.hstack([s**0, 1 / (1 + s * taus)]) / z[:, None]
    ohms, _ = nnls(np.vstack([terms.real, terms.imag]), np.repeat([1.0, 0.0], len(z)))
    return Cell(ohms[0], tuple((r, t) for r, t in zip(ohms[1:], taus, strict=True) if r), np.inf)


def score(truth, frequency, impedance, sigma):
    z = truth(frequency)
    return Score(frequency, 100 * abs(impedance / z - 1), 100 * sigma / abs(z))


def from_clean_samples(truth, current, voltage):
    record = zburst.Record(np.arange(len(current)) / RATE, current, voltage)
    spectrum = zburst.estimate_ternary(record)
    for warning in spectrum.warnings:
        print("Warning:", warning, file=sys.stderr)
    return score(truth, spectrum.frequency_hz, spectrum.impedance_ohm, spectrum.sigma_ohm)


def through_a_board(truth, current, voltage, board, seed):
    """The board's filter, gains, noise and typical converters, and then the fixed-point core.

    The pack board takes the highest gain that fits. It learns its dither from the idle current
    channel, and takes that off both. The steady charge is left to be drift.
    """
    layout = design(board)
    spec, front_end = layout.spec, layout.front_end
    pole = np.exp(-2 * np.pi * front_end.filter_hz / RATE)
    signals = np.stack([voltage, current])
    signals = signals[:, :1] + lfilter([1 - pole], [1, -pole], signals - signals[:, :1])
    kind = SENSINGS[layout.parts[1]]
    channels, state = kind(layout, front_end, "typical", seed), np.zeros(len(State))

    def convert(rows):
        blocks = rows.reshape(len(rows), -1, BLOCK).swapaxes(0, 1).copy()
        return np.array([channels.convert(b, state, n / CHIP_RATE) for n, b in enumerate(blocks)])

    span_uv, dither = spec.voltage.span, 0
    if spec.range_count:
        signals = np.stack([signals[0], signals[1] - current[0], np.zeros(len(current))])
        room = 0.5 - spec.dither_codes / CODES / 2 - front_end.rail_margin_v / REFERENCE_V
        spans = [each.span_uv for each in spec.ranges[0 : spec.range_count]]
        span_uv = min(span for span in spans if room * span > 1e6 * abs(voltage - voltage[0]).max())
        channels.select(spans.index(span_uv))
        channels.hold(voltage[0], 0.0)
        channels.start(1 / RATE)
        channels.dithering = True
        idle = (convert(np.tile(signals[:, :1], PROBE_BLOCKS * BLOCK)) >> 16).mean(axis=0)
        dither = np.rint(idle - idle.mean()).astype(np.int64) * 0x10001
    codes = (convert(signals) - dither).ravel()
    burst = Burst("dst", PRIME, SAMPLES_PER_CHIP, codes=True)
    burst.push_codes(codes)
    bands = burst.finish(span_uv / spec.current.span)
    # The common uncertainty, as the host would state it for these stretches of codes.
    reach = np.array([-1, 1]) * np.ptp(current) / 2 * 1e6 * CODES
    swings = reach * np.median(abs(bands.impedance)) / span_uv, reach / spec.current.span
    first = codes[:BLOCK]  # The first chip is 0.
    centres = (first & 0xFFFF).mean(), (first >> 16).mean()
    slopes = [slope_sigma(c + s, spec.dither_codes) for c, s in zip(centres, swings, strict=True)]
    shared = math.hypot(spec.gain_sigma_ppm / 1e6, *slopes)
    sigma = np.hypot(bands.sigma, shared * abs(bands.impedance))
    return score(truth, bands.line * RATE / len(current), bands.impedance, sigma)


def show(title, scores):
    high = scores[0].frequency > 1
    error, sigma = (np.array([getattr(s, name) for s in scores]) for name in ("error", "sigma"))
    cells = [
        f"{np.mean([s.rms for s in scores]):.2g} / {error[:, high].max():.2g}",
        f"{np.median(sigma[:, high]):.2g}",
        percent(np.mean((error < 2 * sigma)[:, high])),
        *(f"{np.median(error[:, n]):.2g} / {np.median(sigma[:, n]):.2g}" for n in (1, 0)),
    ]
    row(title, *cells)


def main(folder):
    quiet, small, full = (dict(np.load(Path(folder, f"{a}.npz"))) for a in ("0", "0.25", "1"))
    truth, twin = between(quiet, quiet["impedance_ohm"].mean(axis=0)), linear_twin(quiet)
    band = (quiet["frequency_hz"] >= 1) & (quiet["frequency_hz"] <= 1000)
    change = abs(quiet["impedance_ohm"][-1] / quiet["impedance_ohm"][0] - 1)[band].max()
    low, high = 1e3 * abs(truth([1, 1000]))
    say(
        f"The cell has {low:.1f} mΩ at 1 Hz and {high:.1f} mΩ at 1 kHz. During the burst, the "
        f"charge raises its voltage by {1e3 * np.ptp(quiet['voltage_v']):.1f} mV and changes its "
        f"impedance by up to {percent(change, 2)}. A burst reports the mean, so that is no error."
    )
    table(
        "Samples", "Error above 1 Hz, rms / worst, %", "Median sigma, %", "Within two sigmas",
        "Error / sigma at 0.75 Hz, %", "Error / sigma at 0.15 Hz, %",
    )  # fmt: skip
    response = twin.overvoltage(full["current_a"] - quiet["current_a"], 1 / RATE)
    on_drift = full["current_a"], quiet["voltage_v"] + response
    show("Linear twin, 1 A", [from_clean_samples(twin.impedance, *on_drift)])
    for title, run in ("DFN, 0.25 A", small), ("DFN, 1 A", full):
        show(title, [from_clean_samples(truth, run["current_a"], run["voltage_v"])])
    for board in "pack", "reference":
        samples = full["current_a"], full["voltage_v"]
        show(f"DFN, 1 A, `{board}`", [through_a_board(truth, *samples, board, s) for s in SEEDS])


if __name__ == "__main__":
    main(sys.argv[1])
