"""The manual's examples run, and its generated pages are fresh. ``make docs`` checks its links."""

import os
import re
import shlex
import tomllib
from pathlib import Path

import pytest

from docs import reference
from zburst.cli import build_parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
WORDS_MAX = 33_000
BLOCK = re.compile(r"(?:<!-- (not run|output)[^>]*-->\n)?^```(\w*)\n(.*?)^```", re.M | re.S)
NUMBER = re.compile(r"(?<![\w.-])[-+]?\d[\d.]*(e[-+]\d+)?")  # but not the 03 of cell-03
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(code):
    lines = (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines())
    return [words[words.index("zburst") + 1 :] for words in lines if "zburst" in words]


def wording(text):
    """Without the numbers, whose last digits differ between computers, or the columns' widths."""
    return " ".join(NUMBER.sub("#", text.replace(os.sep, "/")).split())


def not_found(quoted, output):
    """The quoted lines that the output lacks. Three dots stand for what was left out."""
    return [part for part in re.split(r"\n|\.\.\.", quoted) if wording(part) not in wording(output)]


def test_a_quotation_may_differ_in_its_numbers_alone():
    output = "cell-03  +31 %  1.5e-05\nValid (clean). All is well."
    assert not_found("cell-03 -2 % 0.7\n...\nValid (clean). ...", output) == []
    assert not_found("cell-02 +31 %\nValid (noisy).", output) == ["cell-02 +31 %", "Valid (noisy)."]


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ZBURST_PORT", "sim")
    names, output = {}, ""
    for mark, language, code in BLOCK.findall(page.read_text("utf-8")):
        if mark == "output":
            assert not_found(code, output) == []
        elif language == "python":
            program = compile(code, page.name, "exec")
            if not mark:
                exec(program, names)
        elif language == "sh" and mark:
            assert all(build_parser().parse_args(words).run for words in commands(code))
        elif language == "sh":
            capsys.readouterr()
            assert [words for words in commands(code) if main(words) != 0] == []
            saved = (path.read_text("utf-8", "replace") for path in tmp_path.glob("*.csv"))
            output = "\n".join([*capsys.readouterr(), *saved])


@pytest.mark.parametrize("name", reference.MAKERS)
def test_a_generated_page_is_what_the_code_says(name):
    assert (reference.FOLDER / name).read_text("utf-8") == reference.text(name), "Run make docs"


def test_the_written_manual_stays_short():
    written = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    assert sum(len(page.read_text("utf-8").split()) for page in written) <= WORDS_MAX


def test_the_picture_of_the_packages_has_the_layers_that_the_linter_enforces():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    _main, *layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    names = re.findall(r"\w+", " ".join(layers))
    labels = re.findall(r">([^<]*)</text>", (ROOT / "docs/packages.svg").read_text("utf-8"))
    drawn = [name for label in labels for name in label.split(", ") if name in names]
    assert drawn == names, "Redraw it with python -m docs.figures"
