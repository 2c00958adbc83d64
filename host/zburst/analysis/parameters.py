"""Fitted values and their standard errors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from zburst.arrays import Floats


@dataclass(frozen=True)
class Parameter:
    """A value in SI units. ``stderr`` is infinite where the data say nothing of it."""

    value: float
    stderr: float
    unit: str

    @property
    def determined(self) -> bool:
        """Whether the value is more than two standard errors from zero."""
        return 2 * self.stderr < abs(self.value)


def standard_errors(jacobian: Floats, variance: float) -> Floats:
    """The roots of the diagonal of variance (J'J)^-1: infinite along what J cannot see."""
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, sizes, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    seen = sizes > 1e-9 * sizes[0]
    errors = np.sqrt(variance * ((directions[seen] / sizes[seen, None]) ** 2).sum(axis=0)) / norms
    return np.where((abs(directions[~seen]) > 1e-4).any(axis=0), np.inf, errors)


def undetermined_warning(parameters: Mapping[str, Parameter], remedy: str) -> tuple[str, ...]:
    names = [name for name, parameter in parameters.items() if not parameter.determined]
    return (f"The data do not determine {', '.join(names)}. {remedy}",) if names else ()
