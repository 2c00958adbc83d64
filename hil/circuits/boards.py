"""Each board's circuit, its firmware's pins, and the files generated from the circuit."""

import importlib
from functools import cache
from pathlib import Path

from hil.circuits import exports, spice
from hil.circuits.design import Circuit, CircuitError
from hil.circuits.drawing import draw
from hil.circuits.rules import violations
from zburst.virtual.boards import design

BOARDS = Path(__file__).resolve().parents[2] / "firmware/boards"
NAMES = sorted(path.parents[1].name for path in BOARDS.glob("*/circuit/__init__.py"))
# The STM32F407 leaves a board no choice of these, so pins.h does not name them.
FIXED_PINS = {"CHARGE": "PA4", "DISCHARGE": "PA5", "TX": "PA9", "RX": "PA10"}


@cache
def circuit(board: str) -> Circuit:
    described: Circuit = importlib.import_module(f"firmware.boards.{board}.circuit").describe()
    return described


def pin_nets(board: str) -> dict[str, str | None]:
    """The net that the circuit has on each pin that the firmware uses, by the firmware's name."""
    nets = {name: net for _, name, net in circuit(board).unit("processor").pins()}
    nets |= circuit(board).elsewhere
    pins = {name: f"P{port}{number}" for name, (port, number) in design(board).pins.items()}
    fixed = {} if "SWITCH" in pins else FIXED_PINS  # That board has no DACs, and names its port.
    return {name: nets.get(pin) for name, pin in (fixed | pins).items()}


def folder(board: str) -> Path:
    return BOARDS / board / "generated"


def generate(board: str) -> dict[str, str]:
    """What the board's folder of generated files should hold, by file name."""
    described = circuit(board)
    if broken := list(violations(described)):
        raise CircuitError(" ".join(broken))
    return {
        f"{board}.net": exports.netlist(described),
        f"{board}.cir": spice.deck(described),
        "bom.csv": exports.bill_of_materials(described),
        **{f"{sheet.name}.svg": draw(sheet) for sheet in described.sheets},
    }
