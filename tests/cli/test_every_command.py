"""Each command with its output redirected: in Windows' code pages, to a full disk, to no reader."""

import errno
import io
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from argparse import _SubParsersAction
from dataclasses import replace

import numpy as np
import pytest

from tests.simulators import ageing, warming
from zburst import Burst, connect, read_spectrum, write_record, write_spectrum
from zburst.cli import build_parser, main
from zburst.virtual.board import VirtualBoard

# No code page has all of this name, and its last character stands for a byte that is not text.
ODD = "é電Ж" + ("\udcff" if sys.platform == "linux" else "")
STRING = "--board pack --cell-count 2"
LINES = {
    "measure": f"--prime 31 --name {ODD}",
    "scan": f"{STRING} --cells 1 --prime 31 --name {ODD}",
    "monitor": f"--every 0 --count 2 --prime 31 -o run{ODD}",
    "estimate": "record.npz --method dst",
    "design": "--tau 0.01",
    "convert": f"{ODD}.csv",
    "check": f"{ODD}.csv",
    "fit": f"{ODD}.csv z.csv --circuit R0-p(R1,CPE1)-W1",
    "drt": f"{ODD}.csv",
    "compare": f"{ODD}.csv z.csv",
    "trend": f"{ODD}.csv z.csv",
    "soh train": "soh/manifest.csv -o soh.json",
    "soh evaluate": "soh/manifest.csv",
    "soh predict": "soh.json soh/z0.csv",
    "temperature train": "temperature/manifest.csv -o temperature.json",
    "temperature evaluate": "temperature/manifest.csv",
    "temperature predict": "temperature.json temperature/z0.csv",
    "report": f"{ODD}.csv -o {ODD}.html --circuit R0-p(R1,C1)",
    "ports": "--json",
    "info": "--board pack",
    "firmware": "--sources sources",
    "flash": f"{ODD}.elf --port {ODD}",
    "selftest": "",
    "fetch": "",
    "balance": "--current -1 --duration 0.2",
    "calibrate": "--resistor 0.05",
    "settings": "--board pack",
    "schedule": "--every 60",
    "clear": "",
}
# With no board there is nothing to flash or fetch, so it is their refusals that are printed.
REFUSED = ("flash", "fetch")
SILENT = (*REFUSED, "report", "firmware")


def commands(parser, words=()):
    """Each command, and whether it has no commands of its own."""
    groups = [action for action in parser._actions if isinstance(action, _SubParsersAction)]
    yield " ".join(words), not groups
    for name, within in groups[0].choices.items() if groups else ():
        yield from commands(within, (*words, name))


class Disk(io.BytesIO):
    def __init__(self, error=None):
        super().__init__()
        self.error = error

    def write(self, data):
        if self.error:
            raise OSError(self.error, os.strerror(self.error))
        return super().write(data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with connect("sim") as board:
        spectrum, record = board.measure_with_samples(Burst(prime=101))
    write_record(record, folder / "record.npz")
    write_spectrum(spectrum, folder / "z.csv")
    write_spectrum(replace(spectrum, metadata={"name": ODD}), folder / f"{ODD}.csv")
    sets = {
        "soh": (ageing.fleet(cells=3), "soh_percent"),
        "temperature": (warming.chamber((5, 25, 45), cells=3, socs=[0.5]), "temperature_c"),
    }
    for name, (samples, label) in sets.items():
        (folder / name).mkdir()
        manifest = ageing.write_manifest(samples, folder / name, label=label)
        assert main([name, "train", str(manifest), "-o", str(folder / f"{name}.json")]) == 0
    return folder


@pytest.fixture
def redirected(folder, monkeypatch, tmp_path):
    """Gives the status and both streams' text. The streams refuse what they cannot encode."""
    monkeypatch.chdir(folder)
    monkeypatch.setenv("ZBURST_PORT", "sim")
    monkeypatch.setattr("zburst.link.serial_port.list_serial_ports", list)  # Wine 8 cannot.

    def run(line, encoding="utf-8", error=None):
        out, err = (io.TextIOWrapper(disk, encoding) for disk in (Disk(error), Disk()))
        words = shlex.split(line.replace("--sources ", f"--sources {tmp_path.as_posix()}/"))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            try:
                status = main(words)
            except SystemExit as end:
                status = end.code
        out.buffer.error = None
        err.flush()
        return status, *(stream.buffer.getvalue().decode(encoding) for stream in (out, err))

    return run


def test_no_command_is_left_out_here():
    assert {name for name, is_leaf in commands(build_parser()) if is_leaf} == set(LINES)


@pytest.mark.parametrize("encoding", ["cp1252", "cp932"])
def test_every_help_is_readable(redirected, encoding):
    for name, _ in commands(build_parser()):
        status, out, _ = redirected(f"{name} --help", encoding)
        assert (status, out[:13], "\\" in out) == (0, "usage: zburst", False)


@pytest.mark.parametrize("encoding", ["cp1252", "cp932"])
@pytest.mark.parametrize("name", LINES)
def test_every_command_runs_in_a_code_page(redirected, name, encoding):
    status, out, err = redirected(f"{name} {LINES[name]}", encoding)
    assert (status, bool(out)) == (name in REFUSED, name not in SILENT)
    for character in ODD:
        out, err = (text.replace(ascii(character)[1:-1], "") for text in (out, err))
    assert not re.search(
        r"\\(u[0-9a-f]{4}|x[0-9a-f]{2})", out + err
    )  # Every symbol has a spelling.


@pytest.mark.parametrize("name", [name for name in LINES if name not in SILENT])
def test_every_command_reports_a_full_disk(redirected, name):
    status, _, err = redirected(f"{name} {LINES[name]}", error=errno.ENOSPC)
    assert status == 1
    assert err.splitlines()[-1].startswith("zburst: Cannot write to standard output: No space")


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
@pytest.mark.parametrize("line", ["--help", "--version", "design --tau 1"])
def test_a_closed_pipe_is_named(redirected, line, code):
    status, _, err = redirected(line, error=code)
    assert (status, err.count("\n"), "has closed it" in err) == (141, 1, True)


@pytest.mark.parametrize(
    "line",
    [
        "monitor --port sim --port sim --every 0 --prime 31 --jsonl",
        f"scan {STRING} --prime 31",
        f"balance {STRING} --cells 1-2 --current -1 --duration 0.2",
        "selftest",
    ],
)
def test_a_lost_output_leaves_the_power_stage_off(redirected, monkeypatch, line):
    boards, close = [], VirtualBoard.close
    monkeypatch.setattr(VirtualBoard, "close", lambda b: (boards.append(b.stage_on), close(b)))
    assert redirected(line, error=errno.EPIPE)[0] == 141
    assert boards and not any(boards)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(("to", "words"), [(">/dev/full", "No space"), (">&-", "It is closed")])
def test_python_adds_no_complaint_of_its_own_at_exit(to, words):
    line = f"{shlex.quote(sys.executable)} -m zburst --help {to}"
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), words in done.stderr) == (1, 1, True)


def test_symbols_are_spelled_out_and_the_columns_stay_in_line(redirected):
    lines = redirected("drt z.csv", "cp1252")[1].splitlines()
    assert lines[1].endswith(" mOhm") and len(lines[0]) == len(lines[1])
    assert "°C" in redirected("settings", "cp1252")[1]
    assert "degC" in redirected("settings", "ascii")[1]


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "utf-8"])
@pytest.mark.parametrize("form", ["", "--json"])
def test_a_redirected_spectrum_is_exact(redirected, tmp_path, encoding, form):
    out = redirected(f"convert {ODD}.csv {form}", encoding)[1]
    if form:
        assert json.loads(out)["metadata"] == {"name": ODD}
    for saved_as in encoding, "utf-16":  # by cmd, and by Windows PowerShell
        (tmp_path / "z").write_bytes(out.replace("\n", "\r\n").encode(saved_as))
        again = read_spectrum(tmp_path / "z")
        assert again.metadata == {"name": ODD}
        np.testing.assert_array_equal(again.impedance_ohm, read_spectrum("z.csv").impedance_ohm)


def test_ctrl_break_on_windows_or_kill_elsewhere_ends_a_command(redirected, monkeypatch):
    ending = signal.SIGBREAK if sys.platform == "win32" else signal.SIGTERM
    monkeypatch.setattr("zburst.cli.design.run", lambda _: signal.raise_signal(ending))
    assert redirected("design --tau 1")[0] == 130


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no such signal")
@pytest.mark.parametrize(("before", "status"), [(signal.SIG_DFL, 130), (signal.SIG_IGN, 0)])
def test_a_closed_terminal_ends_a_command_unless_under_nohup(
    redirected, monkeypatch, before, status
):
    monkeypatch.setattr("zburst.cli.design.run", lambda _: signal.raise_signal(signal.SIGHUP))
    original = signal.signal(signal.SIGHUP, before)
    try:
        assert redirected("design --tau 1")[0] == status
    finally:
        assert signal.signal(signal.SIGHUP, original) == before
