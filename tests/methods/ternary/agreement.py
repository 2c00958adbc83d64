"""How closely the core must agree with the NumPy reference.

The limits are a few times what rounding and the filters' aliases leave between the two. That is far
less than a sigma, so a slip in the core shows here long before it shows against a cell's truth.
"""

from dataclasses import astuple

import numpy as np

from tests.equivalence import relative, within


def assert_bands_agree(bands, expected, most_sigmas=0.5, sigma_rtol=0.05):
    assert len(bands.line) == len(expected.line)
    within("frequency", bands.line - expected.line, 2**-16, "lines")
    sigmas_apart = abs(bands.impedance - expected.impedance) / expected.sigma
    within("impedance, worst band", sigmas_apart, most_sigmas, "sigma")
    within("impedance, median band", np.median(sigmas_apart), 0.05, "sigma")
    sigma_errors = abs(relative(bands.sigma, expected.sigma))
    within("sigma, worst band", sigma_errors, sigma_rtol, "%")
    within("sigma, median band", np.median(sigma_errors), 0.01, "%")
    within("noise level", relative(bands.quality.noise, expected.quality.noise), 0.02, "%")
    # As squares, since a distortion is the root of what is left once the noise is subtracted.
    ours, theirs = (np.square(astuple(b.quality)) for b in (bands, expected))
    with_noise = theirs + 10 * expected.quality.noise**2 + 5e-7
    within("measured distortion and load", (ours - theirs) / with_noise, 0.02, "%")
    assert len(bands.tones) == len(expected.tones)
    for tone, twin in zip(bands.tones, expected.tones, strict=True):
        within("a tone's frequency", tone.line - twin.line, 0.005, "lines")
        # The size goes as 1 / sin(π line), and the core knows the line only to a thousandth.
        within("a tone's size", relative(tone.peak, twin.peak), 0.05, "%")


def assert_reports_agree(report, expected):
    assert (report.mattered, report.disagreed) == (expected.mattered, expected.disagreed)
    within("the sensor's gain, as a factor", report.gain - expected.gain, 1e-3, "ppm")
    for name, sigmas, share in ("gain", 0.05, 0.01), ("delay", 0.25, 0.05), ("shape", 0.25, 0.05):
        (ours, our_sigma), (theirs, sigma) = (
            (getattr(each, name), getattr(each, f"{name}_sigma")) for each in (report, expected)
        )
        sigma_or_least = max(sigma, np.finfo(float).tiny)  # What was not learned has none.
        within(f"the sensor's {name}", (ours - theirs) / sigma_or_least, sigmas, "sigma")
        within(f"the sensor's {name}: its sigma", (our_sigma - sigma) / sigma_or_least, share, "%")
