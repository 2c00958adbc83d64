"""What stands between the power stage and the cell, and what decides that the stage may run."""

from hil.circuits.design import Kind, Sheet
from hil.circuits.parts.amplifiers import OPA197
from hil.circuits.parts.connectors import header
from hil.circuits.parts.digital import MONOSTABLE, OR_AND
from hil.circuits.parts.discretes import BSS84, BSS138, IRLB8721, SIGNAL_DIODE, SUPPRESSOR_12V
from hil.circuits.parts.passives import FUSE, SHUNT, capacitor, resistor
from hil.circuits.symbols import DOWN, LEFT, UP

from .power import AMP, SUBTRACTOR


def output(s: Sheet) -> None:
    s.note(
        (0, -5),
        "Two FETs back to back block either polarity, and outlast a shorted FET in the stage.",
    )
    s.add(SHUNT, (19, 0), "OUTPUT", "inner", "SHUNT_P", "SHUNT_N", role="shunt")
    s.port("SHUNT_P", (19, 3), LEFT)
    s.port("SHUNT_N", (23, 3))
    s.add(IRLB8721, (30, 4), "gates", "inner", "sources", role="inner switch")
    s.add(IRLB8721, (30, 14), "gates", "outer", "sources", flipped=True, role="outer switch")
    s.add(resistor("22k"), (27, 9), "gates", "sources")
    # Within a second it brings the stage's snubber to the cell's voltage, ready for the switch.
    s.add(resistor("100k"), (40, 7), "inner", "outer", facing=DOWN)
    s.add(SUPPRESSOR_12V, (32, 19), "outer", "GND", facing=DOWN)
    s.add(FUSE, (37, 18), "outer", "FORCE_P", role="fuse")
    s.add(header("test points", "+", "-"), (48, 18), "FORCE_P", "GND", role="force")
    s.port("FORCE_P", (44, 16), UP)

    s.add(BSS138, (4, 14), "RUN", "pull", "GND")
    s.add(resistor("10k"), (6, 7), "pull", "+12V", facing=UP)
    s.add(BSS84, (12, 7), "pull", "lifted", "+12V", flipped=True)
    s.add(resistor("470"), (19, 9), "lifted", "gates")

    s.note((0, 26), "From 4.46 V the amplifier takes over the charge loop. By 4.5 V nothing flows.")
    s.add(resistor("10k"), (62, 34), "SENSE_N", "minus", facing=LEFT)
    s.add(resistor("10k"), (62, 38), "SENSE_P", "plus", facing=LEFT)
    s.add(SUBTRACTOR, (54, 36), "plus", "minus", "cell", "GND", facing=LEFT)
    _limit(s, 36, "limit", AMP, "cell", "VREF")

    s.note((0, 44), "So does this one, if the current leads show 1.2 V more than the sense leads.")
    _limit(s, 54, "excess", OPA197.on("+12V", "-12V"), "FORCE_P", "allowed")
    s.add(resistor("137k", 0.1), (48, 62), "cell", "allowed", facing=LEFT)
    s.add(resistor("374k", 0.1), (40, 63), "allowed", "VREF", facing=DOWN)


def _limit(s: Sheet, y: int, out: str, amplifier: Kind, watched: str, most: str) -> None:
    """Takes the charge loop over as 0.732 of the watched net reaches the other."""
    part, steal = f"{out}_part", f"{out}_steal"
    s.add(resistor("137k", 0.1), (43, y - 1), watched, part, facing=LEFT)
    s.add(resistor("374k", 0.1), (37, y), part, "GND", facing=DOWN)
    s.add(amplifier, (31, y), most, part, out, facing=LEFT, role=f"{out} amplifier")
    s.add(resistor("10M"), (26, y - 5), out, part)
    s.add(capacitor("220p", 5), (26, y - 8), out, part)
    s.add(SIGNAL_DIODE, (18, y), steal, out)
    s.add(resistor("10k"), (12, y), "CHARGE_SUM", steal)


def enable(s: Sheet) -> None:
    s.note((0, -6), "Each edge of KEEP_ALIVE, rising or falling, allows 5 ms more.")
    for y, edge, inputs in (
        (0, "rise", ("GND", "KEEP_ALIVE")),
        (11, "fall", ("KEEP_ALIVE", "VDD")),
    ):
        timing = f"{edge}_rc", f"{edge}_c"
        s.add(
            MONOSTABLE.on("VDD", "GND"), (6, y), *inputs, "VDD", *timing, edge, role=f"{edge} timer"
        )
        s.add(capacitor("100n", 5), (15, y - 2), *timing, facing=DOWN, role=f"{edge} capacitor")
        s.add(resistor("49.9k"), (17, y - 3), timing[0], "VDD", role=f"{edge} resistor")
    s.add(OR_AND.on("VDD", "GND"), (31, 4), "rise", "fall", "STAGE_ENABLE", "allowed")
    s.add(resistor("1k"), (39, 6), "allowed", "RUN")
    s.port("RUN", (56, 6))
    s.add(resistor("100k"), (52, 7), "RUN", "GND", facing=DOWN)
    s.add(resistor("22k"), (47, 29), "RUN", "RUN_DISCHARGE")
    s.port("RUN_DISCHARGE", (56, 29))

    s.note((0, 19), "Below −0.3 V the cell is reversed: nothing may run.")
    s.add(resistor("1M"), (4, 29), "FORCE_P", "terminal")
    s.add(capacitor("220p", 5), (9, 30), "terminal", "GND", facing=DOWN)
    s.add(resistor("100k"), (19, 25), "-12V", "minus")
    s.add(resistor("2.55k"), (25, 26), "minus", "GND", facing=DOWN)
    s.add(AMP, (30, 23), "minus", "terminal", "reversed", role="polarity")
    s.add(BSS138, (42, 23), "reversed", "RUN", "GND")

    s.note(
        (0, 43), "Below 0.7 V it is a resistor: the discharge loop stays off, or it would wind up."
    )
    s.add(resistor("37.4k"), (19, 36), "VREF", "plus")
    s.add(resistor("10k"), (25, 37), "plus", "GND", facing=DOWN)
    s.add(AMP, (30, 35), "plus", "terminal", "flat")
    s.add(BSS138, (51, 35), "flat", "RUN_DISCHARGE", "GND")
