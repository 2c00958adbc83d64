"""What the tests of the panel ask of any Nyquist plot."""

import numpy as np
import pytest


def assert_plot_shows(plot, frequency_hz, impedance_ohm):
    pixel_ohm, up_ohm = plot.ohm_per_pixel
    assert up_ohm == pytest.approx(pixel_ohm, rel=1e-6)
    apart = (plot.inked_ohm[:, None] - impedance_ohm) / pixel_ohm
    apart = np.maximum(abs(apart.real), abs(apart.imag))
    assert apart.min(axis=1).max() < 2.51, "ink that belongs to no point"
    # A point has ink on its nearest pixel, and all round that.
    missing = np.count_nonzero(apart < 1.51, axis=0) < 9
    assert np.count_nonzero(missing) == plot.below
    assert (impedance_ohm[missing].imag > 0).all(), "only the inductive tail may be left off"

    marked = [np.argmin(abs(np.log(frequency_hz / hz))) for hz in (1000, 1)]
    largest = max(abs(impedance_ohm.real).max(), abs(impedance_ohm.imag).max())
    for figures, index in zip(plot.figures, dict.fromkeys(marked), strict=True):
        assert figures.frequency_hz == pytest.approx(frequency_hz[index], rel=0.005)
        assert figures.impedance_ohm == pytest.approx(impedance_ohm[index], abs=1e-3 * largest)
