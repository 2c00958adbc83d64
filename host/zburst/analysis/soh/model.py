"""A trained model, whichever its method, and its warnings."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from zburst.analysis.soh.chen import PeakModel
from zburst.analysis.soh.features import reliable_frequencies
from zburst.analysis.soh.regression import Regression
from zburst.analysis.soh.samples import CONDITIONS, SohEstimate, check_finite
from zburst.spectrum import Spectrum

MARGIN = 2.0  # Past a trained range, in SOH points, degrees or percent of charge.
WORDS = {
    "soh_percent": ("The estimate", "%"),
    "temperature_c": ("The temperature", "°C"),
    "soc_percent": ("The state of charge", "%"),
}


@dataclass(frozen=True, eq=False)
class SohModel:
    """Made by ``train_soh`` or ``read_soh_model``, for one type of cell.

    ``ranges`` has the least and greatest state of health and conditions that it was trained on.
    """

    _estimator: Regression | PeakModel = field(repr=False)
    ranges: Mapping[str, tuple[float, float]]
    warnings: tuple[str, ...]

    @property
    def method(self) -> str:
        return "chen" if isinstance(self._estimator, PeakModel) else "regression"

    @property
    def band_hz(self) -> tuple[float, float]:
        low, high = self._estimator.frequency_hz[[0, -1]].tolist()
        return low, high

    def predict(
        self,
        spectrum: Spectrum,
        *,
        temperature_c: float | None = None,
        soc_percent: float | None = None,
    ) -> SohEstimate:
        """The state of health. The conditions are optional, and narrow the interval."""
        given = dict(zip(CONDITIONS, (temperature_c, soc_percent), strict=True))
        known = {key: value for key, value in given.items() if value is not None}
        for key, value in known.items():
            check_finite(key, value)
        soh, half_width, familiar = self._estimator.predict(spectrum, known)
        doubts = [] if familiar else ["The spectrum is outside the range of those trained on"]
        for key, value in {"soh_percent": soh, **known}.items():
            low, high = self.ranges.get(key, (value, value))
            if not low - MARGIN <= value <= high + MARGIN:
                what, unit = WORDS[key]
                doubts.append(f"{what} is outside the {low:.4g} to {high:.4g} {unit} trained on")
        warnings = [f"{doubt}, so trust neither estimate nor interval." for doubt in doubts]
        vague = np.setdiff1d(spectrum.frequency_hz, reliable_frequencies(spectrum))
        if len(used := vague[(vague >= self.band_hz[0]) & (vague <= self.band_hz[1])]):
            warnings.append(
                f"The spectrum is uncertain at {used[0]:.3g} Hz, which the interval does not allow "
                "for. Measure again, or train on a narrower band."
            )
        return SohEstimate(soh, soh - half_width, soh + half_width, not doubts, tuple(warnings))
