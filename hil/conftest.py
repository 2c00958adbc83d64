"""The rig's fixtures. Tests that take `board` run on any board; `image` needs the emulator."""

import argparse
import math
from functools import cache

import pytest

import zburst
from hil.board import EmulatedBoard
from hil.image import Image
from tests.conftest import data  # noqa: F401
from zburst.line import DEFAULT_BAUD
from zburst.virtual.cells import Arc, Cell
from zburst.virtual.plant import Plant


def dummy_cell(text):
    """R0, or R0,R1,C1 for R0 in series with R1 and C1 in parallel."""
    values = [float(value) for value in text.split(",")]
    if len(values) not in (1, 3) or not all(0 < value < math.inf for value in values):
        raise argparse.ArgumentTypeError("give R0, or R0,R1,C1, in ohms and farads above zero")
    return Cell(values[0], (Arc(values[1], values[1] * values[2]),) if values[1:] else ())


def pytest_addoption(parser):
    add = parser.getgroup("zburst rig").addoption
    add("--port", help="test the board on this port instead of the emulated one")
    add("--baud", type=int, default=DEFAULT_BAUD, help="that board's speed")
    add(
        "--dummy-cell",
        type=dummy_cell,
        default="0.1,0.1,0.047",
        metavar="R0[,R1,C1]",
        help="what is in series with the supply, in ohms and farads (default: %(default)s)",
    )
    add(
        "--tolerance",
        type=float,
        default=2.0,
        metavar="PERCENT",
        help="how far a spectrum may be from the dummy cell's (default: %(default)s)",
    )


@pytest.fixture(scope="session")
def dummy(pytestconfig):
    return pytestconfig.getoption("dummy_cell")


@pytest.fixture(scope="session")
def images(pytestconfig):
    """Each board's image, by its name."""
    if pytestconfig.getoption("port"):
        pytest.skip("needs the emulated board")
    return cache(lambda board: Image(board=board))


@pytest.fixture(scope="session")
def image(images):
    return images("reference")


@pytest.fixture
def emulated(image, dummy):
    """A powered emulated board, which must end the test without a fault and with its output off."""
    board = EmulatedBoard(Plant(dummy, board=image.board), image)
    yield board
    assert board.chip.faults == []
    assert not board.chip.front_end.stage_enabled
    assert board.chip.dac.output == board.chip.tim8.stage.output == 0


@pytest.fixture
def board(request, pytestconfig):
    """A client of either board, which must end the test idle and never have been reset."""
    port = pytestconfig.getoption("port") or request.getfixturevalue("emulated")
    with zburst.connect(port, baud=pytestconfig.getoption("baud")) as client:
        before = client.status()
        yield client
        after = client.status()
    assert after.state == "idle"
    assert after.uptime_s > before.uptime_s
