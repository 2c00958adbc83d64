"""The cell options of the command line and of the emulator."""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import TYPE_CHECKING

from zburst.virtual.simulation import Simulation

if TYPE_CHECKING:
    from zburst.virtual.plant import Plant


def add_cell_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("virtual cell").add_argument
    add(
        "--cell",
        metavar="NAME_OR_FILE",
        help="nmc (default), paper, diffusion, butler-volmer, resistor, or a spectrum to imitate",
    )
    add(
        "--cell-voltage",
        dest="cell_voltage_v",
        type=float,
        metavar="V",
        help="open-circuit voltage at the start (default: 3.7 at half charge)",
    )
    add(
        "--soc",
        dest="soc_percent",
        type=float,
        metavar="PERCENT",
        help="state of charge at the start (default: 50)",
    )
    add(
        "--dc-current",
        dest="dc_current_a",
        type=float,
        metavar="A",
        help="a charger's current, or a load's if negative (default: 0)",
    )
    add(
        "--sensor",
        choices=["whole", "own"],
        help="whether the sensor sees the cell's whole current (default) or the board's own",
    )
    add("--seed", type=int, metavar="N", help="of the noise (default: 0)")


def simulation_from_options(options: Namespace) -> Simulation | None:
    """None if no cell option was given."""
    values = {field.name: getattr(options, field.name) for field in fields(Simulation)}
    given = {name: value for name, value in values.items() if value is not None}
    return Simulation(**given) if given else None


def plant_from_options(options: Namespace) -> "Plant":
    return (simulation_from_options(options) or Simulation()).plant()
