"""The table behind ``--method``, and the options that each method takes.

A family of methods is a module with ``excitation(options)`` and ``estimate(record, options)``. The
latter gives a spectrum, or a list of them.
"""

from argparse import ArgumentParser, Namespace
from types import ModuleType
from typing import Any

from zburst.cli import passive, pulse, sweep, ternary
from zburst.cli.method_options import add_options, refuse_foreign_options
from zburst.link.amplitude import USUAL_AMPLITUDE_A

METHODS: dict[str, ModuleType] = {
    "dst": ternary,
    "qrt": ternary,
    "square": sweep,
    "sine": sweep,
    "pulse": pulse,
    "passive": passive,
}


def add_estimate_options(parser: ArgumentParser) -> None:
    _add_methods(parser, required=True, help="the excitation that the recording holds")
    add_options(parser, "estimate")


def add_excitation_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--amplitude",
        type=float,
        default=USUAL_AMPLITUDE_A,
        metavar="A",
        help="of the excitation current (default: 1, or what a bleed resistor gives)",
    )
    _add_methods(parser, default="dst", help="the excitation (default: %(default)s)")
    ternary.add_offset_arguments(parser)
    add_options(parser, "measure")


def chosen_method(options: Namespace) -> ModuleType:
    refuse_foreign_options(options)
    return METHODS[options.method]


def _add_methods(parser: ArgumentParser, **method_argument: Any) -> None:
    parser.add_argument("--method", choices=list(METHODS), **method_argument)
    ternary.add_arguments(parser)
