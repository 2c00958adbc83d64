"""The selector: two relays join one cell of the string to the current leads and the sense leads."""

from hil.circuits.design import Sheet
from hil.circuits.parts import selection
from hil.circuits.parts.connectors import plug, power_plug
from hil.circuits.parts.digital import OR_AND, SCHMITT_INVERTER
from hil.circuits.parts.discretes import BSS138, SIGNAL_DIODE, SUPPRESSOR_12V
from hil.circuits.parts.passives import capacitor, resistor
from hil.circuits.parts.regulators import LP2985_5V
from hil.circuits.symbols import DOWN, LEFT, UP

CELLS, CELLS_A_SHEET = 16, 4
TAPS = range(CELLS + 1)  # Cell n lies between taps n − 1 and n.
GATE = OR_AND.on("VDD", "GND")
COMPARATOR = selection.COMPARATOR.on("VDD", "GND")


def taps(s: Sheet) -> None:
    names = [str(tap) for tap in TAPS]
    for x, net, role, socket, fuse in (
        (4, "TAP", "current taps", power_plug("current", *names), selection.CURRENT_FUSE),
        # The series has no header of seventeen ways.
        (34, "SENSE", "sense taps", plug("sense", *names, "", "", ""), selection.SENSE_FUSE),
    ):
        leads = [f"{net.lower()}_{tap}" for tap in TAPS]
        s.add(socket, (x, 0), *leads, facing=LEFT, role=role)
        for tap, lead in enumerate(leads):
            at = x + 2 + 6 * (tap % 2), 2 * tap
            s.add(fuse, at, lead, f"{net}_{tap}", role=f"{net.lower()} fuse {tap}")
            s.port(f"{net}_{tap}", (x + 14, 2 * tap))


def relays(s: Sheet, cells: range) -> None:
    for row, cell in enumerate(cells):
        y, coil = 13 * row, f"coil_{cell}"
        current = f"TAP_{cell}", "FORCE_P", f"TAP_{cell - 1}", "GND"
        sense = f"SENSE_{cell}", "SENSE_P", f"SENSE_{cell - 1}", "SENSE_N"
        s.add(selection.POWER_RELAY, (4, y), *current, "COILS", coil, role=f"current {cell}")
        s.add(selection.SIGNAL_RELAY, (21, y), *sense, "COILS", coil, role=f"sense {cell}")
        s.add(BSS138, (36, y + 8), f"PICK_{cell}", coil, "GND", role=f"driver {cell}")
        s.add(SIGNAL_DIODE, (40, y + 4), coil, "KICK")


def interlock(s: Sheet) -> None:
    s.note((0, -5), "The coils have a supply only while the logic has, and not in the bootloader.")
    s.add(BSS138, (2, 6), "BOOT0", "manual", "GND")
    first, second = selection.supervisor("G33", 3.07), selection.supervisor("G50", 4.65)
    s.add(first.on("VDD", "GND"), (10, 0), "VDD", "manual", "logic", role="logic's supervisor")
    s.add(resistor("10k"), (19, 2), "logic", "VDD", facing=DOWN)
    s.add(LP2985_5V, (27, 0), "+7V5", "logic", "GND", "COILS", role="coils' supply")
    s.add(capacitor("4.7u"), (36, 2), "COILS", "GND", facing=DOWN)
    s.port("COILS", (39, -1), UP)
    s.add(second.on("VDD", "GND"), (43, 0), "COILS", "VDD", "GOOD", role="coils' supervisor")
    s.add(resistor("10k"), (44, 7), "VDD", "GOOD", role="timer's pull-up")
    # A plain diode across a coil would keep its current up, and its contacts closed, for longer.
    s.add(SUPPRESSOR_12V, (60, 2), "KICK", "GND", facing=DOWN)

    s.note((0, 12), "ON can rise only while CLEAR is high. Then it holds itself.")
    s.add(GATE, (8, 17), "SELECTOR_ENABLE", "SELECTOR_ENABLE", "GOOD", "wanted")
    s.add(GATE, (26, 17), "on", "CLEAR", "wanted", "on")
    s.add(SCHMITT_INVERTER.on("VDD", "GND"), (37, 19), "on", "IDLE")
    address = [f"CELL_{bit}" for bit in range(4)]
    picks = [f"PICK_{cell + 1}" for cell in range(CELLS)]
    s.note((47, 12), "The address passes only while CLEAR is high.")
    s.add(selection.DECODER.on("VDD", "GND"), (55, 17), *address, "CLEAR", "IDLE", *picks)

    s.note((0, 26), "CLEAR needs 7 ms with ON and the enable low, and a quiet probe.")
    s.add(resistor("59k"), (4, 31), "GOOD", "timer", role="timer's resistor")
    s.add(capacitor("100n", 5), (10, 32), "timer", "GND", facing=DOWN, role="timer's capacitor")
    s.add(resistor("22"), (16, 32), "timer", "empty", facing=DOWN)
    s.add(BSS138, (7, 42), "SELECTOR_ENABLE", "empty", "GND")
    s.add(BSS138, (17, 42), "on", "empty", "GND")
    s.add(COMPARATOR, (26, 31), "timer", "LEVEL", "waited")
    s.add(GATE, (36, 31), "waited", "waited", "QUIET", "CLEAR")
    # If the processor drives its pin by mistake, it must not be able to open the latch.
    s.add(resistor("1k"), (40, 40), "CLEAR", "SELECTOR_CLEAR")

    s.note((0, 48), "These float in reset.")
    for column, net in enumerate(["SELECTOR_ENABLE", *address]):
        pull = resistor("100k" if column else "4.7k")
        s.add(pull, (4 + 7 * column, 52), net, "GND", facing=DOWN)


def probe(s: Sheet) -> None:
    s.note((0, -9), "While idle, 12 V pushes on tap 0. Only a closed contact leads back to GND.")
    s.add(resistor("330"), (2, 0), "IDLE", "led")
    s.add(selection.PHOTO_RELAY, (9, 0), "led", "GND", "pushed", "out", role="probe")
    s.add(selection.PROBE_RESISTOR, (18, 6), "out", "half", role="probe's resistor")
    s.add(selection.PROBE_RESISTOR, (24, 6), "half", "TAP_0")
    s.add(resistor("20k"), (19, -1), "pushed", "+12V", facing=UP)
    s.add(resistor("20k"), (23, -1), "pushed", "+12V", facing=UP)
    s.add(resistor("1M"), (28, 0), "pushed", "seen")
    s.add(resistor("267k"), (34, 1), "seen", "GND", facing=DOWN)
    s.add(capacitor("1n"), (38, 1), "seen", "GND", facing=DOWN)
    s.note((40, -5), "Low from 0.16 mA, or with no 12 V.")
    s.add(COMPARATOR, (47, 0), "seen", "LEVEL", "QUIET")
    s.add(resistor("10k"), (47, 12), "LEVEL", "VDD", facing=UP)
    s.add(resistor("17.4k"), (47, 12), "LEVEL", "GND", facing=DOWN)
    s.port("LEVEL", (44, 12), LEFT)

    s.note((0, 12), "The way back from the other three leads. Otherwise the diodes are reversed.")
    for row, lead in enumerate(["FORCE_P", "SENSE_P", "SENSE_N"]):
        s.add(SIGNAL_DIODE, (4, 16 + 3 * row), lead, "back")
    s.add(resistor("100k"), (14, 16), "back", "+12V")
    s.add(resistor("1k"), (14, 19), "back", "drain")
    s.add(BSS138, (20, 23), "IDLE", "drain", "GND")

    s.note((30, 20), "The sense relay closes first. These bring GND along.")
    for column, lead in enumerate(["SENSE_P", "SENSE_N"]):
        s.add(selection.SUPPRESSOR_8V, (36 + 7 * column, 23), lead, "GND", facing=DOWN)
