import re
from argparse import ArgumentParser

import pytest

from zburst.cli import COMMANDS, build_parser, main
from zburst.virtual.options import add_cell_options


def parsers(parser, words=()):
    for name, within in parser.commands.items():
        yield (*words, name), within
        yield from parsers(within, (*words, name))


PARSERS = dict(parsers(build_parser()))


def flags(text):
    """Those that have an entry of their own."""
    return set(
        re.findall(r"(?:^  |, )(--[a-z0-9-]+)", re.sub(r"(?m)(?<=\S)  .*|^   .*", "", text), re.M)
    )


def simulated():
    parser = ArgumentParser(add_help=False)
    add_cell_options(parser)
    return flags(parser.format_help()) | {"--sim-flash"}


@pytest.fixture
def shown(capsys):
    def run(*words, status=0):
        with pytest.raises(SystemExit) as end:
            main(words)
        assert end.value.code == status
        return capsys.readouterr()[bool(status)]

    return run


def test_each_command_is_listed_once_under_its_heading_with_its_line(shown, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    sections = dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", shown("--help"), re.M))
    assert list(sections) == [*COMMANDS, "options"]
    for title, names in COMMANDS.items():
        assert [line.split(None, 1) for line in sections[title].splitlines()] == [
            [name, PARSERS[name,].description.splitlines()[0]] for name in names
        ]


@pytest.mark.parametrize("words", PARSERS, ids=" ".join)
def test_help_leaves_out_the_simulation_and_nothing_else(shown, words):
    brief, whole = shown(*words, "--help"), shown(*words, "--help-all")
    actions = PARSERS[words]._actions
    assert all(action.help or action.choices for action in actions)
    assert flags(whole) == {f for a in actions for f in a.option_strings if f.startswith("--")}
    if "--seed" not in whole:
        assert brief == whole
        return
    hidden = simulated() | ({"--sim-speed"} if words == ("monitor",) else set())
    hidden -= {"--switch-resistance"} if words == ("settings",) else set()
    assert flags(whole) - flags(brief) == hidden
    assert "--seed" not in brief
    assert brief.splitlines()[-1].startswith("--help-all also lists")


def test_the_simulation_s_options_can_be_had_without_a_command(shown):
    assert flags(shown("--help-all")) - flags(shown("--help")) == simulated()


def test_a_mistake_gets_the_short_usage(shown):
    text = shown("measure", "--seed", "x", status=2)
    assert ("[--port PORT]" in text, "[--seed" in text) == (True, False)


def test_showing_the_help_changes_no_parser():
    parser = build_parser()
    for each in parser, parser.commands["measure"]:
        assert len({each.format_help(simulation=bool(turn % 2)) for turn in range(4)}) == 2
    assert parser.parse_args(["measure", "--seed", "3"]).seed == 3
