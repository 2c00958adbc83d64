"""The core's burst, with NumPy arrays in and out."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats
from zburst.bands import NO_SIGNAL, Bands, Drift, Quality, Sequence, Tone
from zburst.core._native import ffi, lib
from zburst.errors import ZburstError
from zburst.sensor import SensorReport

PRIME_MAX: int = lib.ZB_PRIME_MAX
PRIMES = [n for n in range(7, PRIME_MAX + 1) if all(n % k for k in range(2, math.isqrt(n) + 1))]
PERIODS_MAX: int = lib.ZB_PERIODS_MAX

_FAILURES = {
    lib.ZB_ERR_ARGUMENT: "The core does not support these settings.",
    lib.ZB_ERR_LENGTH: "The core got more or fewer samples than the burst has.",
    lib.ZB_ERR_CLIPPED: "A converter clipped during the burst. Lower the amplitude.",
    lib.ZB_ERR_OVERFLOW: "A sample lies beyond the converter's range.",
    lib.ZB_ERR_NO_SIGNAL: NO_SIGNAL,
}


def check(status: int) -> None:
    if status != lib.ZB_OK:
        raise ZburstError(_FAILURES[status])


def to_complex(scaled: Any) -> complex:
    """The value of a ``zb_scaled``."""
    return complex(math.ldexp(scaled.re, scaled.exponent), math.ldexp(scaled.im, scaled.exponent))


def to_quality(quality: Any) -> Quality:
    """The fractions in a ``zb_quality``."""
    return Quality(
        quality.even_distortion_ppm / 1e6,
        quality.odd_distortion_ppm / 1e6,
        quality.noise_ppm / 1e6,
        quality.load_ppm / 1e6,
    )


def to_sensor_report(report: Any) -> SensorReport:
    """The values in a ``zb_load_report``."""
    return SensorReport(
        bool(report.mattered),
        bool(report.disagreed),
        report.gain_ppm / 1e6,
        report.gain_sigma_ppm / 1e6,
        report.delay_q16 / 2**16,
        report.delay_sigma_q16 / 2**16,
        report.shape_ppm / 1e6,
        report.shape_sigma_ppm / 1e6,
    )


class Burst:
    """One ``zb_burst``. It takes packed 12-bit ``codes``, or else pairs of 24-bit samples."""

    def __init__(
        self,
        sequence: Sequence,
        prime: int,
        samples_per_chip: int,
        *,
        periods: int = 1,
        drift: Drift = "auto",
        codes: bool = False,
    ) -> None:
        self._burst = ffi.new("zb_burst *")
        config = {
            "kind": getattr(lib, f"ZB_SEQUENCE_{sequence.upper()}"),
            "prime": prime,
            "input": lib.ZB_INPUT_CODES if codes else lib.ZB_INPUT_PAIRS,
            "samples_per_chip": samples_per_chip,
            "periods": periods,
            "drift": getattr(lib, f"ZB_DRIFT_{drift.upper()}"),
        }
        check(lib.zb_burst_init(self._burst, ffi.new("zb_burst_config *", config)))

    def seek_tones(self, lines: range) -> None:
        if lines:
            first, last = (min(line, 2**32 - 1) for line in (lines[0], lines[-1]))
            check(lib.zb_burst_seek_tones(self._burst, first, last))

    def push(self, pairs: NDArray[np.int32]) -> None:
        """Takes rows of voltage and current."""
        buffer = ffi.from_buffer("zb_pair[]", np.ascontiguousarray(pairs, np.int32))
        check(lib.zb_burst_push(self._burst, buffer, len(buffer)))

    def push_codes(self, codes: NDArray[np.uint32]) -> None:
        buffer = ffi.from_buffer("zb_codes[]", np.ascontiguousarray(codes, np.uint32))
        check(lib.zb_burst_push_codes(self._burst, buffer, len(buffer)))

    def add_load(self, weight: float) -> None:
        """Adds a pack's sensor, one of whose codes is nominally ``weight`` codes of current."""
        mantissa, exponent = math.frexp(weight)
        config = {"weight": (round(mantissa * 2**29), 0, exponent - 29)}
        self._load = ffi.new("zb_load *")
        check(lib.zb_burst_add_load(self._burst, self._load, ffi.new("zb_load_config *", config)))

    def push_load(self, codes: NDArray[np.uint32]) -> None:
        buffer = ffi.from_buffer("zb_codes[]", np.ascontiguousarray(codes, np.uint32))
        check(lib.zb_load_push_codes(self._load, buffer, len(buffer)))

    def sensor_report(self) -> SensorReport:
        """What ``finish`` learned of the pack's sensor."""
        report = ffi.new("zb_load_report *")
        check(lib.zb_load_result(self._load, report))
        return to_sensor_report(report)

    def finish(self, ohms: float = 1.0, volts: float = 1.0) -> Bands:
        """The bands, given the ohms of one voltage step over one current step, and its volts."""
        spectrum = ffi.new("zb_spectrum *")
        check(lib.zb_burst_finish(self._burst, spectrum))
        bands = list(spectrum.bands[0 : spectrum.band_count])
        found = ffi.new("zb_tone[]", lib.ZB_TONES_MAX)
        tones = found[0 : lib.zb_burst_tones(self._burst, found)]
        return Bands(
            np.array([band.line_q16 / 2**16 for band in bands]),
            np.array([ohms * to_complex(band.impedance) for band in bands]),
            np.array([ohms * to_complex(band.sigma).real for band in bands]),
            to_quality(spectrum.quality),
            tuple(Tone(t.line_q16 / 2**16, volts * to_complex(t.peak).real) for t in tones),
        )

    def line(self, number: int) -> tuple[complex, complex]:
        """Voltage and current on an excited line, after ``finish``."""
        line = ffi.new("zb_line *")
        check(lib.zb_burst_line(self._burst, number, line))
        return to_complex(line.voltage), to_complex(line.current)


def quantise(signal: Floats) -> tuple[NDArray[np.int32], float]:
    """The signal on nearly all of 24 bits, and the size of a step."""
    low, high = signal.min(), signal.max()
    step = float(high - low) / (2 * lib.ZB_FULL_SCALE - 8) or 1.0
    return np.rint((signal - (low + high) / 2) / step).astype(np.int32), step


def takes(samples_per_chip: int) -> bool:
    """Whether the core's decimator takes pairs at this rate."""
    ratio, rest = divmod(samples_per_chip, 4)
    return samples_per_chip == 2 or (rest == 0 and 1 <= ratio <= lib.ZB_DECIMATOR_RATIO_MAX)


def estimate(
    voltage: Floats,
    current: Floats,
    sequence: Sequence,
    prime: int,
    samples_per_chip: int,
    periods: int,
    drift: Drift,
    tone_lines: range = range(0),
) -> Bands:
    """The core's answer for whole periods in volts and amperes."""
    (volts, volt_step), (amperes, ampere_step) = quantise(voltage), quantise(current)
    burst = Burst(sequence, prime, samples_per_chip, periods=periods, drift=drift)
    burst.seek_tones(tone_lines)
    burst.push(np.column_stack([volts, amperes]))
    return burst.finish(volt_step / ampere_step, volt_step)
