"""The ``zburst`` command.

Each command is a module with ``add_arguments(parser)`` and ``run(options)``. Its docstring is its
help. It imports NumPy and the like inside ``run``, so that ``--help`` is instant.
"""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from zburst.errors import ZburstError

COMMANDS = (
    "measure",
    "scan",
    "monitor",
    "estimate",
    "design",
    "convert",
    "check",
    "fit",
    "drt",
    "compare",
    "soh",
    "temperature",
    "report",
    "ports",
    "info",
    "firmware",
    "flash",
    "selftest",
    "fetch",
    "balance",
    "calibrate",
    "settings",
    "schedule",
    "clear",
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="zburst",
        description="Impedance spectra of a working lithium-ion cell, in seconds.",
        epilog="No board? Try: zburst measure --port sim --plot z.png",
        allow_abbrev=False,  # Or a new option could break a script.
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in COMMANDS:
        module = import_module(f"zburst.cli.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(
            name, help=text.partition("\n")[0], description=text, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.version:
        from importlib.metadata import version

        print(f"zburst {version('zburst')}")
        return 0
    if "run" not in options:
        parser.print_help(sys.stderr)
        return 2
    # Being told to end is like Ctrl-C: the board's output is stopped on the way out.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        options.run(options)
        sys.stdout.flush()
    except ZburstError as error:
        print(f"zburst: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("zburst: Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0
