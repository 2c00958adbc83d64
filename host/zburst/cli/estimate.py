"""Calculate a spectrum from a recording of current and voltage."""

from argparse import ArgumentParser, Namespace

from zburst.cli.methods import add_method_options, chosen_method
from zburst.cli.output import add_output_options, check_outputs, deliver


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("record", metavar="RECORD", help="CSV or .npz with time_s, current_a and voltage_v")
    add_method_options(parser, required=True, help="the excitation that the recording holds")
    add(
        "--engine",
        choices=["core", "numpy"],
        default="core",
        help="the board's fixed-point code (default), or the floating-point reference",
    )
    add("--sample-rate", type=float, metavar="HZ", help="use this in place of the file's times")
    add_output_options(parser)


def run(options: Namespace) -> None:
    from zburst.files import read_record

    check_outputs(options, options.record)
    record = read_record(options.record, sample_rate_hz=options.sample_rate)
    deliver(chosen_method(options).estimate(record, options), options)
