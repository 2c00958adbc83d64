"""The power stage: a current source from 7.5 V and a current sink to ground, both on OUTPUT."""

from hil.circuits.design import Sheet
from hil.circuits.parts.amplifiers import OPA2197
from hil.circuits.parts.discretes import IRF9Z34, IRFZ34, SIGNAL_DIODE
from hil.circuits.parts.passives import SENSE_RESISTOR, capacitor, resistor
from hil.circuits.symbols import DOWN, LEFT, UP

from .power import AMP, SUBTRACTOR, SWITCH

# Without the negative supply, these cannot put more than 12 V on a gate.
LOOP_AMP = OPA2197.on("+12V", "GND")


def stage(s: Sheet) -> None:
    s.note((0, -12), "Above code 400 a rectifier passes the set-point.")
    s.note((34, -12), "An integrator holds 0.1 V an ampere. While off, a switch empties it.")
    _rectifier(s, 4, "CHARGE")
    s.add(SUBTRACTOR, (26, 5), "idle", "charge_level", "charge_aim", "+7V5")
    s.add(resistor("10k", 0.1), (32, 5), "charge_aim", "CHARGE_SUM")
    s.port("CHARGE_SUM", (37, 8), DOWN)
    _loop(s, 5, "charge", "CHARGE_SUM", "+7V5", "RUN")
    s.add(
        IRF9Z34, (59, 6), "charge_gate", "OUTPUT", "charge_source", flipped=True, role="charge FET"
    )
    s.add(SENSE_RESISTOR, (61, -3), "charge_source", "+7V5", facing=UP, role="charge resistor")
    s.add(resistor("100k"), (56, 3), "charge_gate", "charge_source", facing=UP)

    _rectifier(s, 32, "DISCHARGE")
    s.add(SUBTRACTOR, (26, 33), "discharge_level", "idle", "discharge_aim", "GND")
    s.add(resistor("10k", 0.1), (32, 33), "discharge_aim", "discharge_sum")
    _loop(s, 33, "discharge", "discharge_sum", "GND", "RUN_DISCHARGE")
    s.add(IRFZ34, (59, 34), "discharge_gate", "OUTPUT", "discharge_source", role="discharge FET")
    s.add(
        SENSE_RESISTOR, (61, 42), "discharge_source", "GND", facing=DOWN, role="discharge resistor"
    )
    s.add(resistor("100k"), (56, 36), "discharge_gate", "discharge_source", facing=DOWN)

    s.note((9, 14), "8 mV more keeps 10 mA in both FETs,")
    s.note((9, 15), "so neither loop has to wake up.")
    s.add(resistor("12k", 0.1), (0, 17), "idle", "VREF", facing=UP)
    s.add(resistor("32.4"), (0, 17), "idle", "floor", facing=DOWN, role="idle current")
    s.add(resistor("1.3k", 0.1), (0, 21), "floor", "GND", facing=DOWN)

    # It damps the leads' inductance against the FETs' capacitance.
    s.add(resistor("2.2"), (65, 18), "OUTPUT", "snubber", facing=DOWN, role="snubber")
    s.add(capacitor("2.2u"), (65, 22), "snubber", "GND", facing=DOWN, role="snubber capacitor")
    s.port("OUTPUT", (68, 18))


def _rectifier(s: Sheet, y: int, pin: str) -> None:
    """level = floor − max(0, pin − floor), smoothed over 8 µs."""
    side = pin.lower()
    total, out, level = f"{side}_in", f"{side}_swing", f"{side}_level"
    s.port(pin, (3, y - 1), LEFT)
    s.add(resistor("100k"), (4, y), pin, "GND", facing=DOWN)
    s.add(resistor("10k", 0.1), (6, y - 1), pin, total)
    s.add(AMP, (12, y), "floor", total, out)
    s.add(SIGNAL_DIODE, (17, y - 4), out, total, facing=LEFT)
    s.add(SIGNAL_DIODE, (23, y), level, out, facing=LEFT)
    s.add(resistor("10k", 0.1), (13, y - 7), total, level)
    s.add(capacitor("820p", 5), (13, y - 10), total, level, role=f"{side} smoothing")


def _loop(s: Sheet, y: int, side: str, total: str, foot: str, run: str) -> None:
    drive = f"{side}_drive"
    s.add(LOOP_AMP, (43, y + 1), foot, total, drive)
    s.add(capacitor("330p", 5), (43, y - 4), total, drive, role=f"{side} integrator")
    s.add(SWITCH, (43, y - 10), total, None, drive, run)
    s.add(resistor("47"), (50, y + 1), drive, f"{side}_gate", role=f"{side} gate")
    back = (43, y - 14) if side == "charge" else (43, y + 8)
    s.add(resistor("1.24k", 0.1), back, total, f"{side}_source", role=f"{side} feedback")
