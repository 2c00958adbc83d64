"""One version, from the library's manifest to the notes of every spectrum."""

import json
import runpy
from importlib.metadata import version
from pathlib import Path

import pytest

import zburst
from zburst.cli import main

CORE = Path(__file__).parents[1] / "c_core"
STATED = json.loads((CORE / "library.json").read_text("utf-8"))["version"]


def test_the_header_is_made_from_the_manifest():
    made = runpy.run_path(str(CORE / "tools/make_version.py"))["source"]()
    assert (CORE / "include/zb/version.h").read_text("utf-8") == made


def test_the_package_and_the_command_have_it(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"zburst {STATED}\n"
    assert zburst.__version__ == version("zburst") == STATED


def notes_of(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)["metadata"]


@pytest.mark.parametrize("method", ["dst --prime 101", "sine", "pulse"])
def test_a_board_and_an_estimate_from_its_record_name_it(method, tmp_path, capsys):
    record = str(tmp_path / "record.npz")
    words = ["measure", "--port", "sim", "--method", *method.split(), "--samples", record]
    measured = notes_of(capsys, *words)
    assert measured["zburst_version"] == measured["firmware"] == STATED
    assert notes_of(capsys, "estimate", record)["zburst_version"] == STATED


def test_a_file_keeps_the_version_that_made_it(tmp_path):
    notes = {"zburst_version": "0.0.9"}
    zburst.write_spectrum(zburst.Spectrum([1.0], [1 - 1j], metadata=notes), tmp_path / "old.csv")
    assert main(["convert", str(tmp_path / "old.csv"), "-o", str(tmp_path / "new.csv")]) == 0
    assert zburst.read_spectrum(tmp_path / "new.csv").metadata["zburst_version"] == "0.0.9"
