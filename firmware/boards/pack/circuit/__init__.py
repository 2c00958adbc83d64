"""The pack board's circuit. docs/pack-circuit.md explains it.

Run ``python -m hil.circuits`` after any change.
"""

from hil.circuits.design import Circuit
from hil.circuits.parts.passives import capacitor

from . import controls, currents, power, protection, stage, voltage, wiring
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
    wiring.wiring(circuit.sheet("wiring", "what plugs in", on_board=False))
    return circuit
