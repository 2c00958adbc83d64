"""What the edges in a load's current tell about its record.

Only part of a delay between the channels can be proven, and a smooth current proves none. So the
half sample of delay in a sine that was simulated with a zero-order hold may go unnoticed.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from zburst.arrays import Floats
from zburst.methods.sampling import RATE_CHANGE, is_filtered, usual_interval, white_noise
from zburst.record import Record
from zburst.warning_codes import Coded

LAGS_BEFORE = 2
LAGS_AFTER = 10
SAMPLES_MAX = 10_000
RISE_SIGMA_MAX = 0.05  # of the largest rise
JUMP = 4  # A change is a jump if its square is this many times its four neighbours' together.
SMOOTH = 1e-4  # of the largest singular value: below it, the current cannot tell rises apart
AROUND = np.arange(-2, 5)  # the samples that answer a step, in a voltage up to three samples late
UNANSWERED = 0.2  # of the best answer. A cell's two directions differ by a factor of two at most.
NOISE_SPAN = 10  # deviations, which noise does not span within a few samples
LOGGER_STEPS = 3  # An answer of fewer may be rounded away.


def is_switched(current: Floats) -> bool:
    """Whether most of the current's change comes in jumps from one sample to the next."""
    change = np.diff(current) ** 2
    around = change[:-4] + change[1:-3] + change[3:-1] + change[4:]
    return bool(change[2:-2][change[2:-2] > JUMP * around].sum() > change.sum() / 2)


def unanswered_step_s(record: Record, smallest_a: float, interval_s: float) -> float | None:
    """When the current first steps without the voltage, which does follow its other steps.

    A reading that drops out looks so. Only steps among samples ``interval_s`` apart are compared,
    since a cell's answer grows with the time that it is given.
    """
    time, current, voltage = record.time_s, record.current_a, record.voltage_v
    smallest_a = max(smallest_a, NOISE_SPAN * white_noise(current))
    steps = np.flatnonzero(abs(np.diff(current)) > smallest_a)
    rows = (steps[:, None] + AROUND).clip(0, len(time) - 1)
    even = np.ptp(time[rows], axis=1) < RATE_CHANGE * np.ptp(AROUND) * interval_s
    amperes, volts = (np.ptp(x[rows[even]], axis=1) for x in (current, voltage))
    changes = abs(np.diff(voltage))
    blur_v = NOISE_SPAN * white_noise(voltage)
    blur_v += LOGGER_STEPS * changes[changes > 0].min(initial=np.inf)
    best_ohm = ((volts - blur_v) / amperes).max(initial=0)
    missed = steps[even][volts < UNANSWERED * best_ohm * amperes]
    return float(time[missed[0] + 1]) if missed.size else None


def proven_lag_s(record: Record) -> float:
    """By how much the middle of a record proves that its voltage was logged late."""
    if is_filtered(record) or len(record) < 2 * (LAGS_BEFORE + LAGS_AFTER):
        return 0.0
    rows = slice(max(len(record) - SAMPLES_MAX, 0) // 2, (len(record) + SAMPLES_MAX) // 2)
    lag = proven_lag(np.stack([record.current_a[rows], record.voltage_v[rows]]))
    return lag * usual_interval(record.time_s[rows])


def lag_warning(lag_s: float) -> list[Coded]:
    return bool(lag_s) * [
        Coded(
            "voltage-lag",
            f"The voltage lags the current by {lag_s:.2g} s or more, which no cell causes, and the "
            "uncertainties do not cover. Give that as --voltage-delay, or add it to the one given.",
        )
    ]


def proven_lag(signals: Floats) -> float:
    """The least delay of the voltage, in samples, that leaves a response a cell could have.

    A cell's step response is a sum of relaxations, so it rises ever more slowly, and ever less so.
    Followed back along the exponential through its steepest samples, it therefore reaches zero no
    later than the true one. That may be up to half a sample before the current shows the step.
    ``signals`` are the current and the voltage, as two even rows.
    """
    rises, sigma = _rises(signals[:, :SAMPLES_MAX])
    peak = int(np.argmax(abs(rises[:-1])))
    if peak <= LAGS_BEFORE or sigma >= RISE_SIGMA_MAX * abs(rises[peak]):
        return 0.0
    rises, sigma = rises / rises[peak], sigma / abs(rises[peak])
    decay, before = max(rises[peak + 1], 0) + 2 * sigma, max(rises[:peak].sum(), 0) + 2 * sigma
    if decay >= 1 or rises.min() < -2 * RISE_SIGMA_MAX:
        return 0.0
    back = math.log1p(before * (1 - decay)) / -math.log(max(decay, 1e-9))
    return max(0.0, peak - 1 - LAGS_BEFORE - back + 0.5)


def _rises(signals: Floats) -> tuple[Floats, float]:
    """The step response's rise in each sample, by least squares, and the largest standard error."""
    current, voltage = np.diff(signals)
    lagged = sliding_window_view(current, LAGS_BEFORE + LAGS_AFTER + 1)[:, ::-1]
    voltage = voltage[LAGS_AFTER:-LAGS_BEFORE]
    rises, misfit, _, singular = np.linalg.lstsq(lagged, voltage, rcond=SMOOTH)
    if not misfit.size:  # The current is too smooth to tell the samples apart.
        return rises, math.inf
    return rises, math.sqrt(misfit[0] / len(voltage)) / float(singular[-1])
