"""The table behind ``--method``.

A family of methods is a module with ``add_arguments(parser)``, for the options that measuring and
estimating share; ``excitation(options)``; and ``estimate(record, options)``.
"""

from argparse import ArgumentParser, Namespace
from types import ModuleType
from typing import Any

from zburst.cli import ternary

METHODS: dict[str, ModuleType] = {
    "dst": ternary,
    "qrt": ternary,
}


def add_method_options(parser: ArgumentParser, **method_argument: Any) -> None:
    parser.add_argument("--method", choices=list(METHODS), **method_argument)
    for family in dict.fromkeys(METHODS.values()):
        family.add_arguments(parser)


def add_excitation_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--amplitude",
        type=float,
        default=1.0,
        metavar="A",
        help="of the excitation current (default: %(default)g)",
    )
    add_method_options(parser, default="dst", help="the excitation (default: %(default)s)")
    ternary.add_offset_arguments(parser)


def chosen_method(options: Namespace) -> ModuleType:
    return METHODS[options.method]
