"""What plugs into the board."""

from hil.circuits.design import Sheet
from hil.circuits.parts.connectors import outside
from hil.circuits.symbols import LEFT

SUPPLY = outside(
    "7.5 V, floating",
    ["+", "-"],
    "mains adapter, 7.5 V, 5.3 A, class II",
    "Mean Well",
    "GSM40B07-P1J",
)
THERMISTOR = outside(
    "thermistor", ["1", "2"], "thermistor, 10 kilohms, B = 3435 K", "Semitec", "103AT-2"
)
DISPLAY = outside(
    "ILI9341 module",
    ["VCC", "GND", "CS", "RESET", "D/C", "MOSI", "SCK", "LED"],
    "display, 320 by 240, SPI",
    "LCDWIKI",
    "MSP2806",
)
HALL = outside(
    "HASS 200-S", ["OUT", "REF", "+5V", "0V"], "Hall sensor, optional", "LEM", "HASS 200-S"
)
ADAPTER = outside("serial adapter", ["3.3 or 5 V", "TX", "RX", "GND"])
CELL = outside("the cell", ["+ post", "- post", "", "", "- post", "", "+ post"])
PACK_SHUNT = outside("the pack's shunt", ["sense +", "sense -", "- end"])
LINK = outside("wire link", ["1", "2"])


def wiring(s: Sheet) -> None:
    s.note((0, -4), "The J parts are on the board.")
    inlet = s.show("inlet", (5, 0), LEFT)
    s.add(SUPPLY, (14, 0), *inlet.values())

    s.note((0, 6), "Twist each pair. Keep the pairs apart, and join them only at the posts.")
    force, sense = s.show("force", (5, 10), LEFT), s.show("sense", (5, 18), LEFT)
    s.add(CELL, (14, 10), force["FORCE_P"], force["GND"], sense["SENSE_N"], sense["SENSE_P"])
    s.add(THERMISTOR, (14, 28), *s.show("thermistor", (5, 28), LEFT).values())
    s.add(ADAPTER, (14, 36), *s.show("serial", (5, 36), LEFT).values())

    s.note((28, -4), "The shunt or the Hall sensor, or neither. Charging reads positive.")
    *shunt, first, second = s.show("pack shunt", (34, 0), LEFT).values()
    s.add(PACK_SHUNT, (42, 0), *shunt)
    s.add(LINK, (42, 12), first, second)
    *hall, first, second = s.show("Hall sensor", (34, 20), LEFT).values()
    s.add(HALL, (42, 20), *hall)
    s.add(LINK, (50, 28), first, second)
    s.add(DISPLAY, (64, 0), *s.show("display", (57, 0), LEFT).values())
