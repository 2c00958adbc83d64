"""What the STM32F407's datasheet says of its 12-bit converters."""

from typing import NamedTuple

BITS = 12
CODES = 1 << BITS


class Grade(NamedTuple):
    """In codes. Each error is the largest anywhere on one chip, and the noise is rms."""

    dnl: float  # differential non-linearity: by how much a code is too wide or too narrow
    inl: float  # integral non-linearity: the distance from a straight line
    offset: float
    gain: float  # at full scale
    noise: float


# The errors are DS8626's, table 68. It gives no noise. ST's AN4073 shows a spread of about 8 codes,
# which is 1.5 rms, and the worst is taken as twice that.
GRADES = {
    "typical": Grade(dnl=1.0, inl=1.5, offset=1.5, gain=1.5, noise=1.5),
    "worst": Grade(dnl=2.0, inl=3.0, offset=2.5, gain=3.0, noise=3.0),
    "ideal": Grade(dnl=0.0, inl=0.0, offset=0.0, gain=0.0, noise=0.0),
}
