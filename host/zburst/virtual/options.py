"""The cell options of the command line and of the emulator."""

import re
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Callable, Collection
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from zburst.converters import GRADES
from zburst.errors import ZburstError
from zburst.virtual.boards import BOARDS
from zburst.virtual.simulation import FAULTS, MONITORS, Simulation

if TYPE_CHECKING:
    from zburst.virtual.plant import Plant

Adder = Callable[..., Action]
HEADING = "the simulated board and cell"
_OF_EACH_CELL = (
    ("--cell-voltage", "cell_voltage_v", "V", "open-circuit voltage (default: 3.7 at half charge)"),
    ("--soc", "soc_percent", "PERCENT", "state of charge at the start (default: 50)"),
)
_NUMBERS = (
    (
        "--dc-current",
        "dc_current_a",
        "A",
        "a charger's steady current, or a load's if negative (default: 0)",
    ),
    ("--temperature", "temperature_c", "DEGC", "of the cells and the thermistor (default: 25)"),
    (
        "--gain-error",
        "gain_error_percent",
        "PERCENT",
        "by which impedances read too high (default: 0)",
    ),
    ("--skew", "skew_s", "S", "by which the voltage channel lags the current channel (default: 0)"),
    (
        "--lead-inductance",
        "lead_inductance_h",
        "H",
        "of the leads, in series with the cell (default: 0)",
    ),
    (
        "--tap-inductance",
        "tap_inductance_h",
        "H",
        "by which each cell's leads exceed those of the cell below (default: 0)",
    ),
    (
        "--sensor-range",
        "sensor_range_a",
        "A",
        "the rated current of the pack's sensor (default: 200; on stack 100, and there "
        "it is the board's setting too)",
    ),
    (
        "--switch-resistance",
        "switch_resistance_ohm",
        "OHM",
        "the stack board's resistor, and the board's setting for it (default: 10)",
    ),
    (
        "--sensor-error",
        "sensor_error_percent",
        "PERCENT",
        "by which the pack's sensor reads high (default: 1)",
    ),
    (
        "--sensor-delay",
        "sensor_delay_s",
        "S",
        "the first-order lag of the pack's sensor (default: 10e-6)",
    ),
    (
        "--reference",
        "reference_v",
        "V",
        "the reference voltage of the ADCs and DACs (default: 3.3)",
    ),
    ("--fault-after", "fault_after_s", "S", "how long after power-up --fault strikes (default: 0)"),
)


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def add_cell_options(parser: ArgumentParser, without: Collection[str] = ()) -> Adder:
    """Gives what adds one more. ``without`` has numeric options that the caller declares itself."""
    add = parser.add_argument_group(HEADING).add_argument
    add("--board", choices=BOARDS, help="which board is simulated (default: reference)")
    add("--converter", choices=list(GRADES), help="its ADCs' errors (default: typical)")
    add(
        "--cell",
        action="append",
        metavar="NAME_OR_FILE",
        help="nmc (the default, an 18650), lfp280 (280 Ah), paper, diffusion, butler-volmer, "
        "resistor, or a spectrum file to imitate; repeat it for a string, from its "
        "negative end",
    )
    add("--monitor-chip", choices=list(MONITORS), help="of the stack board (default: ltc6813)")
    add(
        "--cell-count",
        type=int,
        metavar="N",
        help="repeat those cells to make a string of N (default: as many as are given, or 8 "
        "on stack)",
    )
    for flag, field, unit, text in _OF_EACH_CELL:
        text = f"{text}; one for all cells, or one for each"
        add(flag, dest=field, type=numbers, metavar=f"{unit}[,...]", help=text)
    add(
        "--load",
        metavar="FILE",
        help="the pack's changing current: a CSV of time_s,current_a, which repeats "
        "(default: none)",
    )
    for flag, unit, place in (("--ripple", "A", "pack's current"), ("--hum", "V", "voltage leads")):
        text = f"the peak and frequency of a sine in the {place}; may repeat (default: none)"
        add(flag, nargs=2, type=float, action="append", metavar=(unit, "HZ"), help=text)
    for flag, field, unit, text in _NUMBERS:
        if flag not in without:
            add(flag, dest=field, type=float, metavar=unit, help=text)
    text = f"break something (default: nothing): {', '.join(FAULTS)}"
    add("--fault", choices=FAULTS, metavar="NAME", help=text)
    add(
        "--fault-cell",
        type=int,
        metavar="N",
        help="which cell of a string --fault strikes; an open tap is the one above that cell",
    )
    add(
        "--sensor",
        choices=["whole", "own"],
        help="whether the board sees the cell's whole current (default) or only its own",
    )
    add("--seed", type=int, metavar="N", help="draws the parts' errors and the noise (default: 0)")
    return add


def simulation_from_options(options: Namespace) -> Simulation | None:
    """None if no cell option was given."""
    values = {field.name: getattr(options, field.name, None) for field in fields(Simulation)}
    given = {name: value for name, value in values.items() if value is not None}
    for name in given.get("cell", ()):
        if re.fullmatch(r"[\d,-]+", name) and not Path(name).exists():
            raise ZburstError(
                f"--cell names a kind of simulated cell. To choose from a string, give zburst "
                f"--cells {name}."
            )
    return Simulation(**given) if given else None


def plant_from_options(options: Namespace) -> "Plant":
    return (simulation_from_options(options) or Simulation()).plant()
