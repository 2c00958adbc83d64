"""Whole bursts through the firmware's application, against the virtual cell's closed form."""

import numpy as np
import pytest

import zburst
from zburst import Burst, Simulation
from zburst.methods.ternary import estimate_ternary
from zburst.virtual.board import VirtualBoard


def errors(burst, **cell):
    plant = Simulation(converter="ideal", **cell).plant()
    spectrum = zburst.connect(VirtualBoard(plant)).measure(burst)
    error = abs(spectrum.impedance_ohm / plant.cell.impedance(spectrum.frequency_hz) - 1)
    return spectrum, error


@pytest.mark.parametrize("cell", ["nmc", "paper", "diffusion", "resistor"])
def test_a_burst_during_charge_gives_the_cell_back(cell):
    spectrum, error = errors(Burst(), cell=cell, dc_current_a=2.5)
    error = error[spectrum.frequency_hz > 1]
    assert np.sqrt(np.mean(error**2)) < 0.003
    assert error.max() < 0.01
    assert spectrum.metadata["source"] == "simulated"
    assert spectrum.warnings == ()


@pytest.mark.parametrize(
    "burst",
    [
        Burst(sequence="qrt", amplitude_a=3.0),
        Burst(prime=211, periods=3, drift="none"),
        Burst(chip_rate_hz=3000, amplitude_a=2.0, drift="paper"),
        Burst(prime=53, chip_rate_hz=70.7),
    ],
)
def test_other_settings_give_the_cell_back(burst):
    spectrum, error = errors(burst)
    assert error[2:].max() < 0.01
    assert float(spectrum.metadata["chip_rate_hz"]) == pytest.approx(burst.chip_rate_hz, rel=1e-3)
    assert 0.5 < spectrum.frequency_hz[-1] / burst.chip_rate_hz <= 2 / 3


def test_a_real_cells_spectrum_comes_back(data):
    path = data / "panasonic-18650pf/spectrum-25degC-50soc.csv"
    spectrum, _ = errors(Burst(), cell=path, dc_current_a=1.0)
    frequency, real, imag = np.loadtxt(path, delimiter=",").T
    truth = np.interp(np.log(spectrum.frequency_hz), np.log(frequency), real + 1j * imag)
    assert abs(spectrum.impedance_ohm / truth - 1)[spectrum.frequency_hz >= 1].max() < 0.015


@pytest.mark.parametrize("engine", ["core", "numpy"])
def test_the_boards_samples_give_the_boards_spectrum(engine):
    with zburst.connect("sim", simulation=Simulation(dc_current_a=2.5, converter="ideal")) as board:
        spectrum, record = board.measure_with_samples(Burst(prime=401))
    assert record.time_s == pytest.approx(np.arange(2 * 6 * 401) / 3000)
    assert record.current_a.mean() == pytest.approx(2.5, abs=1e-3)
    again = estimate_ternary(record, prime=401, engine=engine)
    assert again.frequency_hz == pytest.approx(spectrum.frequency_hz, rel=1e-4)
    assert again.impedance_ohm == pytest.approx(spectrum.impedance_ohm, rel=2e-4)


def test_boards_in_one_process_keep_apart():
    low, high = (zburst.connect("sim", simulation=Simulation(cell_voltage_v=v)) for v in (3, 4))
    assert [board.status().voltage_v for board in (low, high, low)] == pytest.approx(
        [3, 4, 3], abs=1e-3
    )
