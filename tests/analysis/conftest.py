import json

import pytest

import zburst
from zburst.cli import main


@pytest.fixture
def run(capsys):
    """Runs the command line. Gives its JSON, or else its status, output and messages."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in arguments and status == 0 else (status, out, err)

    return run


@pytest.fixture(scope="session")
def board_spectrum():
    """The simulated board's own, with a lowest band that is far less certain than the rest."""
    simulation = zburst.Simulation(cell="diffusion", dc_current_a=2.5, seed=1)
    with zburst.connect("sim", simulation=simulation) as board:
        return board.measure(zburst.Burst())
