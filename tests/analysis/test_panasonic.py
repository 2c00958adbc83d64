"""P. Kollmeyer's spectra of a Panasonic 18650PF at 0 and 25 °C."""

import numpy as np

import zburst


def full_spectra(data):
    paths = sorted(data.glob("panasonic-18650pf/*/eis/*_EIS*.csv"))
    return [spectrum for spectrum in map(zburst.read_spectrum, paths) if len(spectrum) > 40]


def rms_in_the_boards_band(fit):
    inside = (fit.frequency_hz >= 0.1) & (fit.frequency_hz <= 1e3)
    return np.sqrt(np.mean(abs(fit.residual_percent[inside]) ** 2))


def test_every_spectrum_gets_a_verdict_and_a_drt(data):
    spectra = full_spectra(data)
    assert len(spectra) == 25
    for spectrum in spectra:
        check, drt = zburst.check_spectrum(spectrum), zburst.compute_drt(spectrum)
        assert check.valid == (check.max_residual_percent < 0.8)
        assert drt.peaks
        assert drt.rms_residual_percent < 0.1 + 2 * check.rms_residual_percent


def test_fits_with_no_options_are_within_a_percent(data):
    fits = [zburst.fit_circuit(spectrum) for spectrum in full_spectra(data)[::3]]
    assert np.median([rms_in_the_boards_band(fit) for fit in fits]) < 1
