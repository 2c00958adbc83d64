"""Impedance spectra of a working lithium-ion cell.

The names in ``__all__`` are the public API; the modules behind them may be rearranged.
Units are SI, current is positive into the cell, and Im Z is negative for a capacitor.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that the command line starts without NumPy.
_HOMES = {
    "Record": "record",
    "Spectrum": "spectrum",
    "ZburstError": "errors",
}
__all__ = ["Record", "Spectrum", "ZburstError"]

if TYPE_CHECKING:
    from zburst.errors import ZburstError
    from zburst.record import Record
    from zburst.spectrum import Spectrum
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'zburst' has no attribute {name!r}")
        return getattr(import_module(f"zburst.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
