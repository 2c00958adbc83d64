"""The pack board's circuit. README.md, in this folder, explains it.

Run ``python -m hil.circuits`` after any change.
"""

from hil.circuits.design import Circuit
from hil.circuits.parts.passives import capacitor

from . import controls, currents, power, protection, selector, stage, voltage, wiring
from .power import RAILS


def describe() -> Circuit:
    circuit = Circuit("pack", RAILS, capacitor("100n"))
    voltage.amplified(circuit.sheet("voltage", "the amplified voltage"))
    voltage.guard(circuit.sheet("guard", "the guard's voltage and the thermistor"))
    currents.sensors(circuit.sheet("currents", "the board's own current and the pack's"))
    currents.dither(circuit.sheet("dither", "dither, filters and the converters' drivers"))
    stage.stage(circuit.sheet("stage", "the power stage"))
    protection.output(circuit.sheet("output", "shunt, disconnect switch and voltage limit"))
    protection.enable(circuit.sheet("enable", "enable, keep-alive and polarity"))
    power.supplies(circuit.sheet("supplies", "supplies and reference"))
    controls.processor(circuit.sheet("processor", "the processor"))
    controls.panel(circuit.sheet("panel", "front panel and serial line"))
    controls.can(circuit.sheet("can", "the isolated CAN transceiver"))
    selector.taps(circuit.sheet("taps", "the string's taps and their fuses"))
    selector.interlock(circuit.sheet("interlock", "one cell at a time"))
    selector.probe(circuit.sheet("probe", "the probe for a welded contact"))
    for first in range(1, selector.CELLS, selector.CELLS_A_SHEET):
        cells = range(first, first + selector.CELLS_A_SHEET)
        title = f"the relays of cells {first} to {cells[-1]}"
        selector.relays(circuit.sheet(f"relays{first}", title), cells)
    wiring.string(circuit.sheet("string", "the leads to the string", on_board=False))
    wiring.wiring(circuit.sheet("wiring", "what else plugs in", on_board=False))
    return circuit
