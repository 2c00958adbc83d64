"""The method pulse on the command line."""

from argparse import Namespace
from typing import TYPE_CHECKING

from zburst.cli.method_options import given

if TYPE_CHECKING:
    from zburst.link.stream import Pulse
    from zburst.record import Record
    from zburst.spectrum import Spectrum


def excitation(options: Namespace) -> "Pulse":
    from zburst.link.stream import Pulse

    settings = given(options, "on_time_s", "rest_s", "charge", "processing", "stream_rate_hz")
    return Pulse(amplitude_a=options.amplitude, **settings)


def estimate(record: "Record", options: Namespace) -> "list[Spectrum]":
    from zburst.methods.pulse import estimate_pulses

    return estimate_pulses(record, **given(options, "processing", "step_lead", "start_voltage_v"))
