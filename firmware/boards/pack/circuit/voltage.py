"""The two channels that read the sense leads, and the thermistor."""

from hil.circuits.design import Kind, Sheet
from hil.circuits.parts.amplifiers import ADG1209, OPA376, OPA2140
from hil.circuits.parts.connectors import header, plug
from hil.circuits.parts.passives import HOLD_CAPACITOR, capacitor, resistor
from hil.circuits.symbols import DOWN, LEFT, UP, Point

from .power import AMP, DRIVER, SUBTRACTOR, SWITCH


def exact(value: str) -> Kind:
    """A resistor that sets the gain of an impedance."""
    return resistor(value, 0.02)


def amplified(s: Sheet) -> None:
    """MINUS_VOLTAGE = −G × (cell − held)."""
    s.note((0, 0), "HOLD low charges the capacitor to the cell's voltage.")
    s.note((0, 1), "HOLD high leaves it in series, so only changes pass.")
    s.add(resistor("499"), (3, 5), "SENSE_P", "plus")
    s.add(resistor("499"), (3, 35), "SENSE_N", "minus")
    s.add(resistor("10M"), (7, 7), "plus", "GND", facing=DOWN)
    s.add(resistor("10M"), (7, 33), "minus", "GND", facing=UP)
    s.add(capacitor("100p", 5), (11, 12), "plus", "minus", facing=DOWN)
    s.add(HOLD_CAPACITOR, (12, 5), "plus", "held", role="hold capacitor")
    s.add(SWITCH, (17, 26), "held", None, "minus", "HOLD", role="hold switch")

    # No current flows in the switches, so their resistance is no part of the gain.
    s.note((27, 0), "Gain 1, 6.4 or 40, by RANGE_2 and RANGE_1")
    first = OPA2140.on("+12V", "-12V")
    s.add(first, (28, 6), "held", "back_p", "top", flipped=True, role="first amplifier")
    s.add(first, (28, 34), "minus", "back_n", "bottom")
    taps = ["top", "p6", "p_joint", "p40", "n40", "n_joint", "n6", "bottom"]
    for step, ohms in enumerate(["2.7k", "220", "200", "160", "200", "220", "2.7k"]):
        s.add(exact(ohms), (42, 6 + 4 * step), *taps[step : step + 2], facing=DOWN)
    ways = "top", "top", "p6", "p40", "n40", "n6", "bottom", "bottom"
    selector = ADG1209.on("+12V", "+12V", "GND", "-12V")
    s.add(selector, (29, 13), "back_p", "RANGE_1", "RANGE_2", "back_n", *ways)
    s.add(SUBTRACTOR, (49, 20), "bottom", "top", "difference", "GND")

    s.note((56, 16), "Gain 1 or 2.5, by RANGE_0")
    s.add(AMP, (57, 21), "difference", "back", "MINUS_VOLTAGE", flipped=True)
    s.add(SWITCH, (60, 28), "MINUS_VOLTAGE", "tap", "back", "RANGE_0", facing=LEFT)
    s.add(exact("3k"), (65, 25), "MINUS_VOLTAGE", "tap", facing=DOWN)
    s.add(exact("2k"), (65, 29), "tap", "GND", facing=DOWN)
    s.port("MINUS_VOLTAGE", (66, 21))


def guard(s: Sheet) -> None:
    """GUARD_VOLTAGE = (cell + 0.32 V) × 3.3 / 5.12, and the thermistor's divider."""
    s.add(
        header("test points", "-", "", "+"), (4, 7), "SENSE_N", "SENSE_P", facing=LEFT, role="sense"
    )
    s.port("SENSE_N", (8, 5), UP)
    s.port("SENSE_P", (8, 13), DOWN)
    s.add(resistor("200k", 0.1), (13, 7), "SENSE_N", "minus")
    s.add(resistor("200k", 0.1), (13, 11), "SENSE_P", "plus")
    s.add(DRIVER, (23, 8), "plus", "minus", "out")
    s.add(resistor("129k", 0.1), (23, 3), "minus", "out")
    s.add(capacitor("75p", 5), (23, 0), "minus", "out")
    s.add(capacitor("75p", 5), (17, 12), "plus", "GND", facing=DOWN)
    # With the divider's own 1.875 kΩ this leg is 129 kΩ too.
    s.add(resistor("127k", 0.1), (22, 12), "plus", "lift", facing=DOWN)
    s.add(resistor("30k", 0.1), (24, 17), "lift", "VREF")
    s.add(resistor("2k", 0.1), (22, 18), "lift", "GND", facing=DOWN)
    reservoir(s, (30, 8), "out", "GUARD_VOLTAGE")

    s.add(plug("thermistor", "1", "2"), (4, 29), "NTC", "GND", facing=LEFT, role="thermistor")
    s.port("NTC", (8, 27), UP)
    s.add(resistor("10k", 0.1), (12, 28), "NTC", "VREF", facing=UP)
    s.add(capacitor("100n"), (12, 30), "NTC", "GND", facing=DOWN)
    s.add(resistor("10k"), (16, 29), "NTC", "guarded")
    s.add(OPA376.on("VDDA", "GND"), (23, 28), "guarded", "copy", "copy")
    reservoir(s, (30, 28), "copy", "THERMISTOR")

    # Without it an open negative lead would float, and a full cell would read as a flat one.
    s.add(resistor("47k"), (10, 7), "SENSE_N", "SENSE_P", facing=DOWN)


def reservoir(s: Sheet, at: Point, source: str, pin: str) -> None:
    """The converter's 4 pF takes its charge from here, in 143 ns."""
    x, y = at
    s.add(resistor("49.9"), at, source, pin)
    s.add(capacitor("10n", 1), (x + 5, y + 1), pin, "GND", facing=DOWN)
    s.port(pin, (x + 8, y))
