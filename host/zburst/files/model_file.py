"""A state-of-health model as JSON: numbers and names only, so that opening one runs nothing."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from zburst.analysis.soh.chen import ORDER, AgeingCurve, PeakModel
from zburst.analysis.soh.model import SohModel
from zburst.analysis.soh.regression import Regression, Tuning
from zburst.arrays import Floats
from zburst.errors import ZburstError
from zburst.files.disk import FilePath, reading, replacing
from zburst.files.versions import Format

FORMAT = Format("soh-model", 1)
LIMIT_BYTES = 50_000_000


def write_soh_model(model: SohModel, path: FilePath) -> None:
    content = {
        **dict(FORMAT.stamp([])),
        "method": model.method,
        "ranges": model.ranges,
        "warnings": model.warnings,
        **asdict(model._estimator),
    }
    with replacing(path) as file:
        file.write(json.dumps(content, default=np.ndarray.tolist, allow_nan=False).encode() + b"\n")


def read_soh_model(path: FilePath) -> SohModel:
    with reading(path, LIMIT_BYTES) as file:
        try:
            content = json.loads(file.read(LIMIT_BYTES))
            if not content["format"].startswith("zburst-"):
                raise ValueError
            FORMAT.check([("format", content["format"])])
            spans = {key: _numbers(span, 2).tolist() for key, span in content["ranges"].items()}
            ranges = {key: (low, high) for key, (low, high) in spans.items()}
            return SohModel(_estimator(content), ranges, tuple(map(str, content["warnings"])))
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise ZburstError(
                "It is not a state-of-health model, or it is damaged. Make one with `zburst soh "
                "train`."
            ) from None


def _estimator(content: dict[str, Any]) -> Regression | PeakModel:
    if content["method"] not in ("regression", "chen"):
        raise ValueError
    return _peak_model(content) if content["method"] == "chen" else _regression(content)


def _regression(content: dict[str, Any]) -> Regression:
    count, points = len(content["soh_percent"]), len(content["frequency_hz"])
    conditions = {key: _numbers(values, count) for key, values in content["conditions"].items()}
    tunings = tuple(
        Tuning(
            tuple(tuning["conditions"]),
            float(_positive(tuning["length"])),
            float(_numbers(tuning["condition_weight"])),
            float(_positive(tuning["noise"])),
            float(_numbers(tuning["spread"])),
        )
        for tuning in content["tunings"]
    )
    used = {key for tuning in tunings for key in tuning.conditions}
    if tunings[0].conditions or not all(np.ptp(conditions[key]) for key in used):
        raise ValueError
    return Regression(
        _positive(content["frequency_hz"], points),
        _numbers(content["features"], count, 2 * (points - 1)),
        _numbers(content["soh_percent"], count),
        conditions,
        tunings,
        float(_numbers(content["farthest"])),
    )


def _peak_model(content: dict[str, Any]) -> PeakModel:
    curve = content["curve"]
    return PeakModel(
        _positive(content["frequency_hz"], 2),
        float(_positive(content["tau_s"])),
        AgeingCurve(
            _numbers(curve["height_ohm"], ORDER + 1),
            _numbers(curve["soh_percent"], ORDER + 1),
            float(_numbers(curve["r_squared"])),
        ),
        _numbers(content["height_range_ohm"], 2),
        float(_numbers(content["half_width_points"])),
    )


def _numbers(values: Any, *shape: int) -> Floats:
    array = np.array(values, dtype=np.float64)
    if array.shape != shape or not array.size or not np.isfinite(array).all():
        raise ValueError
    return array


def _positive(values: Any, *shape: int) -> Floats:
    if (array := _numbers(values, *shape)).min() <= 0:
        raise ValueError
    return array
