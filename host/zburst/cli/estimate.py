"""Calculate a spectrum from a recording of current and voltage."""

from argparse import ArgumentParser, Namespace

from zburst.cli.methods import add_method_options, chosen_method
from zburst.cli.output import add_output_options, check_outputs, deliver
from zburst.cli.reading import add_reading_options, load_record


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("record", metavar="RECORD", help="a cycler's or scope's export, a table, .mat or .npz")
    add_method_options(parser, required=True, help="the excitation that the recording holds")
    add(
        "--engine",
        choices=["core", "numpy"],
        default="core",
        help="the board's fixed-point code (default), or the floating-point reference",
    )
    add_output_options(parser)
    add_reading_options(parser, records=True)


def run(options: Namespace) -> None:
    check_outputs(options, options.record)
    record = load_record(options.record, options)
    deliver(chosen_method(options).estimate(record, options), options)
