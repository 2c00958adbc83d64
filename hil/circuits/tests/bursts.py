"""From the voltages on two converters' pins to a spectrum, by the fixed-point core."""

import numpy as np

from hil.circuits.bench import REFERENCE_V
from zburst.converters import CODES, GRADES
from zburst.core.burst import Burst
from zburst.virtual.converter import Converter

PRIME = 101
CHIPS, CHIP_S, SAMPLES_PER_CHIP = 6 * PRIME, 1 / 1500, 100
SAMPLE_TIMES_S = (np.arange(CHIPS * SAMPLES_PER_CHIP) + 0.5) * CHIP_S / SAMPLES_PER_CHIP


def spectrum(voltage_pin, current_pin, ohms, seed):
    """Frequencies and impedances, through a typical chip. ``ohms`` is the ratio of the scales."""
    random, grade = np.random.default_rng(seed), GRADES["typical"]
    voltage, current = (
        Converter(grade, random).convert(random.normal(volts / REFERENCE_V * CODES, grade.noise))
        for volts in (voltage_pin, current_pin)
    )
    burst = Burst("dst", PRIME, SAMPLES_PER_CHIP, codes=True)
    burst.push_codes(voltage | current << 16)
    bands = burst.finish(ohms)
    return bands.line / (CHIPS * CHIP_S), bands.impedance
