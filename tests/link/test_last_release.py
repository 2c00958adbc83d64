"""The clients of the last release, taken from the history, on a pack board with a string."""

import io
import json
import struct
import subprocess
import sys
import tarfile
from types import SimpleNamespace

import numpy as np
import pytest

import zburst
from tests.conftest import ROOT
from tests.link import wire
from zburst.virtual.board import VirtualBoard
from zburst.virtual.cells import Cell
from zburst.virtual.plant import Plant

RELEASE = "4994780"
LEADS = (zburst.Leads(2, 1e-3, 1e-7),)
RELEASED_HOST = """
import json, sys
sys.path.insert(0, "host")
import zburst
assert not hasattr(zburst, "scan")

class Line:
    def __getattr__(self, name):
        def call(*given):
            given = [x.hex() if isinstance(x, bytes) else x for x in given]
            print(json.dumps([name, given]), flush=True)
            answer = json.loads(input())
            return bytes.fromhex(answer) if name == "read" else answer
        return call

board = zburst.connect(Line())
volts = board.status().voltage_v
ohms = board.measure(zburst.Burst(prime=31)).impedance_ohm[3].real
balanced = board.balance(current_a=-0.5, duration_s=0.1).voltage_before_v
board.configure(limits=board.limits_for("lfp"), schedule=zburst.Schedule(every_s=900))
print(json.dumps(["found", [volts, ohms, balanced]]))
"""


def from_history(*command):
    try:
        return subprocess.run(["git", *command], cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the project's history")


@pytest.fixture
def board():
    """Today's host has stored leads and a schedule for cell 2, and left the board on it."""
    plant = Plant([Cell(0.004), Cell(0.008)], board="pack", voltage_v=[3.3, 3.6])
    board = zburst.connect(VirtualBoard(plant))
    board.configure(leads=LEADS, schedule=zburst.Schedule(every_s=600, cells=(2,)))
    board.status(2)
    return board


def test_settings_that_are_sent_back_at_their_old_length_leave_the_cells_alone(board):
    def ask(*frame):
        board.transport.write(wire.frame(*frame))
        board.transport.sleep(0.05)
        return wire.messages(board.transport.read(0))[-1]

    reply = ask(6, 1)
    body = bytearray(reply.body[:120])
    struct.pack_into("<i", body, 4, 3_650_000)
    assert ask(7, 2, reply.boot, 0, bytes(body)).type == 0x85
    settings = board.settings()
    assert (settings.limits.max_voltage_v, settings.leads) == (3.65, LEADS)
    assert settings.schedule.cells == (2,)


@pytest.mark.parametrize(("released", "ohms"), [(True, 0.004), (False, 0.007)])
def test_the_micropython_client_has_the_first_cell_and_now_any(board, released, ohms):
    path, line, waiting = "host/micropython/zburst_uart.py", board.transport, bytearray()
    client = {}
    exec(
        from_history("show", f"{RELEASE}:{path}") if released else (ROOT / path).read_text(), client
    )
    client["time"] = SimpleNamespace(
        ticks_ms=lambda: int(1e3 * line.now()),
        ticks_us=lambda: int(1e6 * line.now()),
        ticks_diff=lambda later, earlier: later - earlier,
        sleep_ms=lambda ms: line.sleep(ms / 1e3),
    )
    uart = SimpleNamespace(
        write=line.write,
        any=lambda: waiting.extend(line.read(0)) or len(waiting),
        read=lambda count: (bytes(waiting), waiting.clear())[0],
    )
    spectrum = client["Board"](uart).measure(prime=31, **({} if released else {"cell": 2}))
    assert np.median([point[1] for point in spectrum.points]) == pytest.approx(ohms, rel=0.01)


@pytest.mark.slow
def test_the_released_host_works_on_the_first_cell(board, tmp_path):
    with tarfile.open(fileobj=io.BytesIO(from_history("archive", RELEASE))) as archive:
        archive.extractall(tmp_path, filter="data")
    build = (
        "import sys; from unittest.mock import Mock; sys.path.insert(0, 'host');"
        "hook = Mock(BuildHookInterface=object);"
        "sys.modules['hatchling.builders.hooks.plugin.interface'] = hook;"
        "import build_hook; build_hook.compile_extension()"
    )
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", RELEASED_HOST], cwd=tmp_path, **pipes) as host:
        for name, given in map(json.loads, host.stdout):
            if name != "found":
                call = getattr(board.transport, name)
                answer = call(bytes.fromhex(*given)) if name == "write" else call(*given)
                print(
                    json.dumps(answer.hex() if name == "read" else answer),
                    file=host.stdin,
                    flush=True,
                )
    assert (name, given) == ("found", pytest.approx([3.3, 0.004, 3.3], rel=0.01))
    settings = board.settings()
    assert (settings.leads, settings.schedule.every_s, settings.schedule.cells) == (LEADS, 900, ())
