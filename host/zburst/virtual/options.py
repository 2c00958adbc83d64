"""The cell options of the command line and of the emulator."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import TYPE_CHECKING

from zburst.virtual.simulation import FAULTS, Simulation

if TYPE_CHECKING:
    from zburst.virtual.plant import Plant

_NUMBERS = (
    ("--cell-voltage", "cell_voltage_v", "V", "open-circuit voltage (default: 3.7 at half charge)"),
    ("--soc", "soc_percent", "PERCENT", "state of charge at the start (default: 50)"),
    ("--dc-current", "dc_current_a", "A", "a charger's current, or a load's if negative"),
    ("--temperature", "temperature_c", "DEGC", "what the thermistor feels (default: 25)"),
    ("--gain-error", "gain_error_percent", "PERCENT", "by which impedances read too high"),
    ("--skew", "skew_s", "S", "by which the voltage channel lags the current channel"),
    ("--lead-inductance", "lead_inductance_h", "H", "in series with the cell"),
    ("--fault-after", "fault_after_s", "S", "when --fault strikes (default: from power-up)"),
)


def add_cell_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("virtual cell").add_argument
    add(
        "--cell",
        metavar="NAME_OR_FILE",
        help="nmc (default), paper, diffusion, butler-volmer, resistor, or a spectrum to imitate",
    )
    for flag, field, unit, text in _NUMBERS:
        add(flag, dest=field, type=float, metavar=unit, help=text)
    add("--fault", choices=FAULTS, metavar="NAME", help=f"break the rig: {', '.join(FAULTS)}")
    add(
        "--sensor",
        choices=["whole", "own"],
        help="whether the sensor sees the cell's whole current (default) or the board's own",
    )
    add("--seed", type=int, metavar="N", help="of the noise (default: 0)")


def simulation_from_options(options: Namespace) -> Simulation | None:
    """None if no cell option was given."""
    values = {field.name: getattr(options, field.name, None) for field in fields(Simulation)}
    given = {name: value for name, value in values.items() if value is not None}
    return Simulation(**given) if given else None


def plant_from_options(options: Namespace) -> "Plant":
    return (simulation_from_options(options) or Simulation()).plant()
