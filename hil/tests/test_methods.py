"""Square, sine, pulse and passive on any board, and against the cell behind the emulated one."""

import numpy as np
import pytest

import zburst
from hil.board import EmulatedBoard
from zburst.virtual.cells import CELLS
from zburst.virtual.plant import Plant


def errors(spectrum, cell):
    return abs(spectrum.impedance_ohm / cell.impedance(spectrum.frequency_hz) - 1)


@pytest.mark.parametrize(
    "excitation",
    [zburst.Sweep(frequencies_hz=[20]), zburst.Pulse(on_time_s=0.02, rest_s=0.3)],
    ids=["square", "pulse"],
)
def test_the_dummy_cell_comes_back(board, dummy, pytestconfig, excitation):
    spectrum = board.measure(excitation)
    assert 100 * np.median(errors(spectrum, dummy)) < pytestconfig.getoption("tolerance")


@pytest.mark.parametrize("waveform", ["square", "sine"])
def test_a_sweep_of_a_charging_cell_is_within_half_a_percent(image, waveform):
    plant = Plant(CELLS["nmc"], load=lambda time_s: 1.0, lead_in_s=100)
    board = EmulatedBoard(plant, image)
    sweep = zburst.Sweep(waveform=waveform, frequencies_hz=[1000, 4])
    spectrum, record = zburst.connect(board).measure_with_samples(sweep)
    assert errors(spectrum, plant.cell).max() < 0.005
    assert record.metadata["lost_samples"] == "0"
    assert board.chip.faults == []


def test_passive_hears_a_ripple(image):
    plant = Plant(
        CELLS["nmc"], load=lambda time_s: 0.3 * np.sin(2 * np.pi * 100 * time_s), converter="ideal"
    )
    spectrum = zburst.connect(EmulatedBoard(plant, image)).measure(zburst.Passive(window_s=0.5))
    assert spectrum.frequency_hz == pytest.approx([100], rel=0.01)
    assert errors(spectrum, plant.cell).max() < 0.005


def test_a_cold_cell_has_the_larger_impedance_of_its_temperature(image):
    plant = Plant(CELLS["paper"], temperature_c=10, converter="ideal")
    spectrum = zburst.connect(EmulatedBoard(plant, image)).measure(zburst.Burst(prime=61))
    assert np.median(errors(spectrum, CELLS["paper"].warmed_to(10))) < 0.02
    assert np.median(errors(spectrum, CELLS["paper"])) > 0.05
