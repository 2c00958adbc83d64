"""What either engine makes of a ternary burst, before frequencies and warnings are attached."""

from dataclasses import dataclass
from typing import Literal

from zburst.arrays import Complexes, Floats

Sequence = Literal["dst", "qrt"]
Drift = Literal["auto", "paper", "none"]

NO_SIGNAL = (
    "The current or the voltage does not carry the sequence. "
    "Check the leads, the method, the prime and the chip rate."
)


@dataclass(frozen=True)
class Quality:
    """The rms of a line, as a fraction of the excitation's own on line 100."""

    even_distortion: float  # voltage on the low even lines, less drift and noise
    odd_distortion: float  # the same on the odd multiples of three
    noise: float  # voltage noise
    load: float  # current on the low unexcited lines


@dataclass(frozen=True)
class Tone:
    """Steady interference that was taken out."""

    line: float  # its frequency times the period
    peak: float  # on the voltage


@dataclass(frozen=True, eq=False)
class Bands:
    """Ten bands a decade. A band's frequency is its mean line number over the period."""

    line: Floats
    impedance: Complexes
    sigma: Floats
    quality: Quality
    tones: tuple[Tone, ...] = ()
