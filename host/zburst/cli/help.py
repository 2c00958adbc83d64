"""``--help``, which leaves out the simulation's options, and ``--help-all``, which has them."""

import textwrap
from argparse import SUPPRESS, Action, ArgumentParser, HelpFormatter, Namespace
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

from zburst.cli.port import add_simulation_options
from zburst.virtual.options import HEADING

_LEFT_OUT = "--help-all also lists the options of the simulated board, --port sim."


class _Paragraphs(HelpFormatter):
    """Keeps the paragraphs of a docstring apart, and a flag in one piece."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(" ".join(text.split()), width, break_on_hyphens=False)

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        paragraphs = (self._split_lines(each, width - len(indent)) for each in text.split("\n\n"))
        return textwrap.indent("\n\n".join(map("\n".join, paragraphs)), indent)


class _HelpAll(Action):
    def __call__(self, parser: Any, options: Namespace, values: Any, flag: Any = None) -> None:
        print(parser.format_help(simulation=True), end="")
        parser.exit()


class Parser(ArgumentParser):
    """``commands`` has the parsers of the commands or actions within this one, by name."""

    def __init__(self, **settings: Any) -> None:
        # With abbreviations, a new option could break a script.
        super().__init__(allow_abbrev=False, formatter_class=_Paragraphs, **settings)
        self.commands: Mapping[str, Parser] = {}
        text = "show it with the simulation's options too, if any"
        self.add_argument("--help-all", action=_HelpAll, nargs=0, default=SUPPRESS, help=text)

    def add_subparsers(self, **settings: Any) -> Any:
        action = super().add_subparsers(**settings)
        self.commands = action.choices
        return action

    def format_usage(self) -> str:
        return ArgumentParser.format_usage(self._without_simulation())

    def format_help(self, *, simulation: bool = False) -> str:
        return ArgumentParser.format_help(self if simulation else self._without_simulation())

    def _without_simulation(self) -> "Parser":
        shown = copy(self)
        for group in self._action_groups:
            if group.title == HEADING:
                shown._action_groups = [each for each in self._action_groups if each is not group]
                shown._actions = [a for a in self._actions if a not in group._group_actions]
                shown.epilog = "\n\n".join(filter(None, [self.epilog, _LEFT_OUT]))
        return shown


class MainParser(Parser):
    """Lists its commands under the headings of ``groups``, which argparse cannot do."""

    def __init__(self, groups: Mapping[str, Sequence[str]], **settings: Any) -> None:
        super().__init__(**settings)
        self.groups = groups

    def format_help(self, *, simulation: bool = False) -> str:
        shown = copy(self)
        shown._action_groups = []
        shown._actions, shown._option_string_actions = [], {}
        shown.usage = self.format_usage().partition(": ")[2]
        for title, names in self.groups.items():
            add = shown.add_argument_group(title).add_argument
            for name in names:
                add(name, help=(self.commands[name].description or "").partition("\n")[0])
        shown._action_groups.append(self._optionals)
        if simulation:
            add_simulation_options(shown)
        return ArgumentParser.format_help(shown)
