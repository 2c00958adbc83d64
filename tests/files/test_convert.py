import json

import numpy as np
import pytest

from zburst import read_record, read_spectrum
from zburst.cli import main

SWEEP = "100;20,5;1\n10;25;3\n1;30;2\n"
ONE = "f/Hz;Re(Z)/mOhm;-Im(Z)/mOhm\n" + SWEEP
TWO = ONE + SWEEP.replace("30", "31")
LOG = "time_s,CH1 (V),CH2 (V)\n0,0,3.7\n1,0.1,3.8\n2,0.1,3.8\n"


def convert(*arguments):
    return main(["convert", *map(str, arguments)])


def test_a_spectrum_becomes_ours(saved, tmp_path):
    assert convert(saved(ONE), "-o", tmp_path / "z.csv") == 0
    rows = np.loadtxt(tmp_path / "z.csv", delimiter=",")[:, :3]
    assert rows.tolist() == [[1, 0.03, -0.002], [10, 0.025, -0.003], [100, 0.0205, -0.001]]


def test_sweeps_go_to_files_of_their_own(saved, tmp_path, capsys):
    assert convert(saved(TWO), "-o", tmp_path / "z.csv", "--json") == 0
    lowest = [read_spectrum(path).impedance_ohm[0].real for path in sorted(tmp_path.glob("z*"))]
    printed = [z["z_real_ohm"][0] for z in json.loads(capsys.readouterr().out)["spectra"]]
    assert lowest == printed == [0.03, 0.031]
    assert convert(saved(TWO), "--sweep", 2) == 0
    assert "\n1,0.031," in capsys.readouterr().out


def test_a_sweep_never_replaces_the_input(tmp_path, capsys):
    (tmp_path / "z-2.csv").write_text(TWO)
    assert convert(tmp_path / "z-2.csv", "-o", tmp_path / "z.csv") == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == [TWO]


def test_a_record_is_converted_with_the_reading_options(saved, tmp_path, capsys):
    options = ["--columns", "current=CH1", "--current-scale", 10, "--time-range", 1, "inf"]
    assert convert(saved(LOG), "--record", "-o", tmp_path / "r.npz", *options) == 0
    assert read_record(tmp_path / "r.npz").current_a.tolist() == [1, 1]
    assert "Note: 'CH2 (V)' was taken as the voltage" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (TWO, [], "2 sweeps"),
        (LOG, [], "neither a spectrum nor current and voltage"),
        (LOG, ["--record"], "needs -o"),
        (ONE, ["--sample-rate", 1], "--sample-rate does not apply to a spectrum"),
    ],
    ids=range(4),
)
def test_refusals(saved, capsys, text, options, words):
    assert convert(saved(text), *options) == 1
    out, err = capsys.readouterr()
    assert not out and words in err
