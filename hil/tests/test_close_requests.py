"""Requests that reach the image within one turn of its main loop."""

import pytest

from hil.board import EmulatedBoard
from tests.link import wire
from zburst.virtual.cells import Cell
from zburst.virtual.plant import Plant

OVERVOLTAGE, STOPPED = 25, 22


@pytest.fixture
def overcharged(image):
    """A board whose last reading, of 3.7 V, is out of date: its cell is now at 4.4 V."""
    plant = Plant(Cell(0.05), voltage_v=3.7)
    board = EmulatedBoard(plant, image)
    (reply,) = exchange(board, wire.frame(wire.GET_REPORT, 1))
    plant.shift_voltage(0.7)
    return board, reply.boot


def exchange(board, *frames):
    board.write(b"".join(frames))
    board.sleep(0.1)
    return wire.messages(board.read(0))


@pytest.mark.parametrize("checking", [False, True])
def test_a_stop_does_not_leave_a_report_with_an_old_reading(overcharged, checking):
    board, boot = overcharged
    start = [wire.frame(wire.START_BURST, 2, boot, 0, wire.burst())] * checking
    heard = exchange(board, *start, wire.frame(wire.GET_REPORT, 3), wire.frame(wire.STOP, 4))
    (report,) = (wire.report(message) for message in heard if message.request == 3)
    assert report.voltage_uv == pytest.approx(4_400_000, abs=2000)
    assert report.error == STOPPED * checking
    assert board.chip.front_end.stage_edges_s == []


def test_a_start_just_after_a_stop_still_checks_the_cell(overcharged):
    board, boot = overcharged
    start = wire.frame(wire.START_BURST, 4, boot, 0, wire.burst())
    heard = exchange(board, wire.frame(wire.GET_REPORT, 2), wire.frame(wire.STOP, 3), start)
    assert board.chip.front_end.stage_edges_s == []
    last = wire.report(heard[-1])
    assert (last.error, last.fault) == (OVERVOLTAGE, 0)
