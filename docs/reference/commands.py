"""Every command's help, as tables."""

import inspect
from argparse import SUPPRESS, Action, ArgumentParser, HelpFormatter
from collections.abc import Iterator

from docs.reference.markdown import prose, table
from zburst.cli import COMMANDS, build_parser
from zburst.cli.help import Parser
from zburst.cli.port import add_simulation_options
from zburst.virtual.options import HEADING


def blocks() -> Iterator[str]:
    yield "# Commands"
    yield (
        "This is what each command's `--help` says. Results go to standard output or `-o`, and "
        "progress and warnings to standard error. Units are SI, and current is positive into the "
        "cell."
    )
    commands = build_parser().commands
    for title, names in COMMANDS.items():
        yield f"## {title.capitalize()}"
        for name in names:
            yield from _command(f"zburst {name}", commands[name])
    yield "## Simulation options"
    yield "These describe [the simulated or emulated board](../simulation.md), and its cell."
    add_simulation_options(simulation := ArgumentParser(add_help=False))
    yield _options(simulation._actions)


def _command(name: str, parser: Parser, level: str = "###") -> Iterator[str]:
    yield f"{level} {name}"
    yield prose(inspect.cleandoc(parser.description or ""))
    positionals, options, *groups = parser._action_groups
    yield _options(positionals._group_actions + options._group_actions)
    for group in groups:
        if group.title == HEADING:
            yield "With `--port sim`, it takes [the simulation's options](#simulation-options)."
        else:
            yield _options(group._group_actions, prose(group.title or ""))
    yield prose(parser.epilog or "")
    for action, within in parser.commands.items():
        yield from _command(f"{name} {action}", within, level + "#")


def _options(actions: list[Action], title: str = "option") -> str:
    rows = [
        (f"`{_written(action)}`", prose((action.help or "") % vars(action)) + _must(action))
        for action in actions
        if SUPPRESS not in (action.help, action.default) and not isinstance(action.choices, dict)
    ]
    return table([title, "meaning"], rows) if rows else ""


def _written(action: Action) -> str:
    """As "-o, --output FILE". argparse's own form depends on the version of Python."""
    name = action.dest.upper()
    takes = HelpFormatter("")._format_args(action, name) * (action.nargs != 0)
    return f"{', '.join(action.option_strings)} {takes}".strip()


def _must(action: Action) -> str:
    return " (required)" if action.required and action.option_strings else ""
