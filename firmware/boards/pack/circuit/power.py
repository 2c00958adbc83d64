"""The supplies, and the chips that several sheets run from them."""

from hil.circuits.design import Sheet
from hil.circuits.parts import amplifiers, regulators
from hil.circuits.parts.connectors import terminals
from hil.circuits.parts.passives import BEAD, FUSE, capacitor, electrolytic, resistor
from hil.circuits.symbols import DOWN, LEFT, UP

RAILS = {"+7V5": 7.5, "+12V": 12, "-12V": -12, "+5V": 5, "VDD": 3.42, "VDDA": 3.42, "VREF": 3.3}

AMP = amplifiers.OPA2197.on("+12V", "-12V")
SUBTRACTOR = amplifiers.INA821.on("+12V", "-12V")
SWITCH = amplifiers.ADG1219.on("+12V", "+12V", "GND", "-12V")
# Whatever drives a converter's pin runs from the converter's supply, and so cannot harm it.
DRIVER = amplifiers.OPA2376.on("VDDA", "GND")


def supplies(s: Sheet) -> None:
    s.note((0, -2), "The 7.5 V supply must float: GND is the chosen cell's negative terminal.")
    s.note((0, -1), "Join the power stage's ground to the rest at one point, the foot of its sink.")
    s.add(terminals("7.5 V in", "+", "-"), (5, 4), "inlet", "GND", facing=LEFT, role="inlet")
    s.add(FUSE, (8, 4), "inlet", "+7V5")
    s.port("+7V5", (15, 2), UP)
    s.add(electrolytic(1000), (13, 5), "+7V5", "GND", facing=DOWN)

    s.add(regulators.TMR_1_0522, (22, 4), "+7V5", "GND", "plus", "GND", "minus", role="converter")
    s.add(resistor("10"), (31, 4), "plus", "+12V")
    s.add(electrolytic(100), (37, 5), "+12V", "GND", facing=DOWN)
    s.port("+12V", (41, 4))
    s.add(resistor("10"), (31, 12), "minus", "-12V")
    s.add(electrolytic(100), (37, 17), "GND", "-12V", facing=UP)
    s.port("-12V", (41, 12))

    s.note((22, 19), "3.42 V, so that VREF+ is never above VDDA.")
    s.add(regulators.LM1117, (22, 23), "+7V5", "VDD", "adjust", role="regulator")
    s.add(resistor("121"), (33, 23), "VDD", "adjust", facing=DOWN)
    s.add(resistor("210"), (33, 27), "adjust", "GND", facing=DOWN)
    # The resistor gives the capacitor the loss that this regulator needs to be stable.
    s.add(resistor("1"), (38, 23), "VDD", "damped", facing=DOWN)
    s.add(electrolytic(100), (38, 27), "damped", "GND", facing=DOWN)
    s.add(BEAD, (44, 23), "VDD", "VDDA")
    s.add(capacitor("1u"), (50, 24), "VDDA", "GND", facing=DOWN)
    s.port("VDDA", (53, 23))

    s.add(regulators.LT1461_3V3, (22, 36), "+7V5", "VDD", "GND", "VREF", role="reference")
    s.add(capacitor("4.7u"), (31, 37), "VREF", "GND", facing=DOWN)
    s.port("VREF", (35, 36))
    s.add(capacitor("1u"), (13, 37), "+7V5", "GND", facing=DOWN)

    s.add(regulators.LP2985_5V, (22, 46), "+7V5", "+7V5", "GND", "+5V", role="sensor's supply")
    s.add(capacitor("4.7u"), (31, 47), "+5V", "GND", facing=DOWN)
    s.port("+5V", (35, 46))
