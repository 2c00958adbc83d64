"""Which option belongs to which method. One given to another method is refused, not ignored."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Collection
from typing import Any, NamedTuple

from zburst.errors import ZburstError


class Option(NamedTuple):
    flag: str
    name: str  # the keyword in the Python API
    methods: tuple[str, ...]
    commands: tuple[str, ...] = ()  # None of them, for an option that is declared elsewhere.
    details: dict[str, Any] | None = None


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give numbers with commas between them") from None


def _number(metavar: str, text: str) -> dict[str, Any]:
    return {"type": float, "metavar": metavar, "help": text}


TERNARY, SWEEPS, SERIES = ("dst", "qrt"), ("square", "sine"), ("pulse", "passive")
MEASURE, ESTIMATE, BOTH = ("measure",), ("estimate",), ("measure", "estimate")

# fmt: off
OPTIONS = (
    Option("--prime", "prime", TERNARY),
    Option("--chip-rate", "chip_rate_hz", TERNARY),
    Option("--periods", "periods", TERNARY),
    Option("--drift", "drift", TERNARY),
    Option("--sink-only", "sink_only", TERNARY),
    Option("--offset", "offset", TERNARY),
    Option("--dummy-load", "dummy_load", TERNARY),
    Option("--min-frequency", "min_frequency_hz", (*SWEEPS, *SERIES, "broadband"), BOTH,
           _number("HZ", "the lowest frequency (default: what the data supports; 0.1 for a "
                         "board's sweep)")),
    Option("--max-frequency", "max_frequency_hz", (*SWEEPS, *SERIES, "broadband"), BOTH,
           _number("HZ", "the highest frequency (default: what the data supports; 1000 for a "
                         "board's sweep)")),
    Option("--frequencies", "frequencies_hz", SWEEPS, MEASURE,
           {"type": _numbers, "metavar": "HZ,...",
            "help": "the sweep's steps, in order (default: six a decade)"}),
    Option("--on-time", "on_time_s", ("pulse",), MEASURE,
           _number("S", "the pulse's length (default: 0.2)")),
    Option("--rest", "rest_s", ("pulse",), MEASURE,
           _number("S", "the rest after it (default: 4.8)")),
    Option("--charge", "charge", ("pulse",), MEASURE,
           {"action": "store_const", "const": True, "help": "charge, instead of discharging"}),
    Option("--processing", "processing", ("pulse",), BOTH,
           {"choices": ["sundaresan", "li"],
            "help": "whose published steps turn the pulse into a spectrum (default: sundaresan)"}),
    Option("--step-lead", "step_lead", (*TERNARY, "pulse", "broadband"), ESTIMATE,
           _number("0..1", "sampling intervals from a step of the current to the first sample "
                           "that shows it (default: unknown); 1 for a row at each step's end, "
                           "and 0 for one at its start")),
    Option("--start-voltage", "start_voltage_v", ("pulse",), ESTIMATE,
           _number("V", "the voltage at rest before a record that begins with its pulse "
                        "(default: the voltage that it ends at)")),
    Option("--window", "window_s", ("passive", "broadband"), BOTH,
           _number("S", "the seconds of data for one spectrum (default: 10 on a board; in a "
                        "log, for passive 100,000 samples or 600 s, and for broadband each "
                        "burst or 1200 s)")),
    Option("--stream-rate", "stream_rate_hz", SERIES, MEASURE,
           _number("HZ", "samples a second that the board sends (default: 3000, if the link "
                         "carries it)")),
)
# fmt: on


def _listed(methods: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(methods[:-1]), methods[-1]]))


def add_options(parser: ArgumentParser, command: str, offered: Collection[str]) -> None:
    options = [option for option in OPTIONS if command in option.commands]
    for methods in dict.fromkeys(option.methods for option in options):
        group = parser.add_argument_group(_listed(tuple(m for m in methods if m in offered)))
        for option in options:
            if option.methods == methods:
                group.add_argument(option.flag, dest=option.name, **(option.details or {}))


def _in_use(options: Namespace) -> list[Option]:
    values = (getattr(options, option.name, None) for option in OPTIONS)
    return [o for o, v in zip(OPTIONS, values, strict=True) if v is not None and v is not False]


def any_given(options: Namespace) -> bool:
    return bool(_in_use(options))


def implied_method(options: Namespace) -> str | None:
    """The method that some option given leaves as the only choice. A window means broadband."""
    last = (option.methods[-1] for option in _in_use(options) if option.methods[0] in SERIES)
    return next(last, None)


def refuse_foreign_options(options: Namespace) -> None:
    for option in _in_use(options):
        if options.method not in option.methods:
            raise ZburstError(
                f"{option.flag} is for {_listed(option.methods)}, not for {options.method}. "
                "Leave it out, or change --method."
            )


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """The band and the named options, as keywords, where the user gave them."""
    names = ("min_frequency_hz", "max_frequency_hz", *names)
    return {name: value for name in names if (value := getattr(options, name)) is not None}
