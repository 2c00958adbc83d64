"""The bleed board's circuit. docs/bleed.md explains it.

Run ``python -m hil.circuits`` after any change.
"""

from hil.circuits.design import Circuit, Kind, Sheet
from hil.circuits.parts.connectors import header, outside, plug, terminals
from hil.circuits.parts.hand_soldered import (
    AO3400A,
    BLEED_RESISTOR,
    FUSE,
    MAX4053A,
    MCP6022,
    PNP,
    SCHOTTKY,
    SHUNT,
    capacitor,
    resistor,
)
from hil.circuits.parts.passives import HOLD_CAPACITOR
from hil.circuits.symbols import DOWN, LEFT, UP

AMP, HOLD_SWITCH = MCP6022.on("VDD", "GND"), MAX4053A.on("VDD", "GND")
# By the names printed on the Discovery. A net has the firmware's name for its pin.
WIRES = {
    "3V": "VDD",
    "GND": "GND",
    "PA1": "VOLTAGE",
    "PA2": "CURRENT",
    "PA3": "THERMISTOR",
    "PC1": "GUARD_VOLTAGE",
    "PC8": "SWITCH",
    "PB0": "STAGE_ENABLE",
    "PE10": "HOLD",
}
SERIAL = {"PB6": "TX", "PB7": "RX"}
PANEL = {"PA0": "BUTTON", "PD12": "LED_READY", "PD13": "LED_OUTPUT", "PD14": "LED_FAULT"}


def describe() -> Circuit:
    circuit = Circuit("bleed", {"VDD": 3.0}, capacitor("100n"), elsewhere=SERIAL | PANEL)
    switch(circuit.sheet("switch", "the switch and its current"))
    voltage(circuit.sheet("voltage", "the cell's voltage and temperature"))
    wiring(circuit.sheet("wiring", "what plugs in", on_board=False))
    return circuit


def exact(value: str) -> Kind:
    """A resistor that sets a scale."""
    return resistor(value, 0.1)


def switch(s: Sheet) -> None:
    """CURRENT = VDD × 10/11, less 2 V for each ampere that the cell gives.

    The transistor lifts the gates only while SWITCH and STAGE_ENABLE are both high. Otherwise 47 kΩ
    holds them at their sources, and a diode empties them quickly. The slow edges keep the leads
    from ringing.
    """
    s.add(terminals("force", "+", "-"), (38, -8), "plus", "minus", role="force")
    s.add(BLEED_RESISTOR, (26, -8), "drain", "plus", role="bleed resistor")
    s.note((0, -13), "Two MOSFETs back to back block either polarity.")
    s.add(AO3400A, (22, -2), "gates", "drain", "sources", role="MOSFET")
    s.add(AO3400A, (22, 8), "gates", "return", "sources", flipped=True, role="second MOSFET")
    s.add(resistor("1.5k"), (2, -2), "SWITCH", "drive")
    s.note((0, -12), "The capacitor draws each edge out to 10 µs.")
    s.add(capacitor("2.2n", 5), (18, -6), "gates", "drain")
    s.add(resistor("47k"), (19, 3), "gates", "sources")
    s.add(SCHOTTKY, (7, 0), "drive", "STAGE_ENABLE", facing=DOWN)
    s.note((0, -11), "The transistor lets the gates follow their sources, even below GND.")
    s.add(PNP, (10, -2), "drive", "base", "gates")
    s.add(SCHOTTKY, (14, -7), "gates", "drive", facing=LEFT)
    s.note((0, 15), "The shunt is not on GND. It reaches that only through the cell.")
    s.add(SHUNT, (27, 10), "return", "minus", "top", "bottom", role="shunt")

    s.note((0, 20), "With a current lead 4.5 V from GND, each input takes under 2 mA.")
    s.add(exact("10k"), (32, 19), "bottom", "lifted")
    s.add(exact("221k"), (38, 18), "lifted", "VDD", facing=UP)
    s.add(exact("2.32k"), (32, 23), "top", "summed")
    s.add(AMP, (42, 20), "lifted", "summed", "CURRENT", flipped=True)
    s.add(exact("46.4k"), (42, 25), "summed", "CURRENT")
    s.add(capacitor("430p", 1), (42, 28), "summed", "CURRENT")
    s.add(resistor("100k"), (12, 1), "base", "GND", facing=DOWN)
    s.port("CURRENT", (50, 17), UP)
    s.add(header("to the Discovery", *WIRES), (62, 14), *WIRES.values(), role="processor")


def voltage(s: Sheet) -> None:
    """VOLTAGE = VDD × 21/25.9 + 21 × (cell − held).

    A 30 mΩ cell responds with 23 mV: 18 codes of the whole voltage, and about 670 here. There is
    room for a fall of 110 mV and a rise of 24 mV.
    """
    s.note((0, 0), "HOLD low charges the 1 µF to the cell's voltage.")
    s.note((0, 1), "HOLD high leaves it in series, so only changes pass.")
    # Three ways, so that it does not fit the thermistor's socket, which would short the cell.
    s.add(plug("sense", "+", "", "-"), (4, 6), "cell", "GND", facing=LEFT, role="sense")
    s.add(exact("2.2k"), (10, 6), "cell", "filtered")
    s.add(capacitor("9.1n", 1), (18, 7), "filtered", "GND", facing=DOWN)
    s.add(HOLD_CAPACITOR, (24, 6), "filtered", "held", role="hold capacitor")
    s.add(exact("24.9k"), (21, 19), "rest", "VDD", facing=UP)
    s.add(exact("1k"), (21, 20), "rest", "GND", facing=DOWN)
    s.add(HOLD_SWITCH, (25, 21), "rest", None, "held", "HOLD", role="hold switch")
    s.add(AMP, (37, 7), "held", "back", "VOLTAGE", flipped=True)
    s.add(exact("20k"), (38, 12), "back", "VOLTAGE")
    s.add(exact("1k"), (36, 13), "back", "GND", facing=DOWN)
    s.port("VOLTAGE", (45, 7))

    s.note((12, 27), "The guard's channel reads from -0.2 to 5 V.")
    s.add(exact("10k"), (10, 35), "cell", "GUARD_VOLTAGE")
    s.add(exact("150k"), (17, 34), "GUARD_VOLTAGE", "VDD", facing=UP)
    s.add(exact("15k"), (17, 36), "GUARD_VOLTAGE", "GND", facing=DOWN)
    s.port("GUARD_VOLTAGE", (21, 35))
    s.add(
        plug("thermistor", "1", "2"), (34, 35), "THERMISTOR", "GND", facing=LEFT, role="thermistor"
    )
    s.add(exact("10k"), (40, 34), "THERMISTOR", "VDD", facing=UP)
    s.port("THERMISTOR", (44, 35))


def wiring(s: Sheet) -> None:
    holder = ["+ contact", "- contact", "", "", "", "", "+ contact", "", "- contact"]
    cell = outside("the cell", holder)
    kind = "thermistor, 10 kilohms, B = 3435 K"
    thermistor = outside("thermistor", ["1", "2"], kind, "Semitec", "103AT-2")
    pins = [*WIRES, "", *SERIAL, "GND"]
    about = "development board", "STMicroelectronics", "STM32F407G-DISC1"
    adapter = outside("serial adapter, 3.3 V", ["RX", "TX", "GND"])

    s.note((0, -6), "The J parts are on the board.")
    s.note((0, -5), "Twist each pair. Keep the pairs apart, and join them only on the cell.")
    force, sense = s.show("force", (5, 0), LEFT), s.show("sense", (5, 12), LEFT)
    (force_p, force_n), (sense_p, sense_n) = force.values(), sense.values()
    s.add(FUSE, (15, 0), force_p, "fused_force")
    s.add(FUSE, (15, 12), sense_p, "fused_sense")
    s.add(cell, (22, 0), "fused_force", force_n, "fused_sense", sense_n)
    s.add(thermistor, (22, 23), *s.show("thermistor", (5, 23), LEFT).values())
    wires = s.show("processor", (42, 0), LEFT).values()
    s.add(outside("STM32F4DISCOVERY", pins, *about), (52, 0), *wires, "tx", "rx", "ground")
    s.add(adapter, (42, 20), "tx", "rx", "ground", facing=LEFT)
