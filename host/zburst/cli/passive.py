"""The method passive on the command line."""

from argparse import Namespace
from typing import TYPE_CHECKING

from zburst.cli.method_options import given

if TYPE_CHECKING:
    from zburst.link.stream import Passive
    from zburst.record import Record
    from zburst.spectrum import Spectrum


def excitation(options: Namespace) -> "Passive":
    from zburst.link.stream import Passive

    return Passive(**given(options, "window_s", "stream_rate_hz"))


def estimate(record: "Record", options: Namespace) -> "list[Spectrum]":
    from zburst.methods.passive import estimate_passive

    return estimate_passive(record, **given(options, "window_s"))
