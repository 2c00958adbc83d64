"""Current and voltage against time: what every method takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from zburst.arrays import Floats, finite_vector
from zburst.errors import ZburstError


@dataclass(frozen=True, eq=False)
class Record:
    """Samples of one cell. Time never runs backwards, but may jitter, jump or repeat."""

    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    metadata: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("time_s", "current_a", "voltage_v"):
            column = finite_vector(name, getattr(self, name), np.float64)
            object.__setattr__(self, name, column)
            if len(column) != len(self):
                raise ZburstError(f"{name} has {len(column)} samples for {len(self)} times.")
        backwards = self.time_s[1:] < self.time_s[:-1]
        if backwards.any():
            raise ZburstError(
                f"Time runs backwards after sample {np.argmax(backwards) + 1}. "
                "Split the record there, or give the sampling rate with --sample-rate."
            )

    def __len__(self) -> int:
        return len(self.time_s)
