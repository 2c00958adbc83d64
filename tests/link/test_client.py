import errno
import json
import os
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

import zburst
from tests.link import wire
from tests.simulators.noisy_line import NoisyLine, count_wrong
from zburst import Burst, Simulation, ZburstError
from zburst.cli import main
from zburst.virtual.board import VirtualBoard

SHORT = Burst(prime=101)


class Line(VirtualBoard):
    """A virtual board whose bytes pass through ``damage`` in both directions."""

    def __init__(self, damage=bytes, **cell):
        super().__init__(Simulation(**{"cell": "resistor", "converter": "ideal", **cell}).plant())
        self.damage = damage

    def write(self, data):
        super().write(self.damage(data))

    def read(self, timeout_s):
        return self.damage(super().read(timeout_s))


@pytest.mark.parametrize(("one_in", "measurements"), [(1000, 200), (200, 40)])
def test_a_damaged_link_costs_retries_but_no_wrong_number_or_second_burst(one_in, measurements):
    line = NoisyLine(one_in, seed=1)
    assert count_wrong(line, Burst(prime=31), measurements) == 0
    assert line._app.run.number == measurements
    assert line.damaged > 100


def test_lost_samples_are_a_named_gap():
    spectrum, record = zburst.connect(NoisyLine(1000, seed=2)).measure_with_samples(SHORT)
    lost = 2 * 6 * 101 - len(record)
    assert lost > 0
    assert f"lost {lost} samples" in spectrum.warnings[-1]
    assert np.diff(record.time_s).max() > 40 / 3000
    assert record.voltage_v == pytest.approx(3.7 + 0.05 * record.current_a, abs=1e-3)


def test_ctrl_c_stops_the_output():
    line = Line()

    def interrupt(fraction):
        if line.stage_on:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        zburst.connect(line).measure(progress=interrupt)
    assert not line.stage_on
    assert line.now() < 0.5


def test_a_reset_during_a_burst_is_named_and_the_next_burst_works():
    line = Line()
    board = zburst.connect(line)
    with pytest.raises(ZburstError, match="was reset"):
        board.measure(progress=lambda fraction: fraction and line.reset())
    assert board.measure(SHORT).impedance_ohm[1:] == pytest.approx(0.05, rel=0.01)


def test_a_finished_spectrum_outlives_its_host():
    line = Line()
    first = zburst.connect(line).measure(SHORT)
    again = zburst.connect(line).last_spectrum()
    assert again.impedance_ohm.tolist() == first.impedance_ohm.tolist()
    assert again.metadata["prime"] == "101"


def test_a_new_host_waits_out_what_a_killed_one_left_running():
    line = Line()
    line.write(wire.frame(wire.GET_INFO, 1))
    line.sleep(0.1)
    (info,) = wire.messages(line.read(0))
    line.write(wire.frame(wire.START_BURST, 2, info.boot, 0, wire.burst(prime=1667)))
    assert zburst.connect(line).measure(SHORT).metadata["prime"] == "101"


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "does not answer"),
        (lambda data: b"\xf0\x0f", "--baud"),
        (lambda data: wire.frame(wire.REFUSAL, 1, version=2), "protocol 2 .* Upgrade"),
    ],
)
def test_a_line_without_our_board_is_explained(damage, words):
    with pytest.raises(ZburstError, match=words):
        zburst.connect(Line(damage))


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ({"cell_voltage_v": 4.6}, "4.600 V"),
        ({"dc_current_a": -9.0}, "current is too high"),
        ({"dc_current_a": 7.5}, "current is too high"),
    ],
)
def test_a_cell_out_of_range_gives_no_spectrum(cell, words):
    line = Line(**cell)
    with pytest.raises(ZburstError, match=words):
        zburst.connect(line).measure()
    assert not line.stage_on
    assert line.now() < 0.1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"amplitude_a": 3.5}, "to 3 A"),
        ({"amplitude_a": float("nan")}, "amplitude"),
        ({"chip_rate_hz": 5000}, "6 to 3000 Hz"),
        ({"prime": 1000}, "prime"),
        ({"prime": -7}, "prime"),
        ({"periods": 0}, "periods"),
        ({"drift": "best"}, "drift"),
        ({"sequence": "prbs"}, "sequence"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(ZburstError, match=words):
        zburst.connect(Line()).measure(Burst(**settings))


def test_ports_that_cannot_be_opened_are_explained(tmp_path, monkeypatch):
    monkeypatch.delenv("ZBURST_PORT", raising=False)
    with pytest.raises(ZburstError, match="--port sim"):
        zburst.connect()
    with pytest.raises(ZburstError, match="no port"):
        zburst.connect(str(tmp_path / "ttyUSB9"))
    with pytest.raises(ZburstError, match="need --port sim"):
        zburst.connect("loop://", simulation=Simulation())


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_busy_port_is_explained():
    from zburst.link.serial_port import SerialPort

    ends = os.openpty()
    first = SerialPort(os.ttyname(ends[1]), 256_000)
    with pytest.raises(ZburstError, match="in use"):
        zburst.connect(os.ttyname(ends[1]))
    first.close()
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (serial.SerialException(errno.EACCES, "denied"), "no permission"),
        (ValueError("Failed to set custom baud rate (256000)"), "does not support 256000 baud"),
    ],
)
def test_a_refusal_by_the_system_is_explained(monkeypatch, error, words):
    def refuse(*args, **options):
        raise error

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(ZburstError, match=words):
        zburst.connect("adapter")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)",
            "in use",
        ),
        ("could not open port 'COM3': FileNotFoundError(2, 'Nicht gefunden', None, 2)", "no port"),
        ("Cannot configure port, something went wrong: OSError(22, 'Falsch', None, 87)", "baud"),
    ],
)
def test_windows_refusals_are_explained_though_they_have_no_errno(monkeypatch, text, words):
    def refuse(_):
        raise serial.SerialException(text)

    monkeypatch.setattr(serial.Serial, "open", refuse)
    monkeypatch.setattr("zburst.link.serial_port.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(ZburstError, match=words):
        zburst.connect("COM3")


def test_a_system_that_cannot_list_its_ports_says_so(monkeypatch, capsys):
    monkeypatch.delattr("serial.tools.list_ports", raising=False)
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", None)
    assert main(["ports"]) == 1
    assert "cannot list" in capsys.readouterr().err
    with pytest.raises(ZburstError, match=r"no port /absent\. .*cannot list.*--port sim"):
        zburst.connect("/absent")


def test_the_ports_are_listed_in_their_natural_order(monkeypatch, capsys):
    found = [ListPortInfo(name, skip_link_detection=True) for name in ("COM10", "COM3")]
    found[0].description, found[0].serial_number = "CP2102N", "A1"
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    assert main(["ports"]) == main(["ports", "--json"]) == 0
    *lines, content = capsys.readouterr().out.splitlines()
    assert lines == ["COM3", "COM10  CP2102N, serial number A1"]
    assert [port["serial_number"] for port in json.loads(content)["ports"]] == [None, "A1"]
