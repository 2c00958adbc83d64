"""A monitor's file of simulated spectra: how large it grows, and what a mishap loses."""

import json
import os
import random
import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import numpy as np

from tests.benchmarks.printing import row, run_parts, table
from zburst.cli import main
from zburst.files.series import open_series
from zburst.files.series_database import FIGURES

QUICK = "monitor --port sim --every 0 --prime 31 --jsonl"
PACK = "monitor --port sim --board pack --cell lfp280 --cell-count 16 --cells 1-16 --every 600"
YEAR = 365 * 24 * 6


def interrupted(path, *, kill_after_s=None, room=None):
    """A forked monitor's exit status, the spectra that it announced, and its last words."""
    reading, writing = os.pipe()
    with TemporaryFile("w+") as errors:
        if not (child := os.fork()):
            try:
                if room:
                    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
                sys.stdout, sys.stderr = open(writing, "w"), errors  # noqa: SIM115, PTH123
                status = main([*QUICK.split(), "--count", "2000", "-o", str(path)])
                errors.flush()
                os._exit(status)
            finally:
                os._exit(99)
        os.close(writing)
        with open(reading) as pipe:  # noqa: PTH123
            lines = []
            if kill_after_s is not None:
                # A negative time counts from the start, and another from the first spectrum.
                lines += [pipe.readline()] if kill_after_s >= 0 else []
                time.sleep(abs(kill_after_s))
                os.kill(child, signal.SIGKILL)
            lines += pipe.readlines()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        errors.seek(0)
        last = errors.read().strip().rpartition("\n")[2]
    return status, [json.loads(line) for line in lines if line.endswith("\n")], last


def lost(path, announced):
    """How many of these spectra the file lacks. It must open, and be sound."""
    with open_series(path) as series:
        held = {
            one.name: one.spectrum.impedance_ohm.real
            for board in series.boards.values()
            for turn in board.turns()
            for one in turn
        }
    with closing(sqlite3.connect(path)) as sql:
        assert sql.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return sum(
        not np.allclose(held.get(line["file"], np.nan), line["z_real_ohm"], 1e-8, 0)
        for line in announced
    )


def kills(path, count):
    """How many spectra were announced, and the most that were lacking after any kill."""
    rng, announced, worst = random.Random(1), [], 0
    for k in range(count):
        status, lines, _ = interrupted(path, kill_after_s=rng.uniform(-0.1 if k else 0, 0.3))
        assert status == -signal.SIGKILL
        announced += lines
        if k % 3 == 0 or k == count - 1:  # Otherwise it is the next monitor that has to recover.
            worst = max(worst, lost(path, announced))
    return len(announced), worst


def fill(path, turns):
    """With copies of its one turn, ten minutes apart."""
    figures = ", ".join(FIGURES).replace("time", "time + 600 * (n - 1)", 1)
    with closing(sqlite3.connect(path)) as sql, sql:
        sql.execute("CREATE TEMP TABLE first AS SELECT * FROM spectra")
        sql.execute(
            "WITH RECURSIVE later(n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM later WHERE n < ?) "
            f"INSERT INTO spectra SELECT NULL, board, n, cell, {figures}, csv "
            "FROM later CROSS JOIN first",
            (turns,),
        )
        sql.execute("UPDATE boards SET turn = ?", (turns,))


def cost(line):
    """Seconds of processor time, and megabytes."""
    command = [sys.executable, "-m", "zburst", *line.split()]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, line
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def year():
    """The year is copies of one turn of sixteen cells, ten minutes apart. It needs 1.5 GB in the
    temporary folder for a while.
    """
    table(
        "Time", "Spectra", "File, MB", "Its report's processor time, s", "Its report's memory, MB"
    )
    with TemporaryDirectory() as folder:
        path = Path(folder, "year.db")
        cost(f"{PACK} --count 1 -o {path}")
        for title, turns in ("One turn", 1), ("A year", YEAR):
            if turns > 1:
                fill(path, turns)
            figures = (f"{x:.0f}" for x in cost(f"report {path} -o {path.with_suffix('.html')}"))
            row(title, f"{16 * turns:,}", f"{path.stat().st_size / 1e6:,.1f}", *figures)


def mishaps():
    """A monitor is killed at random moments, or meets a limit on its file's size as if the disk
    were full. Every spectrum that it had announced should then be in the file.
    """
    table("Mishap", "Spectra announced", "Spectra lost")
    with TemporaryDirectory() as folder:
        with redirect_stdout(sys.stderr):  # One run loads the modules that the forks need.
            main([*QUICK.split()[:-1], "--count", "1", "-o", str(Path(folder, "warm.db"))])
        row("100 kills", *kills(Path(folder, "killed.db"), 100))
        for room in 300_000, 1_000_000, 3_000_000:
            status, announced, words = interrupted(path := Path(folder, f"{room}.db"), room=room)
            assert status == 1, words
            row(f"A disk that is full at {room / 1e6:g} MB", len(announced), lost(path, announced))


if __name__ == "__main__":
    run_parts(year, mishaps)
