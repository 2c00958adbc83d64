"""From volts and amperes at a board's filters to its converters' codes."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats
from zburst.converters import CODES, GRADES
from zburst.core._native import lib
from zburst.virtual.boards import Design, FrontEnd
from zburst.virtual.circuit import State
from zburst.virtual.converter import Converter

Codes = NDArray[np.uint32]

BLOCK: int = lib.ZB_BLOCK_SAMPLES
REFERENCE_V: float = lib.ZB_REFERENCE_UV / 1e6
VREFINT_V, VREFINT_SPREAD_V = 1.21, 0.008  # The datasheet has 1.18 to 1.24 V.
FACTORY_SPREAD = 1e-3  # Of the supply at which the factory read it. The datasheet gives no figure.
# White noise of this bandwidth in each sample has the right density in the band that is measured.
NOISE_BANDWIDTH_HZ = lib.ZB_TIMER_HZ / lib.ZB_SAMPLE_TICKS_MAX / 2
NOISE_BLOCKS = 64  # drawn at a time
DITHER_HARMONICS = np.arange(1, 200, 2)


class Channels:
    """The voltage on ADC1 and the current on ADC2, of one board that the seed draws.

    A signal becomes ``per_unit`` times it plus ``offset``, in ideal codes, with a row a channel.
    With an ideal converter, the board's other parts are at their nominal values too.
    """

    OUTPUTS: tuple[State, ...] = (State.SENSED_VOLTAGE, State.SENSED_CURRENT)

    def __init__(self, design: Design, front_end: FrontEnd, converter: str, seed: int) -> None:
        self.spec, self.front_end = design.spec, front_end
        chip, parts, noise, self._slow, self._band_gap = np.random.default_rng(seed).spawn(5)
        self.grade = GRADES[converter]
        self.converters = [Converter(self.grade, chip) for _ in range(3)]
        self._parts = None if converter == "ideal" else parts
        self.skew_s = self._scatter(front_end.skew_spread_s)
        self._finer = REFERENCE_V / front_end.reference_v  # Offsets follow the reference.
        self._gains = [self._finer * (1 + self._scatter(front_end.gain_spread)) for _ in range(2)]
        chance = self._band_gap.standard_normal(2) * (converter != "ideal")
        level = (VREFINT_V + VREFINT_SPREAD_V * chance[0]) / REFERENCE_V * CODES
        self._vrefint_level = level * self._finer
        self.vrefint_factory_code = self.converters[0].convert_one(
            level * (1 + FACTORY_SPREAD * chance[1])
        )
        self._noise = self._noise_blocks(noise)
        self._rail = front_end.rail_margin_v / front_end.reference_v * CODES
        scales = self.spec.voltage, self.spec.current
        self.per_unit = np.array([[1e6 * CODES / scale.span] for scale in scales])
        self.offset = np.array([[-CODES * scale.zero / scale.span] for scale in scales])
        self.per_unit *= np.array(self._gains)[:, None]
        self._set_noise(
            front_end.voltage_noise_v_per_root_hz, front_end.current_noise_a_per_root_hz
        )

    @property
    def range_lag_s(self) -> float | None:
        return None

    def start(self, sample_s: float) -> None:
        """Nothing here depends on the rate."""

    def convert(self, signals: Floats, state: Floats, time_s: float) -> Codes:
        """A block's words, from its samples of OUTPUTS and from the state and time at its end."""
        voltage, current = self._digitise(signals * self.per_unit + self.offset)
        return voltage | current << np.uint32(16)

    def slow_code(self, level: float) -> int:
        """What ADC3 makes of one input, in ideal codes."""
        return self.converters[2].convert_one(level + self._slow.normal(0, self.grade.noise))

    def vrefint_code(self) -> int:
        """What ADC1 makes of the chip's band gap."""
        noise = self._band_gap.normal(0, self.grade.noise)
        return self.converters[0].convert_one(self._vrefint_level + noise)

    def _scatter(self, spread: float) -> float:
        return 0.0 if self._parts is None else spread * self._parts.standard_normal()

    def _set_noise(self, *densities: float) -> None:
        sizes = np.array(densities)[:, None] * math.sqrt(NOISE_BANDWIDTH_HZ) * self.per_unit
        self._sigma = np.hypot(sizes, self.grade.noise)

    def _digitise(self, levels: Floats) -> list[Codes]:
        np.minimum(np.maximum(levels, self._rail, out=levels), CODES - self._rail, out=levels)
        levels += self._sigma * next(self._noise)
        return [adc.convert(row) for adc, row in zip(self.converters, levels, strict=False)]

    def _noise_blocks(self, random: np.random.Generator) -> Iterator[Floats]:
        while True:
            yield from random.standard_normal((NOISE_BLOCKS, len(self.OUTPUTS), BLOCK))


class RangingChannels(Channels):
    """The amplified voltage on ADC1, and the pack's sensor and the guard's voltage on ADC3.

    The last two are in ``pack_codes`` and ``guard_code`` after each block.
    """

    OUTPUTS = (State.AMPLIFIED, State.SENSED_CURRENT, State.SENSED_PACK)

    def __init__(self, design: Design, front_end: FrontEnd, converter: str, seed: int) -> None:
        super().__init__(design, front_end, converter, seed)
        self._guard_scale = float(self.per_unit[0, 0]), float(self.offset[0, 0])
        rated_a = front_end.pack_sensor_a or self.spec.pack_sensor_ua / 1e6 or math.inf
        self.per_unit = np.vstack(
            [self.per_unit, [self._finer * lib.ZB_PACK_SENSOR_CODES / rated_a]]
        )
        self.offset = np.vstack(
            [[CODES / 2 + self.spec.held_above_mid], self.offset[1], [CODES / 2]]
        )
        self._ranges = [
            (
                1e6 * CODES / each.span_uv * (1 + self._scatter(front_end.range_gain_spread)),
                1e-12 * each.skew_ps * (1 + self._scatter(front_end.range_skew_spread)),
            )
            for each in self.spec.ranges[0 : self.spec.range_count]
        ]
        self._dither_weights = np.array([[1 + self._scatter(front_end.gain_spread)] for _ in "vip"])
        self.bleed_ohm = front_end.bleed_ohm * (1 + self._scatter(front_end.bleed_spread))
        self._held: tuple[float, float] | None = None  # volts, and since when
        self.dithering = False
        self.pack_codes: Codes = np.zeros(BLOCK, np.uint32)
        self.guard_code = 0
        self.select(0)

    @property
    def range_lag_s(self) -> float:
        return float(self._ranges[self.range][1])

    def select(self, number: int) -> None:
        self.range = number
        self.per_unit[0] = per_volt = self._ranges[number][0] * self._gains[0]
        front_end = self.front_end
        late_noise = front_end.output_noise_v_per_root_hz * CODES / front_end.reference_v
        self._set_noise(
            math.hypot(front_end.voltage_noise_v_per_root_hz, late_noise / per_volt),
            math.hypot(front_end.current_noise_a_per_root_hz, late_noise / self.per_unit[1, 0]),
            0.0,
        )

    def hold(self, volts: float | None, time_s: float, creep_v: float = 0.0) -> None:
        """None goes back to tracking."""
        self._creep_v = creep_v
        self._held = None if volts is None else (volts + self.front_end.hold_step_v, time_s)

    def start(self, sample_s: float) -> None:
        """The dither is a square wave of the whole supply, through its RC and the filter."""
        self._before_end_s = (np.arange(BLOCK) + 0.5 - BLOCK) * sample_s
        jw = 2j * math.pi * DITHER_HARMONICS / (BLOCK * sample_s)
        lines = 2 * CODES / (math.pi * DITHER_HARMONICS) / (1 + jw * self.front_end.dither_tau_s)
        lines /= 1 + jw / (2 * math.pi * self.front_end.filter_hz)
        wave = (np.exp(np.outer(self._before_end_s, jw)) @ lines).imag
        self._dithered = self.offset + self._dither_weights * wave

    def convert(self, signals: Floats, state: Floats, time_s: float) -> Codes:
        if self._held is None:
            signals[0] -= state[State.TRACKED]
        else:
            volts, since_s = self._held
            held_s = time_s - since_s + self._before_end_s
            signals[0] -= volts - self.front_end.hold_droop_v_per_s * held_s
            if self._creep_v:
                signals[0] -= self._creep_v * np.expm1(-held_s / self.front_end.soak_tau_s)
        levels = signals * self.per_unit + (self._dithered if self.dithering else self.offset)
        voltage, current, self.pack_codes = self._digitise(levels)
        per_volt, offset = self._guard_scale
        level = float(state[State.SENSED_VOLTAGE]) * per_volt + offset
        self.guard_code = self.slow_code(min(max(level, self._rail), CODES - self._rail))
        return voltage | current << np.uint32(16)
