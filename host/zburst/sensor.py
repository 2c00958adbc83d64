"""What either engine learns of a pack's current sensor during a burst."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SensorReport:
    mattered: bool  # some of the sensor's lines are in the spectrum
    disagreed: bool  # it showed a current that the voltage did not, or missed one that it did
    gain: float  # its reading over the truth; negative if it is reversed
    gain_sigma: float  # 1 if the load was too small to learn from
    delay: float  # how late it is, in samples
    delay_sigma: float
