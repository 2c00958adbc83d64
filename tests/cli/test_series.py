"""A monitor's series in one file or a folder, and the service that keeps it."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from zburst import Spectrum, Update
from zburst.cli.keeping import Keeper
from zburst.files import folders
from zburst.files.series import open_series
from zburst.spectrum_json import spectrum_json
from zburst.warning_codes import Coded

ROOT = Path(__file__).parents[2]
ONE = "monitor --every 0 --prime 31"
PACK = "monitor --board pack --cell-count 3 --cells 1-3 --every 30 --prime 101"
both = pytest.mark.parametrize("store", ["run", "run.db"])
forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


def contents(path):
    with open_series(path) as series:
        return {
            name: (
                [(s.cell, s.turn, spectrum_json(s.spectrum)) for t in board.turns() for s in t],
                board.events(),
                board.state(),
            )
            for name, board in series.boards.items()
        }


def made_up(turn, cell):
    notes = {"turn": str(turn), "cell": str(cell)}
    return Spectrum(np.array([1.0, 10]), np.array([2 - 1j, 1 + 0j]), metadata=notes)


@both
def test_turns_go_on_across_restarts_and_a_miss_is_kept_with_its_cause(zburst, store):
    zburst(f"{PACK} --count 2 -o {store}")
    out, err = zburst(f"{PACK} --count 1 --cell-voltage 3.3,3.3,2.0 --jsonl -o {store}", 1)
    lines = [*map(json.loads, out.splitlines())]
    assert [(line["metadata"]["turn"], line["alarms"]) for line in lines] == [("3", [])] * 2
    with open_series(store) as series:
        board = series.boards[""]
        turn = board.latest_turn()
        assert (board.cells, board.turn_count, [*turn.spectra]) == ([1, 2, 3], 3, [1, 2])
        assert [*turn.names.values()] == [line["file"] for line in lines]
        assert f"Missed a spectrum. {turn.missed[3]}" in err
        assert [len(readings) for readings in board.readings()] == [3, 3, 2]
    out, err = zburst(f"compare {store} --json")
    assert [one["metadata"]["turn"] for one in json.loads(out)["spectra"]] == ["3", "3"]
    assert "Left out cell 3, which missed turn 3" in err


@both
def test_a_reader_sees_the_last_whole_turn_while_the_next_is_written(tmp_path, store):
    with open_series(tmp_path / store, write=True) as written:
        board = written.board("")
        for turn in range(1, 10):
            for cell in 1, 2:
                board.save(cell, turn, made_up(turn, cell))
            board.end_turn(turn, [])
        with open_series(tmp_path / store) as series:
            assert [one.turn for one in series.boards[""].history(3)[2]] == [1, 5, 9]
            unfinished = series.boards[""].turns()
            next(unfinished)
            board.save(1, 10, made_up(10, 1))
        with open_series(tmp_path / store) as series:
            latest = series.boards[""].latest_turn()
            assert [one.metadata["turn"] for one in latest.spectra.values()] == ["9", "9"]
            assert series.boards[""].last_turn() == 10


def test_a_folder_of_an_earlier_release_has_turns_too(zburst):
    zburst(f"{PACK} --count 3 -o run")
    for path in [Path("run/.monitor.json"), Path("run/cell-03/spectrum-00003.csv")]:
        path.unlink()
    for path in Path("run").rglob("*.csv"):
        path.write_text(path.read_text().replace("# turn:", "# was:"))
    zburst("convert run -o run.db")
    for store in "run", "run.db":
        with open_series(store) as series:
            board = series.boards[""]
            assert [len(turn) for turn in board.turns()] == [3, 3, 2]
            assert [one.metadata["was"] for one in board.latest_turn().spectra.values()] == [
                "2"
            ] * 3


def test_convert_loses_nothing_either_way(zburst):
    note = "--note 'a: b,=c  é\nd' --cell-voltage 3.3,2.0,3.3 --amplitude 0.02"
    zburst(f"{PACK} --port sim --port sim --count 2 {note} -o run", 1)
    assert "Saved 8 spectra" in zburst("convert run -o run.db").err
    zburst("convert run.db -o back")
    assert contents("run") == contents("run.db") == contents("back")
    spectra, events, _ = contents("run.db")["sim-2"]
    assert (len(events), bool(spectra[0][2]["warning_codes"])) == (2, True)
    for path in Path("run").rglob("*.csv"):
        assert Path("back", *path.parts[1:]).read_bytes() == path.read_bytes()
    assert "never replaced" in zburst("convert run -o run.db", 1).err
    assert sorted(os.listdir()) == ["back", "run", "run.db"]  # noqa: PTH208


def test_the_analyses_take_the_file_as_they_take_the_folder(zburst):
    zburst(f"{PACK} --count 2 -o run.db")
    zburst("convert run.db -o run")
    for command, count in ("check", 6), ("compare", 3):
        file, folder = (
            [one | {"file": ""} for one in json.loads(zburst(line).out)["spectra"]]
            for line in (f"{command} run.db --json", f"{command} run --json")
        )
        assert (len(file), file) == (count, folder)
    assert "overwritten" in zburst("check run.db -o run.db", 1).err


def test_the_first_version_of_the_file_still_reads(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as sql:
        sql.executescript((ROOT / "tests/files/frozen/series-1.sql").read_text())
    with open_series(path) as series:
        board = series.boards[""]
        turn = board.latest_turn()
        assert (board.alarms(), board.unread, [*turn.missed]) == ((), [], [2])
        assert turn.spectra[1].metadata["name"] == "shed"
        assert next(board.readings())[0].voltage_v == pytest.approx(3.2827, abs=1e-4)


def test_a_warning_keeps_its_code_and_a_damaged_row_is_named(tmp_path):
    first = Spectrum(np.array([1.0]), np.array([1j]), warnings=[Coded("table-chosen", "Mind.")])
    with open_series(path := tmp_path / "run.db", write=True) as series:
        for turn in 1, 2:
            series.board("").save(None, turn, first)
    with closing(sqlite3.connect(path)) as sql, sql:
        sql.execute("UPDATE spectra SET csv = x'00' WHERE turn = 2")
    with open_series(path) as series:
        ((one,),) = series.boards[""].turns()
        assert spectrum_json(one.spectrum) == spectrum_json(first)
        assert "turn 2 is damaged" in series.boards[""].unread[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("PRAGMA user_version = 2", "Upgrade zburst"),
        ("PRAGMA application_id = 7", "not a monitor's file"),
        (None, "not a database"),
    ],
)
def test_another_file_is_refused_and_left_alone(zburst, change, words):
    zburst(f"{ONE} --count 1 -o run.db")
    if change:
        with closing(sqlite3.connect("run.db")) as sql:
            sql.execute(change)
    else:
        Path("run.db").write_text("Somebody's notes.")
    before = Path("run.db").read_bytes()
    assert words in zburst(f"{ONE} --count 1 -o run.db", 1).err
    assert Path("run.db").read_bytes() == before


def test_a_folder_named_like_the_file_stays_one_and_is_not_listed_for_each_save(
    zburst, monkeypatch
):
    listings, numbers, counts = [], folders.numbers, []
    monkeypatch.setattr(folders, "numbers", lambda folder: listings.append(1) or numbers(folder))
    for count in 1, 5:
        Path(f"{count}.db").mkdir()
        zburst(f"{ONE} --count {count} -o {count}.db")
        counts.append(len(listings))
    assert (counts[1], numbers(Path("5.db"))) == (2 * counts[0], [1, 2, 3, 4, 5])


def test_an_unusable_measurement_costs_only_its_turn(zburst):
    time_s = np.arange(0, 30, 0.02)
    current_a = np.random.default_rng(1).normal(size=len(time_s)) * (time_s > 8)
    table = np.column_stack([time_s, current_a])
    np.savetxt("load.csv", table, delimiter=",", header="time_s,current_a", comments="")
    line = "monitor --method passive --window 4 --every 10 --count 3 --load load.csv"
    content = json.loads(zburst(f"{line} --json -o run.db", 1).out)
    assert [one["metadata"]["turn"] for one in content["spectra"]] == ["2", "3"]
    assert (len(content["missed"]), content["alarms"]) == (1, [])


@both
def test_a_killed_monitor_leaves_what_it_announced_and_no_lock(zburst, store):
    command = [sys.executable, "-m", "zburst", *f"{ONE} --jsonl -o {store}".split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        announced = [json.loads(process.stdout.readline())["metadata"] for _ in range(3)]
        process.kill()
    zburst(f"{ONE} --count 1 -o {store}")
    with open_series(Path(store)) as series:
        saved = [one.spectrum.metadata for (one,) in series.boards[""].turns()]
    assert saved[:3] == announced and len(saved) > 3


@forks
def test_kills_lose_nothing_that_was_announced(tmp_path):
    from tests.benchmarks.store import kills

    announced, lost = kills(tmp_path / "run.db", 4)
    assert (announced > 0, lost) == (True, 0)


@forks
def test_a_full_disk_ends_the_series_plainly_and_loses_nothing(tmp_path):
    from tests.benchmarks.store import interrupted, lost

    status, announced, words = interrupted(tmp_path / "run.db", room=400_000)
    assert (status, bool(announced), lost(tmp_path / "run.db", announced)) == (1, True, 0)
    assert "Check that the disk has room" in words


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    text = (ROOT / "host/systemd/zburst-monitor.service").read_text()
    unit = tmp_path / "zburst-monitor.service"
    unit.write_text(text.replace("/opt/zburst/bin/zburst", sys.executable))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (result.returncode, unit.name in result.stderr) == (0, False), result.stderr


@both
def test_an_alarm_outlasts_a_restart_until_it_is_accepted_beside_the_monitor(tmp_path, store):
    def turn(keeper, day, joint_ohm):
        for cell in range(1, 5):
            hz = np.geomspace(0.5, 1000, 30)
            z = 2e-4 + joint_ohm * (cell == 2) + 1e-4 / (1 + 1j * hz / 20)
            notes = {"cell": str(cell), "started": f"2026-01-{day:02}T00:00:00+00:00"}
            keeper.keep(Update(f"b-cell-0{cell}", spectrum=Spectrum(hz, z, None, notes), cell=cell))
        return keeper.keep(Update("b", turn_ended=True))[0].alarms

    with closing(Keeper(tmp_path / store, several=False)) as keeper:
        alarms = [turn(keeper, day, 1e-4 * (day > 15)) for day in range(1, 26)]
    assert (alarms[14], [alarm.cell for alarm in alarms[-1]]) == ((), [2])
    with closing(Keeper(tmp_path / store, several=False)) as keeper:
        assert keeper.alarms("b") == alarms[-1]
        with open_series(tmp_path / store) as series:
            series.boards[""].accept(2)
        assert turn(keeper, 26, 1e-4) == ()
