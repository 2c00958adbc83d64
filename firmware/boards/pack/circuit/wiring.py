"""What plugs into the board."""

from hil.circuits.design import Sheet
from hil.circuits.parts.connectors import outside
from hil.circuits.symbols import LEFT

from .selector import CELLS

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
BUS = outside("CAN bus", ["H", "L", "GND"])
POSTS = ["cell 1 -", *(f"cell {cell} +" for cell in range(1, CELLS + 1))]
PACK_SHUNT = outside("the pack's shunt", ["sense +", "sense -", "- end"])
LINK = outside("wire link", ["1", "2"])


def wiring(s: Sheet) -> None:
    s.note((0, -4), "The J parts are on the board.")
    inlet = s.show("inlet", (5, 0), LEFT)
    s.add(SUPPLY, (14, 0), *inlet.values())

    s.note((0, 6), "Insulate the thermistor from the cell's can.")
    s.add(THERMISTOR, (14, 11), *s.show("thermistor", (5, 11), LEFT).values())
    s.add(ADAPTER, (14, 19), *s.show("serial", (5, 19), LEFT).values())
    s.add(BUS, (14, 31), *s.show("CAN", (5, 31), LEFT).values())

    s.note((28, -4), "The shunt or the Hall sensor, or neither. Charging reads positive.")
    *shunt, first, second = s.show("pack shunt", (34, 0), LEFT).values()
    s.add(PACK_SHUNT, (42, 0), *shunt)
    s.add(LINK, (42, 12), first, second)
    *hall, first, second = s.show("Hall sensor", (34, 20), LEFT).values()
    s.add(HALL, (42, 20), *hall)
    s.add(LINK, (50, 28), first, second)
    s.add(DISPLAY, (64, 0), *s.show("display", (57, 0), LEFT).values())


def string(s: Sheet) -> None:
    s.note((0, -7), "Fuse each lead at its post. A shorter string starts at tap 0 too.")
    s.note((0, -6), "Twist the current leads together, and the sense leads together.")
    s.note((0, -5), "Keep the two bundles apart, and join them only at the posts.")
    for x, role in ((5, "current taps"), (30, "sense taps")):
        wires = s.show(role, (x, 0), LEFT).values()
        s.add(outside(f"posts, for {role}", POSTS), (x + 7, 0), *wires)
