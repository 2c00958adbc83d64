"""The table behind ``--method``, and the options that each method takes.

A family of methods is a module with ``excitation(options)`` and ``estimate(record, options)``. The
latter gives a list of spectra. A method that no board plays has only the latter.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from types import ModuleType
from typing import Any

from zburst.cli import broadband, passive, pulse, sweep, ternary
from zburst.cli.method_options import add_options, any_given, refuse_foreign_options
from zburst.errors import ZburstError
from zburst.link.amplitude import USUAL_AMPLITUDE_A

METHODS: dict[str, ModuleType] = {
    "dst": ternary,
    "qrt": ternary,
    "square": sweep,
    "sine": sweep,
    "pulse": pulse,
    "passive": passive,
}
OF_RECORDS = METHODS | {"broadband": broadband}


def add_estimate_options(parser: ArgumentParser) -> None:
    _add_methods(
        parser,
        OF_RECORDS,
        help="the excitation that the log holds; broadband takes any varying current "
        "(default: whichever suits the log)",
    )
    add_options(parser, "estimate", OF_RECORDS)


def add_excitation_options(parser: ArgumentParser, *, listen: bool = True) -> None:
    parser.add_argument(
        "--amplitude",
        type=float,
        default=USUAL_AMPLITUDE_A,
        metavar="A",
        help="the excitation's current (default: 1, or what a bleed resistor gives)",
    )
    _add_methods(
        parser,
        METHODS,
        help="the excitation: a burst of a three-level sequence (dst, the default, or the "
        "shorter qrt, for a steady load only), a sweep of square waves or sines, one "
        "pulse, or none but the load's own current (passive)",
    )
    ternary.add_offset_arguments(parser)
    add_options(parser, "measure", METHODS)
    add_string_options(parser, listen=listen)


def add_string_options(parser: ArgumentParser, *, listen: bool = True) -> None:
    """Without ``listen`` for a command in which that flag means something else."""
    add = parser.add_argument_group("the stack board, which has a method of its own").add_argument
    add(
        "--duration",
        type=float,
        metavar="S",
        help="the length of its one burst, 1 to 120 s (default: 6)",
    )
    add(
        *["--listen"] * listen,
        "--load-only",
        dest="load_only",
        action="store_true",
        help="leave the switch off, and measure by the pack's load",
    )


def chosen_excitation(options: Namespace) -> Any:
    """With no option at all it is the board's usual one."""
    from zburst.link.burst import DEFAULT_BURST
    from zburst.link.string_burst import StringBurst

    chosen = options.method or options.amplitude is not USUAL_AMPLITUDE_A or any_given(options)
    if options.duration is not None or options.load_only:
        if chosen:
            raise ZburstError(
                "--duration and --load-only are for the stack board's own burst, which has no "
                "other method, amplitude or option. Leave out one or the other."
            )
        duration_s = StringBurst.duration_s if options.duration is None else options.duration
        return StringBurst(duration_s, options.load_only)
    if not chosen:
        return DEFAULT_BURST
    options = Namespace(**vars(options) | {"method": options.method or "dst"})
    return chosen_method(options).excitation(options)


def chosen_method(options: Namespace) -> ModuleType:
    refuse_foreign_options(options)
    return OF_RECORDS[options.method]


def _add_methods(parser: ArgumentParser, names: Iterable[str], **method_argument: Any) -> None:
    parser.add_argument("--method", choices=list(names), **method_argument)
    ternary.add_arguments(parser)
