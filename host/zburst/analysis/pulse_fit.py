"""Li's convolution-defined diffusion (CDD) model, fitted to a pulse in the time domain.

    V = V0 + E q + R0 i + v(R1 parallel C1) + A_D * sum over steps of (step in i) sqrt(t - t_step)

q is the charge taken in, so E is the slope of the open-circuit voltage. Li's A_D also carries that
slope; here it is in ohms per root second, which needs no OCV curve. Once R1 C1 is fixed the model
is linear, so a scan of that one time constant finds the best fit.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar, nnls
from scipy.signal import fftconvolve, lfilter

from zburst.analysis.fit import CircuitFit, fit_circuit
from zburst.analysis.fit.parameters import Parameter, standard_errors, undetermined_warning
from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.methods.pulse import pulse_spectrum
from zburst.methods.pulse.finder import FoundPulse, find_pulses
from zburst.methods.pulse.model import earlier_voltage
from zburst.quantities import quantity
from zburst.record import Record
from zburst.warning_codes import Coded, prefixed

MOST_STEPS = 1 << 19
POOR_FIT = 0.02  # Of the voltage's swing, rms.
# A Warburg W (1 - j) / sqrt(omega) answers a unit step with W sqrt(8 t / pi).
WARBURG_PER_DIFFUSION = math.sqrt(math.pi / 8)


@dataclass(frozen=True, eq=False)
class PulseFit:
    """The CDD model of one pulse, beside the Randles fit of that pulse's spectrum if it has one.

    The two agree only roughly. Randles' circuit has no open-circuit term and has its Warburg inside
    the parallel pair, and on a cell with several arcs they may pick different ones.

    ``parameters`` has R0, R1, C1, A_D, the Warburg W1 that equals A_D, and the OCV's slope E.
    """

    record: Record
    model_v: Floats
    parameters: Mapping[str, Parameter]
    randles: CircuitFit | None
    warnings: tuple[Coded, ...]

    @property
    def rms_residual_v(self) -> float:
        return float(np.sqrt(np.mean((self.record.voltage_v - self.model_v) ** 2)))


def fit_pulse(record: Record, *, select: int = 1) -> PulseFit:
    """Fit the record's first pulse, or the one that ``select`` counts to."""
    pulses = find_pulses(record)
    if not 1 <= select <= len(pulses):
        raise ZburstError(f"There is no pulse {select}. Select one from 1 to {len(pulses)}.")
    pulse = pulses[select - 1]
    earlier_v = earlier_voltage(pulse)
    alone = replace(pulse.record, voltage_v=pulse.record.voltage_v - earlier_v)
    model, parameters = _fit_diffusion(replace(pulse, record=alone))
    model += earlier_v
    warnings = undetermined_warning(parameters, "Use a longer pulse, or sample it faster.")
    voltage = pulse.record.voltage_v
    if (misfit := np.std(voltage - model)) > POOR_FIT * np.ptp(voltage):
        warnings += (
            Coded(
                "poor-fit",
                f"The model misses the voltage by {quantity(float(misfit), 'V')} rms. Unless that "
                "is noise, check the current's sign and the delay between the channels.",
            ),
        )
    try:
        spectrum = pulse_spectrum(pulse)
        randles = fit_circuit(spectrum, circuit="randles")
        warnings += prefixed("Randles fit", spectrum.warnings + randles.warnings)
    except ZburstError as error:
        randles = None
        warnings += (Coded("no-randles-fit", f"No Randles fit: {error}"),)
    return PulseFit(pulse.record, model, parameters, randles, warnings)


class _Responses:
    """Each element's voltage at the samples, for a current that holds from one to the next."""

    def __init__(self, pulse: FoundPulse) -> None:
        self._time = time = pulse.record.time_s - pulse.record.time_s[0]
        self.current = pulse.record.current_a - pulse.rest_current_a
        self.charge = np.append(0, np.cumsum(self.current[:-1] * np.diff(time)))
        self.interval = float(np.median(np.diff(time[max(pulse.on - 1, 0) : pulse.off + 1])))
        # Convolution needs even steps, and a log's are not.
        self._step = max(self.interval / 4, time[-1] / MOST_STEPS)
        self._grid = self._step * np.arange(math.ceil(time[-1] / self._step) + 1)
        self._held = np.diff(np.interp(self._grid, time, self.charge)) / self._step

    def diffusion(self) -> Floats:
        """By Li's impulse response, sqrt(t) - sqrt(t - dt)."""
        return self._sampled(fftconvolve(self._held, np.diff(np.sqrt(self._grid))))

    def relaxation(self, tau: float) -> Floats:
        decay = math.exp(-self._step / tau)
        return self._sampled(lfilter([1 - decay], [1, -decay], self._held))

    def _sampled(self, response: Floats) -> Floats:
        on_grid = np.append(0, response[: len(self._held)])
        return np.asarray(np.interp(self._time, self._grid, on_grid))


def _fit_diffusion(pulse: FoundPulse) -> tuple[Floats, dict[str, Parameter]]:
    responses, voltage = _Responses(pulse), pulse.record.voltage_v
    fixed = [responses.current, responses.diffusion(), responses.charge]

    def solve(log_tau: float) -> tuple[float, Floats, Floats]:
        columns = np.column_stack([*fixed, responses.relaxation(math.exp(log_tau))])
        columns -= columns.mean(axis=0)  # Which leaves V0 free.
        norms = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        scaled, misfit = nnls(columns / norms, voltage - voltage.mean())
        return misfit, scaled / norms, columns

    scan = np.linspace(math.log(responses.interval / 3), math.log(3 * pulse.duration_s), 40)
    k = int(np.argmin([solve(x)[0] for x in scan]))
    around = scan[max(k - 1, 0)], scan[min(k + 1, len(scan) - 1)]
    log_tau = minimize_scalar(lambda x: solve(x)[0], bounds=around, method="bounded").x
    misfit, solution, columns = solve(log_tau)
    r0, diffusion, slope, r1 = solution.tolist()
    if r0 + r1 + diffusion == 0:
        raise ZburstError("The voltage does not rise with the current. Check --current-sign.")
    r1 = max(r1, 1e-12 * (r0 + diffusion))
    by_log_tau = r1 * (solve(log_tau + 1e-4)[2][:, -1] - columns[:, -1]) / 1e-4
    c1 = math.exp(log_tau) / r1
    # The derivatives by R1 at fixed C1, and by C1.
    jacobian = np.column_stack([columns[:, :3], columns[:, 3] + by_log_tau / r1, by_log_tau / c1])
    errors = standard_errors(jacobian, misfit**2 / (len(voltage) - 6)).tolist()
    return voltage.mean() + columns @ solution, {
        "R0": Parameter(r0, errors[0], "Ω"),
        "R1": Parameter(r1, errors[3], "Ω"),
        "C1": Parameter(c1, errors[4], "F"),
        "A_D": Parameter(diffusion, errors[1], "Ω/√s"),
        "W1": Parameter(
            WARBURG_PER_DIFFUSION * diffusion, WARBURG_PER_DIFFUSION * errors[1], "Ω/√s"
        ),
        "E": Parameter(slope, errors[2], "V/C"),
    }
