"""Impedance spectra of a working lithium-ion cell.

The names in ``__all__`` are the public API; the modules behind them may be rearranged.
Units are SI, current is positive into the cell, and Im Z is negative for a capacitor.

Every failure raises a ``ZburstError``, whose message names the cause and the remedy. Spectra,
records and results cannot be changed: ``dataclasses.replace`` makes a changed copy. Unlike the
commands, the functions that write a file replace an existing one without a word.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from zburst.sources import VERSION as __version__  # noqa: F401

# Names load on first use, so that the command line starts without NumPy.
_HOMES = {
    "BalanceResult": "link.balance",
    "Check": "selftest.check",
    "Board": "client.board",
    "BoardError": "link.causes",
    "BoardInfo": "link.info",
    "BoardStatus": "link.info",
    "Burst": "link.burst",
    "Calibration": "methods.calibration",
    "CellResult": "client.scan",
    "CircuitFit": "analysis.fit",
    "Drt": "analysis.drt",
    "Leads": "methods.calibration",
    "Limits": "link.limits",
    "LiveView": "pages.live.view",
    "Outlier": "analysis.compare",
    "PackComparison": "analysis.compare",
    "Parameter": "analysis.fit.parameters",
    "Passive": "link.stream",
    "Peak": "analysis.drt.peaks",
    "Pulse": "link.stream",
    "PulseFit": "analysis.pulse_fit",
    "Record": "record",
    "Schedule": "link.settings",
    "Settings": "link.settings",
    "Simulation": "virtual.simulation",
    "SohEstimate": "analysis.soh.samples",
    "SohEvaluation": "analysis.soh.training",
    "SohModel": "analysis.soh.model",
    "SohSample": "analysis.soh.samples",
    "Spectrum": "spectrum",
    "StringBurst": "link.string_burst",
    "Sweep": "link.sweep",
    "TemperatureEstimate": "analysis.temperature.model",
    "TemperatureEvaluation": "analysis.temperature.training",
    "TemperatureModel": "analysis.temperature.model",
    "TemperatureSample": "analysis.temperature.model",
    "Transport": "link.transport",
    "Update": "client.monitor",
    "Validity": "analysis.kramers_kronig",
    "ZburstError": "errors",
    "ZburstWarning": "errors",
    "balance_to_lowest": "client.scan",
    "check_spectrum": "analysis.kramers_kronig",
    "compare_spectra": "analysis.compare",
    "compute_drt": "analysis.drt",
    "connect": "client.board",
    "design_burst": "methods.design",
    "design_pulse": "methods.design",
    "estimate": "methods.estimate",
    "estimate_broadband": "methods.broadband",
    "estimate_passive": "methods.passive",
    "estimate_pulses": "methods.pulse",
    "estimate_sweep": "methods.sweep",
    "estimate_ternary": "methods.ternary",
    "evaluate_soh": "analysis.soh.training",
    "evaluate_temperature": "analysis.temperature.training",
    "fit_circuit": "analysis.fit",
    "fit_pulse": "analysis.pulse_fit",
    "fit_series": "analysis.fit",
    "monitor": "client.monitor",
    "plot_comparison": "plots.compare",
    "plot_diagnosis": "plots.diagnosis",
    "plot_spectrum": "plots",
    "read_manifest": "files.manifest",
    "read_record": "files",
    "read_soh_model": "files.model_file",
    "read_spectra": "files",
    "read_spectrum": "files",
    "read_temperature_manifest": "files.manifest",
    "read_temperature_model": "files.model_file",
    "scan": "client.scan",
    "to_frame": "files.data_frame",
    "track_peaks": "analysis.drt",
    "train_soh": "analysis.soh.training",
    "train_temperature": "analysis.temperature.training",
    "write_record": "files",
    "write_report": "pages.report.writing",
    "write_soh_model": "files.model_file",
    "write_spectrum": "files",
    "write_temperature_model": "files.model_file",
}
__all__ = [
    "BalanceResult",
    "Board",
    "BoardError",
    "BoardInfo",
    "BoardStatus",
    "Burst",
    "Calibration",
    "CellResult",
    "Check",
    "CircuitFit",
    "Drt",
    "Leads",
    "Limits",
    "LiveView",
    "Outlier",
    "PackComparison",
    "Parameter",
    "Passive",
    "Peak",
    "Pulse",
    "PulseFit",
    "Record",
    "Schedule",
    "Settings",
    "Simulation",
    "SohEstimate",
    "SohEvaluation",
    "SohModel",
    "SohSample",
    "Spectrum",
    "StringBurst",
    "Sweep",
    "TemperatureEstimate",
    "TemperatureEvaluation",
    "TemperatureModel",
    "TemperatureSample",
    "Transport",
    "Update",
    "Validity",
    "ZburstError",
    "ZburstWarning",
    "balance_to_lowest",
    "check_spectrum",
    "compare_spectra",
    "compute_drt",
    "connect",
    "design_burst",
    "design_pulse",
    "estimate",
    "estimate_broadband",
    "estimate_passive",
    "estimate_pulses",
    "estimate_sweep",
    "estimate_ternary",
    "evaluate_soh",
    "evaluate_temperature",
    "fit_circuit",
    "fit_pulse",
    "fit_series",
    "monitor",
    "plot_comparison",
    "plot_diagnosis",
    "plot_spectrum",
    "read_manifest",
    "read_record",
    "read_soh_model",
    "read_spectra",
    "read_spectrum",
    "read_temperature_manifest",
    "read_temperature_model",
    "scan",
    "to_frame",
    "track_peaks",
    "train_soh",
    "train_temperature",
    "write_record",
    "write_report",
    "write_soh_model",
    "write_spectrum",
    "write_temperature_model",
]

if TYPE_CHECKING:
    from zburst.analysis.compare import Outlier, PackComparison, compare_spectra
    from zburst.analysis.drt import Drt, compute_drt, track_peaks
    from zburst.analysis.drt.peaks import Peak
    from zburst.analysis.fit import CircuitFit, fit_circuit, fit_series
    from zburst.analysis.fit.parameters import Parameter
    from zburst.analysis.kramers_kronig import Validity, check_spectrum
    from zburst.analysis.pulse_fit import PulseFit, fit_pulse
    from zburst.analysis.soh.model import SohModel
    from zburst.analysis.soh.samples import SohEstimate, SohSample
    from zburst.analysis.soh.training import SohEvaluation, evaluate_soh, train_soh
    from zburst.analysis.temperature.model import (
        TemperatureEstimate,
        TemperatureModel,
        TemperatureSample,
    )
    from zburst.analysis.temperature.training import (
        TemperatureEvaluation,
        evaluate_temperature,
        train_temperature,
    )
    from zburst.client.board import Board, connect
    from zburst.client.monitor import Update, monitor
    from zburst.client.scan import CellResult, balance_to_lowest, scan
    from zburst.errors import ZburstError, ZburstWarning
    from zburst.files import read_record, read_spectra, read_spectrum, write_record, write_spectrum
    from zburst.files.data_frame import to_frame
    from zburst.files.manifest import read_manifest, read_temperature_manifest
    from zburst.files.model_file import (
        read_soh_model,
        read_temperature_model,
        write_soh_model,
        write_temperature_model,
    )
    from zburst.link.balance import BalanceResult
    from zburst.link.burst import Burst
    from zburst.link.causes import BoardError
    from zburst.link.info import BoardInfo, BoardStatus
    from zburst.link.limits import Limits
    from zburst.link.settings import Schedule, Settings
    from zburst.link.stream import Passive, Pulse
    from zburst.link.string_burst import StringBurst
    from zburst.link.sweep import Sweep
    from zburst.link.transport import Transport
    from zburst.methods.broadband import estimate_broadband
    from zburst.methods.calibration import Calibration, Leads
    from zburst.methods.design import design_burst, design_pulse
    from zburst.methods.estimate import estimate
    from zburst.methods.passive import estimate_passive
    from zburst.methods.pulse import estimate_pulses
    from zburst.methods.sweep import estimate_sweep
    from zburst.methods.ternary import estimate_ternary
    from zburst.pages.live.view import LiveView
    from zburst.pages.report.writing import write_report
    from zburst.plots import plot_spectrum
    from zburst.plots.compare import plot_comparison
    from zburst.plots.diagnosis import plot_diagnosis
    from zburst.record import Record
    from zburst.selftest.check import Check
    from zburst.spectrum import Spectrum
    from zburst.virtual.simulation import Simulation
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'zburst' has no attribute {name!r}")
        return getattr(import_module(f"zburst.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
