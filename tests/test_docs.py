"""The manual's examples run, its links lead somewhere, and it names the whole API."""

import re
import shlex
from argparse import ArgumentParser
from pathlib import Path

import pytest

import zburst
from zburst.cli import build_parser, main
from zburst.virtual.options import add_cell_options

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SIMULATION_PAGES = ("simulation.md", "cells.md")
BLOCK = re.compile(r"(<!-- not run: [^>]*-->\n)?^```(sh|python)\n(.*?)^```", re.M | re.S)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def commands(code):
    lines = (shlex.split(line, comments=True) for line in code.splitlines())
    return [words[words.index("zburst") + 1 :] for words in lines if "zburst" in words]


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ZBURST_PORT", "sim")
    names = {}
    for not_run, language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            program = compile(code, page.name, "exec")
            if not not_run:
                exec(program, names)
        elif not_run:
            assert all(build_parser().parse_args(words).run for words in commands(code))
        else:
            assert [words for words in commands(code) if main(words) != 0] == []


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@each_page
def test_anchors_name_a_heading(page):
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
        return [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]

    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8"))
    assert [(to, at) for to, at in links if at not in anchors(page.parent / (to or page))] == []


def test_the_manual_names_every_option_of_the_simulation():
    parser = ArgumentParser(add_help=False)
    add_cell_options(parser)
    text = "".join((ROOT / "docs" / name).read_text("utf-8") for name in SIMULATION_PAGES)
    options = re.findall(r"--[a-z-]+", parser.format_usage())
    assert [option for option in options if not re.search(f"`{option}[ `]", text)] == []


def test_the_readme_lists_every_page_and_the_api_page_every_name():
    readme, api = ((ROOT / name).read_text("utf-8") for name in ("README.md", "docs/api.md"))
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in zburst.__all__ if f"`{name}`" not in api] == []
    assert all(getattr(zburst, name) for name in zburst.__all__)
