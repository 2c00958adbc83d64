"""The ``zburst`` command.

Each command is a module with ``add_arguments(parser)`` and ``run(options)``. Its docstring is its
help. It imports NumPy and the like inside ``run``, so that ``--help`` is instant.
"""

import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import chain

from zburst.cli.console import OutputError, guarded, plain_warnings
from zburst.cli.help import MainParser, Parser
from zburst.errors import ZburstError
from zburst.sources import VERSION

COMMANDS = {
    "measure with a board": ("measure", "scan", "monitor", "schedule", "fetch", "balance"),
    "work with a cycler, a scope or another instrument": ("design", "estimate", "convert"),
    "analyse spectra": ("check", "fit", "drt", "compare", "trend", "report", "soh", "temperature"),
    "set up a board": (
        *("ports", "firmware", "flash", "info"),
        *("selftest", "calibrate", "settings", "clear"),
    ),
}
# kill, a terminal that closes, and Ctrl-Break. No system has all three.
ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")


def build_parser() -> MainParser:
    parser = MainParser(
        COMMANDS,
        prog="zburst",
        description="Impedance spectra of a working lithium-ion cell, in seconds.",
        epilog="`zburst COMMAND --help` describes a command.\n\n"
        "No board? Try: zburst measure --port sim --plot z.png",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", parser_class=Parser)
    for name in chain(*COMMANDS.values()):
        module = import_module(f"zburst.cli.{name}")
        command = commands.add_parser(name, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    with guarded(), plain_warnings(), _endings_as_interrupts():
        try:
            try:
                return _run(arguments)
            finally:
                sys.stdout.flush()
        except ZburstError as error:
            print(f"zburst: {error}", file=sys.stderr)
            return 141 if isinstance(error, OutputError) and error.is_closed_pipe else 1
        except OSError as error:  # Such as a folder that may not be listed.
            print(f"zburst: {error}. Check the path and its permissions.", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("zburst: Interrupted.", file=sys.stderr)
            return 130


def _run(arguments: Sequence[str] | None) -> int:
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.version:
        print(f"zburst {VERSION}")
    elif "run" in options:
        return options.run(options) or 0
    else:
        parser.print_help(sys.stderr)
        return 2
    return 0


@contextmanager
def _endings_as_interrupts() -> Iterator[None]:
    """Being told to end is like Ctrl-C: the board's output is stopped on the way out."""
    known = [getattr(signal, name) for name in ENDING_SIGNALS if hasattr(signal, name)]
    heeded = [each for each in known if signal.getsignal(each) != signal.SIG_IGN]  # See nohup.
    previous = {each: signal.signal(each, signal.default_int_handler) for each in heeded}
    try:
        yield
    finally:
        for each, handler in previous.items():
            signal.signal(each, handler)
