"""Everything outside the chip: DAC codes go in, and ADC codes come out."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from zburst.arrays import Floats
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.virtual.cells import Cell
from zburst.virtual.circuit import FrontEnd, State, block_matrices, step_matrix, system_matrix
from zburst.virtual.simulation import FAULTS

Codes = NDArray[np.uint32]
Load = Callable[[float], float]

SPEC = lib.zb_reference_board
CODES: int = lib.ZB_CODE_MAX + 1
BLOCK: int = lib.ZB_BLOCK_SAMPLES
DAC_RANGE = (249, 3847)  # The buffer stays 0.2 V from either rail.
NTC_BETA_K = 3435.0
SINK_MIN_V = 0.3  # The discharge path is passive: it draws nothing from a resistor.
REST_STEP_S = 0.01
REST_STEPS_MAX = 1000


class Plant:
    """A cell under ``load(time_s)`` amperes, behind the reference board's analog side.

    The load is followed in straight lines from one block's edge to the next. It has stood at its
    first value for ``lead_in_s`` when time begins, with the cell at ``soc`` or at ``voltage_v``.
    """

    def __init__(
        self,
        cell: Cell,
        *,
        load: Load = lambda time_s: 0.0,
        lead_in_s: float = 0.0,
        soc: float = 0.5,
        voltage_v: float | None = None,
        front_end: FrontEnd | None = None,
        temperature_c: float = 25.0,
        seed: int = 0,
    ) -> None:
        self.load = load
        self.front_end = front_end or FrontEnd()
        self.time_s = 0.0
        self.temperature_c = temperature_c
        self.stuck_current_a = 2.0  # What a stuck FET passes while the stage is enabled.
        self._faults: dict[str, float] = {}
        self._noise = self._noise_blocks(np.random.default_rng(seed))
        self.attach(cell, soc=soc, voltage_v=voltage_v, lead_in_s=lead_in_s)

    def attach(
        self,
        cell: Cell,
        *,
        soc: float = 0.5,
        voltage_v: float | None = None,
        lead_in_s: float = 0.0,
    ) -> None:
        """Put a cell in the place of the last one, while nothing is sampled."""
        self.cell = cell.at(soc)  # As it was at the last start.
        self._model, self._first_soc = cell, soc
        self._system = system_matrix(self.cell, self.front_end)
        self._unsettled_s = 0.0
        self._timing = (0, 0)
        self._state = np.zeros(len(self._system))
        self.shift_voltage(cell.open_circuit_voltage(soc) if voltage_v is None else voltage_v)
        settling_s = max(lead_in_s, 50 / (2 * math.pi * self.front_end.filter_hz))
        self._coast(step_matrix(self._system, settling_s), self.load(self.time_s), 0.0)
        self._state[State.CHARGE] = 0.0

    def shift_voltage(self, volts: float) -> None:
        """Add to the open-circuit voltage, at once."""
        self._state[State.FIRST_VOLTAGE] += volts

    def inject(self, fault: str, after_s: float = 0.0) -> None:
        """Break something from the next block on, or later. The names are those of FAULTS."""
        if fault not in FAULTS:
            raise ZburstError(f"There is no fault {fault!r}. Choose from {', '.join(FAULTS)}.")
        self._faults[fault] = self.time_s + after_s

    def thermistor_code(self) -> int:
        """A 10 kΩ NTC to ground, under 10 kΩ from the converter's reference."""
        if self._has("open-thermistor"):
            return CODES - 1
        ratio = math.exp(NTC_BETA_K * (1 / (self.temperature_c + 273.15) - 1 / 298.15))
        return min(round(CODES * ratio / (1 + ratio)), CODES - 1)

    @property
    def soc(self) -> float:
        self._settle()
        return self._first_soc + float(self._state[State.CHARGE]) / (3600 * self.cell.capacity_ah)

    def start(self, sample_ticks: int, samples_per_slot: int) -> None:
        """Set the timing of the blocks to come."""
        cell = self._model.at(self.soc)
        if cell == self.cell and self._timing == (sample_ticks, samples_per_slot):
            return
        self.cell, self._timing = cell, (sample_ticks, samples_per_slot)
        self._system = system_matrix(cell, self.front_end)
        sample_s = sample_ticks / lib.ZB_TIMER_HZ
        self._block_s: float = BLOCK * sample_s
        outputs, self._to_state = block_matrices(self._system, sample_s, BLOCK, samples_per_slot)
        self._to_codes = outputs * _per_channel(*_codes_per_unit())[:, None]
        self._inputs = np.zeros(outputs.shape[1])

    def block(self, setpoints: Sequence[int], enabled: bool) -> Codes:
        """Play one set-point a slot, with the power stage on or off, and sample a block."""
        self._settle()
        inputs, size = self._inputs, len(self._state)
        inputs[:size] = self._state
        inputs[size:] = self._stage_currents(setpoints) if enabled else 0.0
        inputs[State.LOAD] = load = self.load(self.time_s)
        self.time_s += self._block_s
        inputs[State.LOAD_SLOPE] = (self.load(self.time_s) - load) / self._block_s
        if self.cell.butler_volmer:
            inputs[State.KINETIC_EXCESS] = self._kinetic_excess(load + inputs[size:].mean())
        self._state = self._to_state.dot(inputs)
        codes = self._to_codes.dot(inputs)
        if self._has("no-cell"):
            codes[:] = 0.0
        elif self._has("reversed-cell"):
            codes[::2] *= -1.0
        codes += next(self._noise)
        np.minimum(np.maximum(codes, 0.0, out=codes), CODES - 1.0, out=codes)
        words: Codes = codes.astype("<u2").view("<u4")
        return words

    def rest(self, seconds: float) -> None:
        """Let time pass with the stage off. The work is put off until it is needed."""
        self.time_s += seconds
        self._unsettled_s += seconds

    def _has(self, fault: str) -> bool:
        return fault in self._faults and self._faults[fault] <= self.time_s

    def _stage_currents(self, setpoints: Sequence[int]) -> list[float]:
        charge = [_DAC_AMPERES[word & 0xFFF] for word in setpoints]
        discharge = [_DAC_AMPERES[word >> 16 & 0xFFF] for word in setpoints]
        if self._faults:
            if self._has("open-lead") or self._has("no-cell"):
                return [0.0]
            if self._has("stuck-charge-fet"):
                charge = [self.stuck_current_a] * len(setpoints)
            if self._has("stuck-discharge-fet"):
                discharge = [self.stuck_current_a] * len(setpoints)
        if abs(self._state[State.FIRST_VOLTAGE]) < SINK_MIN_V:
            return charge
        return list(map(operator.sub, charge, discharge))

    def _settle(self) -> None:
        if not self._unsettled_s:
            return
        seconds, self._unsettled_s = self._unsettled_s, 0.0
        steps = min(math.ceil(seconds / REST_STEP_S), REST_STEPS_MAX)
        step = step_matrix(self._system, seconds / steps)
        loads = [self.load(t) for t in np.linspace(self.time_s - seconds, self.time_s, steps + 1)]
        for k in range(steps):
            self._coast(step, loads[k], (loads[k + 1] - loads[k]) * steps / seconds)

    def _coast(self, step: Floats, load: float, slope: float) -> None:
        state = self._state
        state[State.SETPOINT], state[State.LOAD], state[State.LOAD_SLOPE] = 0.0, load, slope
        if self.cell.butler_volmer:  # Steps at rest are long, so aim at the equilibrium.
            knee = self.cell.knee_current_a
            state[State.KINETIC_EXCESS] = knee * math.asinh(load / knee) - load
        self._state = step @ state

    def _kinetic_excess(self, current: float) -> float:
        """The Butler-Volmer term, held at its value in the middle of the block."""
        knee, linear = self.cell.knee_current_a, float(self._state[-1])
        imbalance = current - knee * math.sinh(linear / knee)
        linear += imbalance * self._block_s / (2 * self.cell.arcs[-1].tau_s)
        return linear - knee * math.sinh(linear / knee)

    def _noise_blocks(self, random: np.random.Generator) -> Iterator[Floats]:
        """Noise in codes, plus each channel's offset and the half that makes truncation round."""
        per_volt, per_ampere = _codes_per_unit()
        sigma = _per_channel(
            self.front_end.voltage_noise_v * per_volt, self.front_end.current_noise_a * per_ampere
        )
        offset = (
            0.5 - _per_channel(SPEC.voltage.zero * per_volt, SPEC.current.zero * per_ampere) / 1e6
        )
        while True:
            yield from random.standard_normal((64, 2 * BLOCK)) * sigma + offset


def _codes_per_unit() -> tuple[float, float]:
    return 1e6 * CODES / SPEC.voltage.span, 1e6 * CODES / SPEC.current.span


def _per_channel(voltage: float, current: float) -> Floats:
    return np.tile([voltage, current], BLOCK)


_DAC_AMPERES: list[float] = np.maximum(
    0, (SPEC.setpoint.zero + np.arange(CODES).clip(*DAC_RANGE) / CODES * SPEC.setpoint.span) / 1e6
).tolist()
