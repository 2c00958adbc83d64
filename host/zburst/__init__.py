"""Impedance spectra of a working lithium-ion cell.

The names in ``__all__`` are the public API; the modules behind them may be rearranged.
Units are SI, current is positive into the cell, and Im Z is negative for a capacitor.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that the command line starts without NumPy.
_HOMES = {
    "Board": "link.board",
    "BoardInfo": "link.info",
    "BoardStatus": "link.info",
    "Burst": "link.burst",
    "Record": "record",
    "Simulation": "virtual.simulation",
    "Spectrum": "spectrum",
    "Transport": "link.transport",
    "ZburstError": "errors",
    "connect": "link.board",
    "estimate_ternary": "methods.ternary",
    "plot_spectrum": "plots",
    "read_record": "files",
    "read_spectra": "files",
    "read_spectrum": "files",
    "write_record": "files",
    "write_spectrum": "files",
}
__all__ = [
    "Board",
    "BoardInfo",
    "BoardStatus",
    "Burst",
    "Record",
    "Simulation",
    "Spectrum",
    "Transport",
    "ZburstError",
    "connect",
    "estimate_ternary",
    "plot_spectrum",
    "read_record",
    "read_spectra",
    "read_spectrum",
    "write_record",
    "write_spectrum",
]

if TYPE_CHECKING:
    from zburst.errors import ZburstError
    from zburst.files import read_record, read_spectra, read_spectrum, write_record, write_spectrum
    from zburst.link.board import Board, connect
    from zburst.link.burst import Burst
    from zburst.link.info import BoardInfo, BoardStatus
    from zburst.link.transport import Transport
    from zburst.methods.ternary import estimate_ternary
    from zburst.plots import plot_spectrum
    from zburst.record import Record
    from zburst.spectrum import Spectrum
    from zburst.virtual.simulation import Simulation
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'zburst' has no attribute {name!r}")
        return getattr(import_module(f"zburst.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
