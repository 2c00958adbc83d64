"""The methods dst and qrt on the command line."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from zburst.cli.method_options import given

if TYPE_CHECKING:
    from zburst.link.burst import Burst
    from zburst.record import Record
    from zburst.spectrum import Spectrum


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("dst and qrt").add_argument
    add(
        "--prime",
        type=int,
        metavar="P",
        help="sets the length: dst has 6P steps, and qrt has P (default: 1667 on a board, or "
        "what a log shows)",
    )
    add(
        "--chip-rate",
        dest="chip_rate_hz",
        type=float,
        metavar="HZ",
        help="steps a second; the spectrum reaches two thirds of it (default: 1500 on a "
        "board, or what a log shows)",
    )
    add(
        "--periods",
        type=int,
        metavar="N",
        help="how often the sequence plays; of several periods the first is dropped and the "
        "rest are averaged (default: 1)",
    )
    add(
        "--drift",
        choices=["auto", "paper", "none"],
        help="how the cell's drift and transients are taken out: by zburst's own method "
        "(auto, the default), by the published one (paper), or not at all",
    )


def add_offset_arguments(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--sink-only",
        action="store_true",
        help="dst, qrt: only discharge, which also balances the cell",
    )
    add(
        "--offset",
        type=float,
        metavar="A",
        help="dst, qrt: a steady current under the sequence, positive into the cell (default: 0)",
    )
    add(
        "--dummy-load",
        action="store_true",
        help="dst, qrt: measure a resistor in the cell's place, by charging only",
    )


def _given(options: Namespace) -> dict[str, Any]:
    names = ("prime", "chip_rate_hz", "periods", "drift")
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def excitation(options: Namespace) -> "Burst":
    from zburst.link.burst import Burst

    side = 1 if options.dummy_load else -1 if options.sink_only else 0
    return Burst(
        sequence=options.method,
        amplitude_a=options.amplitude,
        offset_a=options.offset or side * options.amplitude,
        dummy_load=options.dummy_load,
        **_given(options),
    )


def estimate(record: "Record", options: Namespace) -> "list[Spectrum]":
    """Also with no method, which leaves the sequence, and whether there is one, to the record."""
    from zburst.methods.estimate import estimate

    settings = _given(options) | given(options, "step_lead")
    return estimate(record, sequence=options.method, engine=options.engine, **settings)
