"""What the plots frame, and what they say of where their data came from."""

import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import zburst
from zburst.pages import figures
from zburst.plots.compare import comparison_figure
from zburst.plots.diagnosis import diagnosis_figure
from zburst.plots.spectrum import spectrum_figure

LARGE = zburst.read_spectrum(Path(__file__).with_name("awkward") / "large-cell.csv")


def page_panel(spectrum):
    figures.nyquist(figure := Figure(), [spectrum, spectrum])
    return figure


def drawn(figure):
    """The Nyquist axes, once laid out, and the note on them."""
    figure.savefig(io.BytesIO(), format="svg")
    axes = next(axes for axes in figure.axes if axes.get_xlabel().startswith("Re Z"))
    return axes, " ".join(text.get_text() for text in axes.texts if "frame" in text.get_text())


@pytest.mark.parametrize(
    "plot",
    [
        spectrum_figure,
        page_panel,
        lambda spectrum: diagnosis_figure(zburst.check_spectrum(spectrum)),
        lambda spectrum: comparison_figure(zburst.compare_spectra({"a": spectrum, "b": spectrum})),
    ],
    ids=["spectrum", "page", "diagnosis", "compare"],
)
def test_a_large_cells_arc_fills_the_frame(plot):
    axes, note = drawn(plot(LARGE))
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    z = 1e3 * LARGE.impedance_ohm
    inside = (z.real > left) & (z.real < right) & (-z.imag > bottom) & (-z.imag < top)
    assert inside[LARGE.frequency_hz < 200].all()  # The arc's top is at 200 Hz.
    assert right - left < 10 * 0.12  # The arc is 0.12 mΩ wide, and the tail 26 mΩ long.
    assert int(note.split()[0]) in ((~inside).sum(), 2 * (~inside).sum())


@pytest.mark.parametrize("z", [lambda s: 1 + 1e-3 * s, lambda s: 1 + 1 / (1 + 0.01 * s) + 1e-5 * s])
def test_a_coil_or_a_short_tail_is_shown_whole(z):
    hz = np.logspace(-1, 3, 20)
    assert drawn(spectrum_figure(zburst.Spectrum(hz, z(2j * np.pi * hz))))[1] == ""


@pytest.mark.parametrize("command", [["check"], ["drt"], ["fit", "--circuit", "one-rc"]], ids=str)
def test_a_plot_names_its_file_and_says_simulated(run, tmp_path, board_spectrum, command):
    zburst.write_spectrum(board_spectrum, path := tmp_path / "$a_$.csv")
    run(*command, path, "--plot", tmp_path / "plot.svg")
    assert "$a_$.csv, simulated data" in (tmp_path / "plot.svg").read_text()


def test_a_mixed_series_says_how_much_of_it_is_emulated():
    emulated = replace(LARGE, metadata={"source": "emulated"})
    checks = [zburst.check_spectrum(one) for one in (emulated, LARGE)]
    assert "emulated data in 1 of the 2 spectra" in diagnosis_figure(checks).get_suptitle()
    assert "ulated" not in diagnosis_figure(checks[1]).get_suptitle()
