"""The checks themselves must be able to fail."""

import pytest

from hil.circuits import spice
from hil.circuits.design import Circuit, CircuitError
from hil.circuits.drawing import draw
from hil.circuits.parts.amplifiers import OPA2376
from hil.circuits.parts.passives import capacitor, resistor
from hil.circuits.rules import violations
from hil.circuits.tracing import trace


def blank():
    return Circuit("trial", {"+12V": 12}, capacitor("100n")).sheet("one", "a trial")


def test_the_rules_name_each_mistake():
    sheet = blank()
    for y in (0, 10, 20):
        sheet.add(OPA2376.on("+12V", "GND"), (0, y), "GND", "alone" if y == 20 else "GND", "out")
    assert list(violations(sheet.circuit)) == [
        "one_alone reaches only U102.",
        "one_out is driven by U101 and U101 and U102.",
        "U101 has 12 V, and needs 2.2 to 5.5 V.",
        "U102 has a spare unit, whose inputs float.",
        "U102 has 12 V, and needs 2.2 to 5.5 V.",
    ]


def test_parts_that_overlap_are_not_drawn():
    sheet = blank()
    sheet.add(resistor("1k"), (0, 0), "a", "b")
    sheet.add(resistor("1k"), (0, 1), "a", "b")
    with pytest.raises(CircuitError, match="R101 and R102"):
        draw(sheet)


@pytest.mark.parametrize(
    ("more", "groups"),
    [
        ("", 2),
        ('<circle class="dot" cx="5" cy="5"/>', 1),
        ('<polyline class="wire" points="2,5 2,2 5,2"/>', 1),
    ],
)
def test_wires_that_cross_are_apart_unless_something_joins_them(more, groups):
    svg = f"""<svg><polyline class="wire" points="0,5 9,5"/>
        <polyline class="wire" points="5,0 5,9"/>
        <circle class="pin" data-pin="R1.1" cx="0" cy="5"/>
        <circle class="pin" data-pin="R2.1" cx="5" cy="9"/>{more}</svg>"""
    assert len(trace(svg)) == groups


@pytest.mark.parametrize(
    ("kind", "number"),
    [
        (resistor("4.7k"), "RC0603FR-074K7L"),
        (resistor("49.9"), "RC0603FR-0749R9L"),
        (resistor("10k", 0.1), "TNPW080510K0BEEA"),
        (resistor("10k", 0.02), "RG2012V-103-P-T1"),
        (resistor("5.23k", 0.02), "RG2012V-5231-P-T1"),
        (capacitor("100n"), "C0603C104K3RACTU"),
        (capacitor("27p", 5), "C0603C270J3GACTU"),
    ],
)
def test_part_numbers_follow_their_series(kind, number):
    assert kind.number == number


@pytest.mark.parametrize(("value", "percent"), [("12.9k", 1), ("1.234k", 0.1), ("10", 0.02)])
def test_a_resistor_that_is_not_made_is_refused(value, percent):
    with pytest.raises(CircuitError):
        resistor(value, percent)


@pytest.mark.usefixtures("ngspice")
def test_a_simulation_that_fails_gives_no_numbers():
    divider = "divider\nV1 a 0 3\nR1 a b 2k\nR2 b 0 1k"
    assert spice.run(divider, ["op"], ["v(b)"])[-1] == pytest.approx([1])
    with pytest.raises(CircuitError):
        spice.run(divider + "\nV2 a 0 4", ["op"], ["v(b)"])
    with pytest.raises(CircuitError):
        spice.run(divider, ["op"], ["v(b)", "v(nowhere)"])
