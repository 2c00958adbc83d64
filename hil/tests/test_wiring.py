"""Every command through an adapter whose DTR and RTS reach NRST and BOOT0."""

import os
import runpy
import sys
import threading
from contextlib import closing, contextmanager
from itertools import compress, product

import pytest
import serial

from hil.adapter import DRIVER, VARIATIONS, Adapter
from hil.board import EmulatedBoard
from hil.ports import Terminal, serve
from zburst import Burst, connect
from zburst.cli import main
from zburst.virtual.cells import Cell
from zburst.virtual.plant import Plant

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals")
WIRINGS = [tuple(compress(VARIATIONS, chosen)) for chosen in product([0, 1], repeat=3)]
SHORT = ["--prime", "29"]


def slow_but(*quick):
    return [
        pytest.param(w, id="+".join(w) or "usual", marks=[] if w in quick else [pytest.mark.slow])
        for w in WIRINGS
    ]


@pytest.fixture
def plug_in(image, monkeypatch):
    """Serves an emulated board to this process, and to the stm32loader that it starts."""

    @contextmanager
    def served(wiring, **options):
        board = EmulatedBoard(Plant(Cell(0.05)), image)
        with closing(Terminal()) as port, closing(Adapter(board, wiring, **options)) as adapter:
            for name, value in (adapter.environment | {"ZBURST_PORT": port.name}).items():
                monkeypatch.setenv(name, value)
            monkeypatch.setattr(serial, "Serial", serial.Serial)  # which the driver replaces
            runpy.run_path(str(DRIVER / "sitecustomize.py"))
            done = threading.Event()
            arguments = board, port, lambda: not done.is_set(), adapter
            thread = threading.Thread(target=serve, args=arguments)
            thread.start()
            try:
                yield board
            finally:
                done.set()
                thread.join()
        assert board.chip.faults == []

    return served


def test_pyserials_own_defaults_hold_the_board_in_reset(plug_in):
    with plug_in(()) as board, serial.Serial(os.environ["ZBURST_PORT"]):
        before = board.chip.cpu.instructions
        threading.Event().wait(0.1)
        assert board.chip.cpu.instructions == before


@pytest.mark.parametrize("wiring", slow_but((), ("swap-rts-dtr",)))
@pytest.mark.parametrize("pulses", [True, False], ids=["linux", "windows"])
def test_the_board_measures(plug_in, wiring, pulses):
    with plug_in(wiring, pulses_on_opening=pulses), connect() as board:
        spectrum = board.measure(Burst(prime=29))
    assert spectrum.impedance_ohm[1:] == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize("pulses", [True, False], ids=["linux", "windows"])
def test_a_result_outlives_the_connection_unless_opening_resets(plug_in, pulses, capsys):
    with plug_in((), pulses_on_opening=pulses):
        assert main(["measure", *SHORT]) == 0
        assert main(["fetch"]) == int(pulses)
    assert ("take that wire off" in capsys.readouterr().err) == pulses


@pytest.mark.slow
@pytest.mark.parametrize("wiring", WIRINGS, ids=lambda wiring: "+".join(wiring) or "usual")
def test_after_flashing_every_command_works(plug_in, wiring, image, tmp_path, capsys):
    commands = [
        ["flash", str(image.path), *(f"--{name}" for name in wiring)],
        ["info"],
        ["measure", *SHORT],
        ["monitor", *SHORT, "--every", "1", "--count", "2", "-o", str(tmp_path)],
        ["balance", "--current", "-0.5", "--duration", "0.2"],
        ["selftest"],
        ["schedule", "--every", "3600"],
        ["settings", "--max-voltage", "4.1"],
        ["clear"],
    ]
    with plug_in(wiring):
        assert [words for words in commands if main(words) != 0] == [], capsys.readouterr().err
        with connect() as board:
            assert board.settings().limits.max_voltage_v == 4.1
