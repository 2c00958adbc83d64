"""The linear Kramers-Kronig test: whether a spectrum is valid, and if not, where and why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Literal

import numpy as np

from zburst.analysis.kramers_kronig.verdict import (
    FEWEST_POINTS,
    GUIDE_PERCENT,
    VALID,
    Assessment,
    Verdict,
    assess,
    is_valid_within,
    widest_valid_band,
)
from zburst.analysis.measures import noted
from zburst.analysis.points import Band, Comparison, Points, points_of
from zburst.spectrum import MISFIT_LIMIT_NOTE, MISFIT_NOTE, MODEL_NOTE, Spectrum

__all__ = ["GUIDE_PERCENT", "Validity", "Verdict", "check_spectrum"]

Cause = Literal[
    "drift",
    "leads",
    "drift and leads",
    "unknown",
    "outliers",
    "noise",
    "polarity",
    "misfit",
    "untested",
]

# A sweep spends nearly all its time below the first, so that is where a changing cell shows. Below
# the second, leads of any likely length are a plain R and L, which break no relation.
DRIFT_BELOW_HZ = 20.0
LEADS_ABOVE_HZ = 500.0
CLEARANCE = 3.0  # This far inside a valid band, a fault beyond its edge has died away.
LISTED_MOST = 6

DRIFT = (
    "At the low end that means drift: the cell's charge or temperature changed during the "
    "measurement, or it was driven too hard. Let it rest, or lower the amplitude."
)
LEADS = (
    "At the top that means the leads or the instrument, not the cell. Shorten and twist the "
    "leads, keep the sense pair away from the current pair, or calibrate with a short."
)
BY_CONSTRUCTION = (
    "This is a model's spectrum, which obeys Kramers-Kronig by construction and lacks any "
    "inductance that its samples did not show, so its fit to them decides."
)
ADVICE: dict[Cause | None, str] = {
    "drift": DRIFT,
    "leads": LEADS,
    "drift and leads": f"{DRIFT} {LEADS}",
    "unknown": "It is not confined to an end of the band. The cell may have changed throughout or "
    "been driven too hard, the instrument may have changed range, or Im Z may have the wrong sign.",
    "outliers": "Look for interference or a change of range there.",
    "noise": "Raise the amplitude or measure for longer.",
    "untested": "Measure at more frequencies, or with less noise.",
    "polarity": "Check the polarity of the leads and the sign of the current.",
    "misfit": "The cell changed or was driven too hard, a load was missed, or the channels were "
    "out of step.",
    None: "",
}


@dataclass(frozen=True, eq=False)
class Validity(Comparison):
    """Whether a spectrum could have come from a linear cell that did not change meanwhile.

    ``noise_percent`` is the rms random error, and ``systematic_percent`` the largest real or
    imaginary part of the residuals' smooth trend. ``order`` counts the model's RC elements.

    The verdict says nothing of the points in ``untested_hz``: they could be 20 % off unnoticed.
    ``valid_band_hz`` is the widest band that passes on its own, if any does, and ``cause`` the
    likely reason for a failure: "drift" (below 20 Hz), "leads" (above 500 Hz), "drift and leads",
    "unknown", "outliers", "noise", "untested", "polarity", or a broadband model's "misfit".
    """

    verdict: Verdict
    explanation: str
    order: int
    noise_percent: float
    systematic_percent: float
    outliers_hz: tuple[float, ...]
    untested_hz: tuple[float, ...] = ()
    valid_band_hz: Band | None = None
    cause: Cause | None = None

    @property
    def valid(self) -> bool:
        return self.verdict in VALID


def check_spectrum(spectrum: Spectrum, *, band_hz: Band | None = None) -> Validity:
    """Test a spectrum, or the part of it within ``band_hz``, against Kramers-Kronig.

    It takes 8 frequencies. With only 10, or with noise of several percent, most may be untested,
    and the verdict is then "inconclusive".
    """
    points = _points(spectrum, band_hz)
    assessment = assess(points)
    ladder, band = assessment.ladder, _valid_band(points, assessment)
    cause = _cause(assessment, band)
    result = Validity(
        points.frequency_hz,
        points.z,
        ladder.impedance(points.omega),
        assessment.verdict,
        f"{_finding(assessment)} {ADVICE[cause]}".strip(),
        len(ladder.tau_s),
        ladder.noise_percent,
        float(ladder.trend_percent.max()),
        tuple(assessment.outliers_hz.tolist()),
        tuple(assessment.untested_hz.tolist()),
        band,
        cause,
        metadata=spectrum.metadata,
    )
    if MODEL_NOTE not in spectrum.metadata or not result.valid:
        return result
    verdict, finding = _by_misfit(spectrum)
    result = replace(result, explanation=f"{BY_CONSTRUCTION} {finding}")
    if verdict in VALID:
        return result
    return replace(result, verdict=verdict, valid_band_hz=None, cause="misfit")


def _by_misfit(spectrum: Spectrum) -> tuple[Verdict, str]:
    """A model's spectrum is as good as the model's fit to its samples."""
    misfit, limit = noted(spectrum, MISFIT_NOTE), noted(spectrum, MISFIT_LIMIT_NOTE)
    left = f"The model left {misfit:.2g} % of the response unexplained, beyond the noise"
    if misfit <= limit:
        return "clean", f"{left}, which is within the limit of {limit:.2g} %."
    if misfit > limit:
        return "systematic", f"{left}, and the limit is {limit:.2g} %. {ADVICE['misfit']}"
    return "inconclusive", "Its notes do not say how well the model fitted. Estimate it again."


def verdict_on(spectrum: Spectrum, *, band_hz: Band | None = None) -> Verdict:
    """The verdict alone, which spares a failing spectrum the search for its valid band."""
    verdict = assess(_points(spectrum, band_hz)).verdict
    if MODEL_NOTE in spectrum.metadata and verdict in VALID:
        judged = _by_misfit(spectrum)[0]
        return verdict if judged in VALID else judged
    return verdict


def _points(spectrum: Spectrum, band_hz: Band | None) -> Points:
    return points_of(spectrum, band_hz, fewest=FEWEST_POINTS, purpose="A Kramers-Kronig test")


def _valid_band(points: Points, assessment: Assessment) -> Band | None:
    """``points`` have the spectrum's own weights, as they will when the band is checked alone."""
    hz = points.frequency_hz
    if assessment.verdict in VALID:
        return float(hz[0]), float(hz[-1])
    if assessment.verdict == "reversed":
        return None
    return widest_valid_band(points, assessment.outliers_hz)


def _cause(assessment: Assessment, band: Band | None) -> Cause | None:
    """A trend is blamed by the ends that have to go for the rest to pass."""
    if assessment.verdict == "inconclusive" and not assessment.too_noisy:
        return "untested"
    if assessment.verdict != "systematic":
        causes: dict[Verdict, Cause]
        causes = {"outliers": "outliers", "inconclusive": "noise", "reversed": "polarity"}
        return causes.get(assessment.verdict)
    hz, odd_hz = assessment.points.frequency_hz, assessment.outliers_hz
    if ((odd_hz > DRIFT_BELOW_HZ) & (odd_hz < LEADS_ABOVE_HZ)).any():  # They cut the band short.
        band = widest_valid_band(assessment.points.take(assessment.kept), np.empty(0))
    if band is None:
        return "unknown"
    low, high = band
    drift, leads = low > hz[0], high < hz[-1]
    if (drift and low > DRIFT_BELOW_HZ) or (leads and high < LEADS_ABOVE_HZ):
        return "unknown"
    if drift and leads:  # What is left of one end's fault may be what the other end was cut for.
        rest = assessment.points.take(assessment.kept)
        if is_valid_within(rest, (low * CLEARANCE, hz[-1])):
            return "drift"
        if is_valid_within(rest, (hz[0], high / CLEARANCE)):
            return "leads"
        return "drift and leads"
    return "drift" if drift else "leads" if leads else "unknown"


def _finding(assessment: Assessment) -> str:
    guide, noise = f"the {GUIDE_PERCENT} % guide", f"{assessment.ladder.noise_percent:.2g} %"
    trend = assessment.ladder.trend_percent
    worst_hz = assessment.points.frequency_hz[assessment.kept][trend.argmax()]
    odd = (
        f"The residuals at {list_hertz(assessment.outliers_hz.tolist())} are over twice {guide}, "
        f"and far outside the noise ({noise})."
    )
    bent = (
        f"The residuals have a trend of up to {trend.max():.2g} % at {_hertz(worst_hz)} Hz, "
        f"beyond {guide} and the noise ({noise})."
    )
    untested = (
        f"{len(assessment.untested_hz)} of the {len(assessment.points)} points cannot be tested: "
        f"they are too far apart for the noise ({noise})."
    )
    hidden = f"The noise ({noise}) would hide a violation."
    return {
        "clean": f"Every residual is within {guide}.",
        "noisy": f"Some residuals exceed {guide}, but as noise does (typically {noise}), "
        "with no trend beyond it.",
        "systematic": bent if trend.max() > GUIDE_PERCENT else odd,
        "outliers": odd,
        "inconclusive": hidden if assessment.too_noisy else untested,
        "reversed": "Re Z is negative, which no cell's is.",
    }[assessment.verdict]


def remarks(result: Validity) -> list[str]:
    """What a reader needs beside the verdict: the band to use, and the points not vouched for."""
    said = []
    if result.valid_band_hz and not result.valid:
        low, high = band_edges(result.valid_band_hz)
        said.append(f"It is valid from {low} to {high} Hz: analyse it with --band {low} {high}.")
    elif not result.valid:
        said.append("No band of it can be shown valid.")
    if result.untested_hz:
        said.append(
            f"Not tested: {list_hertz(result.untested_hz)}. The other points say too little there "
            "to show an error of 20 %."
        )
    return said


def list_hertz(frequencies: Sequence[float]) -> str:
    listed = ", ".join(map(_hertz, frequencies[:LISTED_MOST])) + " Hz"
    more = len(frequencies) - LISTED_MOST
    return f"{listed} and {more} more" if more > 0 else listed


def band_edges(band: Band) -> tuple[str, str]:
    """Rounded outwards, so that they select the same points when given to --band."""
    low, high = (
        Context(4, rounding).create_decimal(repr(edge))
        for edge, rounding in zip(band, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    return f"{float(low):g}", f"{float(high):g}"


def _hertz(frequency: float) -> str:
    return f"{float(f'{frequency:.3g}'):g}"
