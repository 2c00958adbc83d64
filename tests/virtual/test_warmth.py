"""A simulated cell's impedance follows its temperature."""

import numpy as np
import pytest

from zburst import Burst, Simulation, connect, read_spectrum
from zburst.virtual.board import VirtualBoard
from zburst.virtual.cells import CELLS, fit_cell


@pytest.mark.parametrize("name", CELLS)
def test_at_25_degrees_a_cell_is_as_given(name):
    assert CELLS[name].warmed_to(25) == CELLS[name]


def test_a_resistor_is_the_same_at_any_temperature():
    assert CELLS["resistor"].warmed_to(0) == CELLS["resistor"]


def test_the_board_measures_arrhenius_law_also_after_the_cell_has_cooled():
    plant = Simulation(cell="paper", converter="ideal", temperature_c=40).plant()
    board = connect(VirtualBoard(plant))
    for celsius in 40, 10:
        plant.temperature_c = celsius
        spectrum = board.measure(Burst(prime=401))
        s = 2j * np.pi * spectrum.frequency_hz
        ohmic, arcs = np.exp(np.array([5e3, 43e3]) / 8.314 * (1 / (celsius + 273.15) - 1 / 298.15))
        truth = 5e-3 * ohmic + 1 / (1 / (8e-3 * arcs) + s * 0.1) + 1 / (1 / (20e-3 * arcs) + s)
        assert np.median(abs(spectrum.impedance_ohm / truth - 1)) < 0.005


def test_a_cell_from_a_file_cools_much_as_the_real_one_did(data):
    warm, cold = (
        read_spectrum(data / f"panasonic-18650pf/{name}_EIS00007.csv")
        for name in ("25degC/eis/3541", "0degC/eis/3623")
    )
    inside = (cold.frequency_hz >= 0.1) & (cold.frequency_hz <= 1e3)
    cooled = fit_cell(warm).warmed_to(0).impedance(cold.frequency_hz)
    assert np.sqrt(np.mean(abs(cooled / cold.impedance_ohm - 1)[inside] ** 2)) < 0.08
