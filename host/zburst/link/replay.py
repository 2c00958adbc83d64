"""A board's burst, calculated again by the host's build of the core from the samples that it sent.

The line has no room for the converters' codes. It carries what comes out of the board's decimator,
rounded to 24 bits of the board's whole range, so the two results agree to that rounding, and not
to the bit. A pack's sensor that is plugged in is added to the current that is sent, with its noise.
"""

import math
from typing import NamedTuple

import numpy as np

from zburst.arrays import Floats
from zburst.core import burst as core
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.info import BoardInfo
from zburst.link.results import run_calibration, samples_from, spectrum_from
from zburst.link.run import Outcome
from zburst.methods.calibration import correct_spectrum
from zburst.spectrum import Spectrum


class Replay(NamedTuple):
    """``rounding_ohm`` is one step of the samples, as an error of each band's impedance."""

    board: Spectrum
    host: Spectrum
    rounding_ohm: Floats
    has_pack_noise: bool


class NotReplayable(ZburstError):
    """The samples that came are not those of the board's result. It says why, in a few words."""


def replay(outcome: Outcome, info: BoardInfo) -> Replay:
    """For one period of a DST, with the usual treatment of drift."""
    summary, sensor = outcome.parts[0].body.burst_summary, outcome.report.ranging.sensor
    chips = 6 * summary.prime
    if lost := 2 * chips - sum(map(len, outcome.samples.values())) // lib.ZB_SAMPLE_BYTES:
        raise NotReplayable(f"{lost} of the board's {2 * chips} samples did not arrive")
    if sensor >= lib.ZB_SENSOR_USED:
        raise NotReplayable("the pack's load moved, and is mixed into the samples")
    arrival, current, voltage = samples_from(outcome, info)
    (volts, volt_step), (amperes, ampere_step) = core.quantise(voltage), core.quantise(current)
    period_s = chips * summary.chip_ticks / lib.ZB_TIMER_HZ
    blocks = math.ceil(summary.chip_ticks / (lib.ZB_BLOCK_SAMPLES * lib.ZB_SAMPLE_TICKS_MAX))
    burst = core.Burst("dst", summary.prime, blocks * lib.ZB_BLOCK_SAMPLES, codes=True)
    lowest, highest = (int(hz * period_s) for hz in (lib.ZB_TONE_MIN_HZ, lib.ZB_TONE_MAX_HZ))
    burst.seek_tones(range(lowest, highest + 2))
    burst.push_tapped(np.column_stack([volts, amperes])[np.argsort(arrival)])
    try:
        bands = burst.finish(volt_step / ampere_step)
    except ZburstError:
        raise NotReplayable("the burst is too small to be seen in the samples") from None
    host = Spectrum(bands.line / period_s, bands.impedance, bands.sigma)
    step_v, step_a = (
        (high - low) / lib.ZB_FULL_SCALE
        for low, high in (info.voltage_range_v, info.current_range_a)
    )
    return Replay(
        spectrum_from(outcome, {}),
        correct_spectrum(host, run_calibration(info, outcome.report)),
        np.hypot(step_v, step_a * abs(host.impedance_ohm)) / current.std(),
        sensor == lib.ZB_SENSOR_UNUSED,
    )
