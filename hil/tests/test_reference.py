"""Every board measures its converters' reference against the chip's band gap."""

import pytest

import zburst
from hil.board import EmulatedBoard
from hil.emulator.memory import VREFINT_FACTORY_CODE
from zburst.virtual.board import VirtualBoard
from zburst.virtual.boards import BOARDS
from zburst.virtual.plant import Plant


@pytest.mark.parametrize("volts", [3.0, 3.4])
@pytest.mark.parametrize("name", BOARDS)
def test_chip_and_sim_measure_it_and_then_a_cell(images, dummy, name, volts):
    emulated = EmulatedBoard(Plant(dummy, board=name, reference_v=volts), images(name))
    for transport in (emulated, VirtualBoard(Plant(dummy, board=name, reference_v=volts))):
        board = zburst.connect(transport)
        assert board.reference_v() == pytest.approx(volts, rel=0.004)
        assert board.status().temperature_c == pytest.approx(25, abs=0.3)
    assert emulated.chip.faults == []


def test_the_reference_board_trusts_its_own(dummy):
    board = zburst.connect(VirtualBoard(Plant(dummy, voltage_v=3.5, reference_v=3.0)))
    assert board.status().voltage_v == pytest.approx(3.5 * 3.3 / 3.0, abs=0.01)


def test_a_chip_without_the_factorys_word_gives_none(emulated):
    emulated.chip.memory.write(VREFINT_FACTORY_CODE, b"\xff\xff")
    assert zburst.connect(emulated).reference_v() is None


def test_asking_during_a_burst_does_not_disturb_it(emulated):
    board, readings = zburst.connect(emulated), []
    board.measure(zburst.Burst(prime=101), progress=lambda _: readings.append(board.reference_v()))
    assert readings == pytest.approx([3.3] * len(readings), rel=0.004)
