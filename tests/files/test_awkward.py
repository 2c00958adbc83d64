"""Small files with the faults of real exports, against the numbers that were put into them."""

import json
from pathlib import Path

import numpy as np
import pytest

from zburst import read_record, read_spectrum
from zburst.cli import main

FOLDER = Path(__file__).with_name("awkward")
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))
# These are refused, and read with the option that the refusal names.
ADVISED = {"maccor-millivolts-under-volts.txt": ["--voltage-scale", "0.001"]}
# What the user must be told. Of the other files there is nothing to tell.
TOLD = {
    "maccor-minutes-no-unit.txt": "'TestTime' is in min",
    "time-label-disagrees-with-dates.csv": "is in ms, whatever its label says",
    "biologic-three-electrode-record.mpt": "three electrodes",
    "biologic-three-electrode-spectrum.mpt": "three electrodes",
    "biologic-ewe-all-zero.mpt": "'Ewe-Ece/V' was read",
    "biologic-potential-step.mpt": "the sign was kept",
    "biologic-via-excel.txt": "read as -Im Z",
    "biologic-via-excel-plain.txt": "read as -Im Z",
    "bdf-time-zero-at-step.csv": "stray time left out: 2 of 12",
    "long-struct-names.mat": "the first was read: 'Maker_5Ah_Pulses.T25.SoC50.Cell01.data'",
}


def convert(name, output, *options):
    return main(["convert", str(FOLDER / name), "-o", str(output), *options])


def test_every_file_is_a_case():
    assert {path.name for path in FOLDER.iterdir()} == {*CASES, "expected.json", ".gitattributes"}


@pytest.mark.parametrize("name", CASES)
def test_an_awkward_file_gives_the_right_numbers(name, tmp_path, capsys):
    case, output, advised = CASES[name], tmp_path / "out.csv", ADVISED.get(name, [])
    if advised:
        assert convert(name, output, *case["options"]) != 0
        assert " ".join(advised) in capsys.readouterr().err
    assert convert(name, output, *case["options"], *advised) == 0
    if "--record" in case["options"]:
        record = read_record(output)
        rows = np.column_stack([record.time_s, record.current_a, record.voltage_v])
        told = record.metadata.get("reading", "")
    else:
        spectrum = read_spectrum(output)
        z = spectrum.impedance_ohm
        rows = np.column_stack([spectrum.frequency_hz, z.real, z.imag])
        told = " ".join(spectrum.warnings)
    assert len(rows) == case["rows"]
    for key, row in {"first": 0, "sample_5": 4, "last": -1}.items():
        if key in case:
            assert rows[row] == pytest.approx(case[key], rel=1e-5, abs=1e-12)
    assert TOLD[name] in told if name in TOLD else not told


def test_a_tests_number_is_refused_as_the_time(tmp_path, capsys):
    arguments = ["pec-test-column.csv", tmp_path / "out.csv", "--record", "--columns"]
    assert convert(*arguments, "time=1") != 0
    assert "never moves. Give --columns time=5" in capsys.readouterr().err
    assert convert(*arguments, "time=5") == 0
    assert read_record(tmp_path / "out.csv").time_s.tolist() == list(range(12))
