"""Training a model, and testing it on cells that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from zburst.analysis.points import Band
from zburst.analysis.soh.chen import PeakModel, chen_drt, train_peak_model
from zburst.analysis.soh.features import common_band, features_of, grid_over
from zburst.analysis.soh.model import SohModel
from zburst.analysis.soh.regression import Regression, train_regression
from zburst.analysis.soh.samples import CONDITIONS, SohEstimate, SohSample, column
from zburst.arrays import Floats, Integers
from zburst.errors import ZburstError

METHODS = ("regression", "chen")
FEWEST_SAMPLES = 3
MOST_SAMPLES = 2000  # The regression's cost grows as the cube.
FEW_CELLS = 5


@dataclass(frozen=True, eq=False)
class SohEvaluation:
    """Each sample's estimate by a model that was tuned and trained without its cell."""

    samples: tuple[SohSample, ...]
    estimates: tuple[SohEstimate, ...]
    band_hz: Band
    warnings: tuple[str, ...]

    @property
    def errors_points(self) -> Floats:
        return _health(self.estimates) - _health(self.samples)

    @property
    def mae_points(self) -> float:
        return float(abs(self.errors_points).mean())

    @property
    def baseline_mae_points(self) -> float:
        """The error of guessing the other cells' mean."""
        cells, soh = np.array([sample.cell for sample in self.samples]), _health(self.samples)
        return float(abs(soh - [soh[cells != cell].mean() for cell in cells]).mean())

    @property
    def coverage_percent(self) -> float:
        """How many of the intervals hold the truth."""
        pairs = zip(self.samples, self.estimates, strict=True)
        return 100 * float(
            np.mean([e.low_percent <= s.soh_percent <= e.high_percent for s, e in pairs])
        )


class Trainer:
    """Samples, with the work on each spectrum done once for all the models made from them."""

    def __init__(self, samples: Sequence[SohSample], method: str, band_hz: Band | None) -> None:
        if method not in METHODS:
            raise ZburstError(f"There is no method {method!r}. Use {' or '.join(METHODS)}.")
        if not FEWEST_SAMPLES <= len(samples) <= MOST_SAMPLES:
            raise ZburstError(
                f"A model takes {FEWEST_SAMPLES} to {MOST_SAMPLES} spectra, not {len(samples)}."
            )
        self.samples, self.method = tuple(samples), method
        self.cells = np.array([sample.cell for sample in samples])
        self.soh = _health(samples)
        if self.soh.max() <= 1.5:
            raise ZburstError("The states of health look like fractions. Give them in percent.")
        columns = {key: column(samples, key) for key in ("cycle", *CONDITIONS)}
        self.columns = {key: np.array(v, dtype=np.float64) for key, v in columns.items() if v}
        self.grid_hz = grid_over(band_hz or common_band([sample.spectrum for sample in samples]))
        prepare = chen_drt if method == "chen" else features_of
        self._prepared = [self._prepare(prepare, k) for k in range(len(samples))]
        contents = [sample.spectrum.impedance_ohm.tobytes() for sample in samples]
        first = {content: k for k, content in reversed([*enumerate(contents)])}
        self.original = np.array([first[content] for content in contents])

    def train(self, rows: Integers, *, partial: bool = True) -> tuple[SohModel, Floats]:
        """A model of these rows, and its estimates of them, which flatter it."""
        soh, cells = self.soh[rows], self.cells[rows].tolist()
        if len(rows) < FEWEST_SAMPLES or np.ptp(soh) == 0:
            raise ZburstError(
                f"A model needs {FEWEST_SAMPLES} spectra that differ in health, also when a cell "
                "and its duplicates are left out. Add more."
            )
        known = {key: self.columns[key][rows] for key in CONDITIONS if key in self.columns}
        prepared = [self._prepared[k] for k in rows]
        estimator: Regression | PeakModel
        if self.method == "chen":
            age = self.columns["cycle"][rows] if "cycle" in self.columns else -soh
            estimator, own = train_peak_model(self.grid_hz[[0, -1]], prepared, age, soh)
        else:
            estimator, own = train_regression(
                self.grid_hz, np.array(prepared), soh, cells, known, partial=partial
            )
        spans = {"soh_percent": soh, **known}
        ranges = {key: (float(v.min()), float(v.max())) for key, v in spans.items()}
        return SohModel(estimator, ranges, self._limits(len(set(cells)), known)), own

    def duplicate_warnings(self) -> tuple[str, ...]:
        copies = np.flatnonzero(self.original != np.arange(len(self.original)))
        if not len(copies):
            return ()
        copy, first = (self._name(k) for k in (copies[0], self.original[copies[0]]))
        return (f"{len(copies)} spectra repeat others, as {copy} does {first}. Check the labels.",)

    def _limits(self, cells: int, known: dict[str, Floats]) -> tuple[str, ...]:
        warnings = []
        if cells < FEW_CELLS:
            warnings.append(
                f"The model has seen {cells} cell{'s' * (cells > 1)}, too few for its interval to "
                "allow for how cells differ."
            )
        if self.method == "chen" and any(np.ptp(values) > 5 for values in known.values()):
            warnings.append(
                "Chen's model takes one temperature and state of charge, and these vary. "
                "Keep one condition, or use the default method."
            )
        return tuple(warnings)

    def _prepare(self, prepare: Callable[..., Any], k: int) -> Any:
        try:
            return prepare(self.samples[k].spectrum, self.grid_hz)
        except ZburstError as error:
            raise ZburstError(f"{self._name(k)}: {error}") from None

    def _name(self, k: int) -> str:
        return self.samples[k].name or f"sample {k + 1}"


def train_soh(
    samples: Sequence[SohSample], *, method: str = "regression", band_hz: Band | None = None
) -> SohModel:
    """Train a model, by default on the frequencies up to 1 kHz that all the spectra share."""
    return Trainer(samples, method, band_hz).train(np.arange(len(samples)))[0]


def evaluate_soh(
    samples: Sequence[SohSample], *, method: str = "regression", band_hz: Band | None = None
) -> SohEvaluation:
    """Leave out each cell in turn, with any copy of its spectra, and tune and train on the rest."""
    if len({sample.cell for sample in samples}) < 2:
        raise ZburstError("Leaving a cell out takes two or more cells. Add another.")
    trainer = Trainer(samples, method, band_hz)
    estimates = {}
    for cell in np.unique(trainer.cells):
        left_out = np.flatnonzero(trainer.cells == cell)
        rows = np.flatnonzero(~np.isin(trainer.original, trainer.original[left_out]))
        model, _ = trainer.train(rows, partial=False)
        for k in left_out.tolist():
            known = {key: getattr(samples[k], key) for key in CONDITIONS}
            estimates[k] = model.predict(samples[k].spectrum, **known)
    ordered = tuple(estimates[k] for k in sorted(estimates))
    warnings = trainer.duplicate_warnings() + model.warnings
    return SohEvaluation(trainer.samples, ordered, model.band_hz, warnings)


def _health(items: Sequence[SohSample] | Sequence[SohEstimate]) -> Floats:
    return np.array([item.soh_percent for item in items], dtype=np.float64)
