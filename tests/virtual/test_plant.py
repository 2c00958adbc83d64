from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from zburst import Spectrum, ZburstError, read_spectrum
from zburst.virtual.boards import design
from zburst.virtual.cells import CELLS, Cell, fit_cell
from zburst.virtual.plant import Plant

FREQUENCY = np.logspace(-1, 3, 41)
FRONT_END = design("reference").front_end
IdealPlant = partial(Plant, converter="ideal")


def play(plant, amperes, samples_per_slot=100, enabled=True):
    """Volts and amperes at every sample, by the reference board's stated scales."""
    codes = 400 + np.rint(1000 * np.abs(amperes)).astype(int)
    words = np.where(np.asarray(amperes) > 0, codes, codes << 16)
    plant.start(1120, samples_per_slot)
    rows = words.reshape(-1, 100 // samples_per_slot).tolist()
    samples = np.concatenate([plant.block(row, enabled) for row in rows])
    return (samples & 0xFFFF) * 1.25e-3 - 0.12, (samples >> 16) * 4e-3 - 8.192


def tone_impedance(plant, hertz, amplitude, samples_per_slot):
    slot_s = samples_per_slot / 150e3
    tone = amplitude * np.sin(2 * np.pi * hertz * np.arange(round(1.2 / slot_s)) * slot_s)
    voltage, current = (np.fft.rfft(x[30_000:]) for x in play(plant, tone, samples_per_slot))
    return voltage[hertz] / current[hertz]


def test_the_papers_cell_is_its_equation_45():
    s, (r0, r1, c1, r2, c2) = 2j * np.pi * FREQUENCY, (5e-3, 8e-3, 0.1, 20e-3, 1.0)
    b = [r0 * r1 * r2 * c1 * c2, r1 * c1 * (r2 + r0) + r2 * c2 * (r1 + r0), r0 + r1 + r2]
    a = [r1 * r2 * c1 * c2, r1 * c1 + r2 * c2, 1]
    ocv = 0.7 / (5 * 3600) / s
    expected = np.polyval(b, s) / np.polyval(a, s) + ocv
    assert CELLS["paper"].impedance(FREQUENCY) == pytest.approx(expected)


@pytest.mark.parametrize("tau", [np.inf, 30.0])
def test_the_ladder_follows_the_diffusion_law(tau):
    s = 2j * np.pi * FREQUENCY
    arcs = Cell(0.0, warburg_ohm_per_root_s=1.0, diffusion_tau_s=tau).ladder()
    ladder = sum(r / (1 + s * t) for r, t in arcs)
    assert ladder == pytest.approx((s + 1 / tau) ** -0.5, rel=5e-4)


@pytest.mark.parametrize(("hertz", "samples_per_slot"), [(10, 100), (200, 20), (1000, 5)])
def test_a_tone_meets_the_closed_form(hertz, samples_per_slot):
    z = tone_impedance(IdealPlant(CELLS["nmc"]), hertz, 2.0, samples_per_slot)
    assert z == pytest.approx(CELLS["nmc"].impedance(hertz), rel=1.5e-3)


def test_butler_volmer_kinetics_bend_and_lower_the_arc():
    plant = IdealPlant(CELLS["butler-volmer"], load=lambda t: 2.5, lead_in_s=1.0)
    voltage, _ = play(plant, np.zeros(150))
    overpotential = 2 * 0.02569 * np.arcsinh(2.5 * 20e-3 / (2 * 0.02569))
    assert voltage.mean() == pytest.approx(3.7 + 2.5 * 13e-3 + overpotential, abs=5e-5)
    z = tone_impedance(plant, 10, 0.3, 100)
    assert z == pytest.approx(plant.cell.impedance(10, dc_current_a=2.5), rel=5e-3)
    assert abs(z / plant.cell.impedance(10) - 1) > 0.1


def test_voltage_follows_the_charge_taken_at_rest():
    plant = IdealPlant(CELLS["paper"], load=lambda t: min(t / 360, 5.0), soc=0.2)
    plant.rest(3600)
    voltage, current = play(plant, np.zeros(30))
    assert plant.soc == pytest.approx(0.2 + 0.75, abs=1e-4)
    assert voltage.mean() == pytest.approx(3.7 + 0.7 * 0.45 + 5 * 33e-3, abs=1e-4)
    assert current.mean() == pytest.approx(5.0, abs=2e-4)


def test_samples_fall_half_a_period_after_a_step():
    front_end = replace(
        FRONT_END,
        rise_time_s=1e-9,
        filter_hz=10e3,
        dead_time_s=0.0,
        current_noise_a_per_root_hz=0.0,
    )
    _, current = play(IdealPlant(CELLS["resistor"], front_end=front_end), [3.0])
    time = (np.arange(100) + 0.5) / 150e3
    assert current == pytest.approx(3 * -np.expm1(-2 * np.pi * 10e3 * time), abs=2.5e-3)


def test_noise_is_as_stated_and_a_disabled_stage_passes_nothing():
    voltage, current = play(IdealPlant(CELLS["resistor"]), np.ones(500), enabled=False)
    assert current.mean() == pytest.approx(0, abs=1e-4)
    assert voltage.std() == pytest.approx(np.hypot(0.5e-3, 1.25e-3 / 12**0.5), rel=0.08)
    assert current.std() == pytest.approx(np.hypot(2e-3, 4e-3 / 12**0.5), rel=0.08)


def test_a_sensor_of_the_boards_own_current_misses_the_load():
    front_end = replace(FRONT_END, senses_whole_current=False)
    plant = IdealPlant(CELLS["resistor"], load=lambda t: -2.0, front_end=front_end)
    voltage, current = (x[100:].mean() for x in play(plant, np.full(50, 0.5)))
    assert (voltage, current) == pytest.approx((3.7 - 1.5 * 0.05, 0.5), abs=2e-4)


def test_a_fitted_cell_follows_a_real_one(data):
    real = read_spectrum(data / "panasonic-18650pf/spectrum-25degC-50soc.csv")
    error = abs(fit_cell(real).impedance(real.frequency_hz) / real.impedance_ohm - 1)
    assert error[(real.frequency_hz >= 1) & (real.frequency_hz <= 1000)].max() < 0.005


def test_a_spectrum_with_the_wrong_sign_is_refused():
    z = CELLS["paper"].impedance(FREQUENCY)
    assert fit_cell(Spectrum(FREQUENCY, z)).impedance(FREQUENCY) == pytest.approx(z, rel=0.01)
    with pytest.raises(ZburstError, match="Im Z negative"):
        fit_cell(Spectrum(FREQUENCY, z.conj()))
