"""What every method returns and every analysis takes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from zburst.arrays import Complexes, Floats, finite_vector
from zburst.errors import ZburstError
from zburst.sources import VERSION
from zburst.warning_codes import Coded, codes_of, with_codes

MADE_BY = {"zburst_version": VERSION}  # A note of each spectrum that zburst measures or estimates.
GAIN_SIGMA_NOTE = "gain_sigma_percent"
# A spectrum that is a fitted model's says which, how much of the response the fit left, and how
# much a sound measurement may leave.
MODEL_NOTE, MISFIT_NOTE, MISFIT_LIMIT_NOTE = "model", "misfit_percent", "misfit_limit_percent"


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Impedance by rising frequency. Points given in another order are sorted.

    ``sigma_ohm`` is the rms size of each point's complex error, or None where nobody knows it.
    ``metadata`` says where the numbers came from, and ``warnings`` why to doubt them. Each warning
    is a string with a ``code``, which is "other" for one that was given as a plain string.
    """

    frequency_hz: Floats
    impedance_ohm: Complexes
    sigma_ohm: Floats | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Coded, ...] = ()

    if TYPE_CHECKING:  # Plain strings may go in, and only coded ones come out.

        def __init__(
            self,
            frequency_hz: Floats,
            impedance_ohm: Complexes,
            sigma_ohm: Floats | None = None,
            metadata: Mapping[str, str] = ...,
            warnings: Sequence[str] = (),
        ) -> None: ...

    def __post_init__(self) -> None:
        given = tuple(self.warnings)
        object.__setattr__(self, "warnings", with_codes(given, codes_of(given)))
        frequency = finite_vector("frequency_hz", self.frequency_hz, np.float64)
        if frequency.min() <= 0:
            raise ZburstError(f"Frequencies must be positive, and one is {frequency.min():g} Hz.")
        columns: dict[str, Floats | Complexes] = {
            "frequency_hz": frequency,
            "impedance_ohm": finite_vector("impedance_ohm", self.impedance_ohm, np.complex128),
        }
        if self.sigma_ohm is not None:
            columns["sigma_ohm"] = sigma = finite_vector("sigma_ohm", self.sigma_ohm, np.float64)
            if sigma.min() < 0:
                raise ZburstError("An uncertainty cannot be negative.")
        order = np.argsort(frequency, kind="stable")
        for name, column in columns.items():
            if len(column) != len(order):
                raise ZburstError(f"{name} has {len(column)} points for {len(order)} frequencies.")
            column = column[order]
            column.flags.writeable = False
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.frequency_hz)

    @property
    def gain_sigma_percent(self) -> float | None:
        """The rms error that all points share and ``sigma_ohm`` omits, if the notes give it."""
        try:
            percent = float(self.metadata[GAIN_SIGMA_NOTE])
        except (KeyError, ValueError):
            return None
        return percent if 0 <= percent < math.inf else None

    @property
    def whole_sigma_ohm(self) -> Floats | None:
        """Each point's own uncertainty and the shared one together."""
        if self.sigma_ohm is None:
            return None
        shared = (self.gain_sigma_percent or 0.0) / 100 * abs(self.impedance_ohm)
        return np.asarray(np.hypot(self.sigma_ohm, shared))
