"""``python -m hil``, with real processes on both sides of the port."""

import os
import shlex
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from hil.emulator.serial_line import received
from hil.ports import Socket, serve
from zburst.files import read_spectrum

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a terminal that shows its speed")


@pytest.fixture
def hil(image):
    def run(*arguments):
        command = [sys.executable, "-m", "hil", *map(str, arguments)]
        root = Path(__file__).parents[2]
        return subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=200)

    return run


@pytest.mark.slow
def test_a_measured_cell_comes_back_through_the_whole_chain(hil, data, tmp_path):
    cell, output = data / "panasonic-18650pf/spectrum-25degC-50soc.csv", tmp_path / "z.csv"
    done = hil("--cell", cell, "--dc-current", 1, "--", "zburst", "measure", "-o", output)
    assert done.returncode == 0, done.stderr
    assert "# source: emulated" in output.read_text()
    truth = read_spectrum(cell)
    frequency, real, imaginary, _ = np.loadtxt(output, delimiter=",").T
    expected = np.interp(np.log(frequency), np.log(truth.frequency_hz), truth.impedance_ohm)
    assert np.count_nonzero(frequency >= 1) > 25
    np.testing.assert_allclose(
        (real + 1j * imaginary)[frequency >= 1], expected[frequency >= 1], rtol=0.015
    )


@pytest.mark.parametrize("options", [[], ["--socket"]], ids=["default", "socket"])
def test_a_host_measures_through_the_port(hil, options, tmp_path):
    output = tmp_path / "z.csv"
    done = hil(
        *options, "--cell", "resistor", "--", "zburst", "measure", "--prime", 101, "-o", output
    )
    assert done.returncode == 0, done.stderr
    assert "fault" not in done.stderr
    np.testing.assert_allclose(np.loadtxt(output, delimiter=",")[:, 1], 0.05, rtol=0.02)


@pytest.mark.slow
def test_the_rig_tests_take_a_port(hil):
    chosen = "-k 'bad_burst or pre_empts'"
    rig = f"{shlex.quote(sys.executable)} -m pytest hil {chosen} -p no:cacheprovider"
    done = hil(
        "--cell", "resistor", "--", "sh", "-c", f"{rig} --dummy-cell 0.05 --port $ZBURST_PORT"
    )
    assert done.returncode == 0, done.stdout
    assert "1 passed, 1 skipped" in done.stdout


@linux
@pytest.mark.slow
def test_a_host_at_the_wrong_speed_is_not_understood(hil):
    done = hil("--", "zburst", "info", "--baud", 115200)
    assert done.returncode == 1
    assert "baud" in done.stderr


@linux
@pytest.mark.slow
def test_a_stack_board_is_flashed_and_then_streams(hil, images, tmp_path):
    flash = shlex.join(["zburst", "flash", str(images("stack").path)])
    monitor = f"zburst monitor --every 2 --count 2 --duration 1 -o {shlex.quote(str(tmp_path))}"
    board = "--board", "stack", "--cell", "resistor", "--cell-count", 5
    exact = "--converter", "ideal", "--sensor-error", 0
    done = hil(*board, *exact, "--adapter", "--", "sh", "-c", f"{flash} && {monitor}")
    assert done.returncode == 0, done.stderr
    assert "Flashed and verified" in done.stdout
    spectra = [read_spectrum(path) for path in tmp_path.glob("cell-*/spectrum-*.csv")]
    ohms = [np.median(each.impedance_ohm.real) for each in spectra]
    assert ohms == pytest.approx([0.05] * 10, rel=0.01)


@linux
def test_the_adapter_keeps_the_users_python_path(hil, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("raise SystemExit(7)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert hil("--adapter", "--", sys.executable, "-m", "mine").returncode == 7


def test_the_status_is_the_commands(hil):
    assert hil("--", sys.executable, "-c", "raise SystemExit(7)").returncode == 7


def test_an_unknown_command_gets_one_sentence(hil):
    done = hil("--", "no-such-command")
    assert done.returncode == 1
    assert done.stderr.startswith("hil: Cannot run no-such-command")


def test_the_board_never_runs_ahead_of_real_time(emulated):
    began, powered = time.monotonic(), emulated.now()
    with closing(Socket()) as port:
        serve(emulated, port, lambda: emulated.now() < powered + 0.2)
    assert time.monotonic() - began > 0.19


def test_a_receiver_at_another_speed_samples_the_wrong_bits():
    assert received(b"zburst", 256_000, 250_000) == b"zburst"
    # At twice the speed 0xFF's start bit covers the first data bit too.
    assert received(b"\xff", 1, 2) == b"\xfe"
    # At half the speed the middles of data bits 0 to 3 fall on the sender's 2, 4, 6 and stop bit.
    assert received(b"\x10", 2, 1) == b"\xfa"
