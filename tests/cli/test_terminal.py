"""What a user sees on a terminal, where a progress bar redraws itself."""

import os
import subprocess
import sys
from contextlib import suppress

import pytest

pty = pytest.importorskip("pty", reason="Windows has no pseudo-terminals", exc_type=ImportError)
termios = pytest.importorskip("termios")


def screen(*words):
    """The lines that remain, once each carriage return has let the next text overwrite."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 200))
    sent = b""
    with subprocess.Popen([sys.executable, "-m", "zburst", *words], stdout=theirs, stderr=theirs):
        os.close(theirs)
        with suppress(OSError):  # which is how Linux tells of the end
            while piece := os.read(ours, 4096):
                sent += piece
    os.close(ours)
    assert b"% |" in sent
    lines = []
    for row in sent.decode().split("\n"):
        line = ""
        for text in row.split("\r"):
            line = text + line[len(text) :]
        lines.append(line.rstrip())
    return [line for line in lines if line]


@pytest.mark.parametrize("command", ["measure", "monitor --every 1 --count 2", "scan --board pack"])
def test_the_bar_leaves_no_trace(command, tmp_path):
    output = tmp_path / ("z.csv" if command == "measure" else "folder")
    lines = screen(*command.split(), "--port=sim", "--prime=101", "-o", str(output))
    assert lines
    assert [line for line in lines if "% |" in line or "\\u" in line] == []
