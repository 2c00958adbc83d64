"""Array types, and the check that every stored array passes."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zburst.errors import ZburstError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

_Scalar = TypeVar("_Scalar", bound=np.number[Any])


def finite_vector(name: str, values: ArrayLike, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """A read-only, one-dimensional view of ``values``, all of them finite."""
    try:
        vector = np.asarray(values).astype(dtype, casting="same_kind", copy=False).view()
    except (TypeError, ValueError):
        raise ZburstError(f"{name} must hold {np.dtype(dtype).name} numbers.") from None
    if vector.ndim != 1 or vector.size == 0:
        raise ZburstError(f"{name} must be a list of numbers, not of shape {vector.shape}.")
    finite = np.isfinite(vector)
    if not finite.all():
        raise ZburstError(f"{name} is not a finite number at point {np.argmin(finite) + 1}.")
    vector.flags.writeable = False
    return vector
