"""The runner writes what a benchmark prints, and loses nothing to one that does not finish."""

import platform

import pytest

import zburst
from tests.benchmarks.__main__ import PAGE, RECORD, SECTIONS, main, spelled_out

FAKE = '''"""Counts {what}."""
import os, sys
from tests.benchmarks.printing import data_folder
print("| Ω |", os.environ["FIGURE"])
if "real" in sys.argv:
    data_folder()
sys.exit(int(os.environ.get("STATUS", 0)))
'''
FAKES = {"A cell's ohms": ["ohms", "ohms real"], "Volts, too": ["volts"]}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    for what in "ohms", "volts":
        (tmp_path / f"{what}.py").write_text(FAKE.format(what=what), "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("ZBURST_DATA", str(tmp_path))

    def run(figure, *only):
        monkeypatch.setenv("FIGURE", figure)
        status = main(only, FAKES, tmp_path / "figures.md")
        return status, (tmp_path / "figures.md").read_text("utf-8")

    return run


def figures(page):
    return [line.split()[-1] for line in page.splitlines() if line.startswith("| Ω |")]


def test_a_section_has_its_method_command_computer_and_output(bench):
    status, page = bench("1", "volts-too")
    before, section = page.split("## Volts, too\n")
    assert (status, figures(section)) == (0, ["1"])
    for part in "Counts volts.", "`python -m volts`", platform.python_version(), zburst.__version__:
        assert part in section
    assert "[A cell's ohms](#a-cells-ohms)" in before
    assert "`python -m ohms real` has not been run" in before


def test_only_what_ran_to_its_end_is_rewritten(bench, monkeypatch, capsys):
    assert figures(bench("1")[1]) == ["1", "1", "1"]
    assert figures(bench("2", "volts-too")[1]) == ["1", "1", "2"]
    monkeypatch.delenv("ZBURST_DATA")
    status, page = bench("3")
    assert (status, figures(page)) == (0, ["3", "1", "3"])
    assert "`python -m ohms real` was skipped" in capsys.readouterr().err
    monkeypatch.setenv("STATUS", "1")
    assert bench("4") == (1, page)
    assert "`python -m volts` failed" in capsys.readouterr().err


def test_an_unknown_section_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["amperes"], FAKES)
    assert "no section amperes. Choose from a-cells-ohms, volts-too" in capsys.readouterr().err


def test_the_page_has_the_figures_of_every_command():
    commands = [spelled_out(command) for section in SECTIONS.values() for command in section]
    assert [command for command, _ in RECORD.findall(PAGE.read_text("utf-8"))] == commands
