"""One pulse of a record, with the rest around it, and whether it is small enough to be one."""

from dataclasses import dataclass

import numpy as np

from zburst.arrays import Integers
from zburst.methods.sampling import usual_interval
from zburst.record import Record

MIDDLE = 0.5  # the lead of a step that came half-way between two samples
EDGE = 0.1  # of the amplitude, from one sample to the next
AT_REST = 0.02  # of the amplitude: a smaller current beside the pulse is a sensor's offset
# A load that lasts longer than this, and all the while moves the voltage by some share of itself,
# moves the state of charge. 8 % is 0.3 V of a lithium-ion cell, or a third of its range.
LONG_LOAD_S = 120.0
TRAVEL_MAX = 0.08
TRAVEL_NOTED = 0.025  # 0.1 V, over which a cell's impedance changes by percents
CELL_MIN_V = 3.0  # An electrode near 0 V against lithium is judged as if it were in a full cell.


def cell_voltage(record: Record) -> float:
    """That of which a load's travel is a share."""
    return max(float(abs(record.voltage_v).max()), CELL_MIN_V)


@dataclass(frozen=True, eq=False)
class FoundPulse:
    """``record`` holds the rest before the pulse, the pulse, and the rest after it.

    Its samples ``on`` to ``off - 1`` are the pulse. ``on`` is 0 if the log begins with the pulse,
    and ``off`` is ``len(record)`` if it ends with it. ``amplitude_a`` counts from the rest current.
    ``earlier`` is the log up to the pulse, if it holds a load, at rest from its sample ``rested``.
    """

    record: Record
    on: int
    off: int
    rest_current_a: float
    amplitude_a: float
    earlier: Record | None = None
    rested: int = 0
    is_crowded: bool = False  # by other loads
    likely_lead: float | None = None  # of the steps, in intervals, if the logging shows it
    odd_s: tuple[float, ...] = ()  # the times of rows at its edges that were left out
    log: Record | None = None  # all that it was found in

    @property
    def start_s(self) -> float:
        return float(self.record.time_s[self.on])

    @property
    def duration_s(self) -> float:
        return float(self.record.time_s[min(self.off, len(self.record) - 1)]) - self.start_s

    @property
    def interval_s(self) -> float:
        return usual_interval(self.record.time_s[max(self.on - 1, 0) : self.off + 1])

    @property
    def is_at_rest(self) -> bool:
        return abs(self.rest_current_a) < AT_REST * abs(self.amplitude_a)

    @property
    def steps(self) -> Integers:
        """The last sample before each step of the current, of a pulse with a sample before it."""
        jumps = abs(np.diff(self.record.current_a[self.on : self.off]))
        inner = self.on + np.flatnonzero(jumps > EDGE * abs(self.amplitude_a))
        steps = np.r_[self.on - 1, inner, self.off - 1]
        return np.asarray(steps[steps < len(self.record) - 1])

    @property
    def travel(self) -> float:
        """How far a long load moves the voltage, as a share of the cell's."""
        voltage, loaded = self.record.voltage_v, slice(self.on, self.off)
        travel_v = float(np.ptp(voltage[loaded]))
        # A simulated circuit that rests at 0 V has no state of charge to move.
        is_circuit = abs(voltage[0 if self.on else -1]) < AT_REST * travel_v
        if is_circuit or np.ptp(self.record.time_s[loaded]) < LONG_LOAD_S:
            return 0.0
        return travel_v / cell_voltage(self.record)

    @property
    def is_whole_charge(self) -> bool:
        """Or discharge. A voltage that goes one way and comes back at rest was only polarised."""
        voltage, current = self.record.voltage_v, self.record.current_a[self.on : self.off]
        is_one_way = np.ptp(np.sign(current - self.rest_current_a)) == 0
        near_v = TRAVEL_NOTED * cell_voltage(self.record)
        is_back = self.on > 0 and abs(voltage[-1] - voltage[0]) < near_v
        return self.travel > TRAVEL_MAX and not (is_one_way and is_back)
