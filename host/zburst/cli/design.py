"""Choose a pulse for a cell's time constants, or a burst for a band."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

from zburst.cli.output import add_json_option, print_json

if TYPE_CHECKING:
    from zburst.methods.design import BurstDesign, PulseDesign


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--tau", type=float, nargs="+", metavar="S", help="time constants, for a pulse")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in hertz, for a DST burst")
    add_json_option(parser)


def run(options: Namespace) -> None:
    from zburst.methods.design import BurstDesign, design_burst, design_pulse

    design = design_pulse(*options.tau) if options.tau else design_burst(*options.band)
    if options.json:
        print_json(asdict(design))
        return
    rows = _burst_rows(design) if isinstance(design, BurstDesign) else _pulse_rows(design)
    board = rows.pop("On the board")
    rows["Duration"] = f"{design.duration_s:.4g} s"
    rows["Band"] = f"{design.min_frequency_hz:.3g} to {design.max_frequency_hz:.4g} Hz"
    for name, text in (rows | {"On the board": board}).items():
        print(f"{name:<15}{text}")


def _burst_rows(design: "BurstDesign") -> dict[str, str]:
    return {
        "Prime": str(design.prime),
        "Chip rate": f"{design.chip_rate_hz:.7g} Hz",
        "On the board": (
            f"zburst measure --prime {design.prime} --chip-rate {design.chip_rate_hz:.7g}"
        ),
    }


def _pulse_rows(design: "PulseDesign") -> dict[str, str]:
    return {
        "Sampling time": f"{design.sampling_time_s:.4g} s or less",
        "On time": f"{design.on_time_s:.4g} s (at least {design.min_on_time_s:.4g} s)",
        "Rest": f"{design.rest_s:.4g} s or more",
        "On the board": _pulse_command(design),
    }


def _pulse_command(design: "PulseDesign") -> str:
    from zburst.link.stream import DURATION_MAX_S, REST_MIN_S, TOP_HZ

    if design.max_frequency_hz > TOP_HZ or design.rest_s > DURATION_MAX_S:
        return f"not possible: it reaches {TOP_HZ:g} Hz, and rests for {DURATION_MAX_S:g} s at most"
    rest_s = max(design.rest_s, 1.01 * REST_MIN_S)
    return f"zburst measure --method pulse --on-time {design.on_time_s:.4g} --rest {rest_s:.4g}"
