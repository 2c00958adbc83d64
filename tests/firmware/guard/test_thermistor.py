"""The firmware's table and the simulation's resistances, against Semitec's for the 103AT."""

import numpy as np
import pytest
from zburst.core._native import ffi, lib

from zburst.virtual.thermistor import thermistor_ohm

# Straight lines between the table's points cost most of it.
TABLE_ERROR_K = 0.2


def read_c(ohms):
    spec = ffi.new("zb_board_spec *", lib.zb_reference_board)
    return lib.zb_temperature_mdegc(spec, round(4096 * ohms / (ohms + 10e3))) / 1e3


@pytest.mark.parametrize(
    ("celsius", "ohms"), [(-25, 86_430), (-10, 42_470), (0, 27_280), (55, 3536), (85, 1451)]
)
def test_both_give_the_makers_figures(celsius, ohms):
    assert thermistor_ohm(celsius) == pytest.approx(ohms)
    assert read_c(ohms) == celsius


def test_they_agree_between_the_figures():
    celsius = np.arange(-40, 99.9, 0.1)
    read = [read_c(thermistor_ohm(each)) for each in celsius]
    assert read == pytest.approx(celsius, abs=TABLE_ERROR_K)


def test_beyond_the_makers_table_the_resistance_goes_on_falling():
    assert (np.diff([thermistor_ohm(celsius) for celsius in range(-100, 201)]) < 0).all()


def test_a_board_with_another_thermistor_keeps_its_own_table():
    spec = ffi.new("zb_board_spec *", {"thermistor": list(range(3000, 100, -100))})
    assert lib.zb_temperature_mdegc(spec, 2850) == -32_500
