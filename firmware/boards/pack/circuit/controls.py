"""The processor, and what a person or a host uses to work it."""

from hil.circuits.design import Sheet
from hil.circuits.parts.connectors import header, plug
from hil.circuits.parts.digital import CAN_ISOLATOR, SERIAL_ISOLATOR, stm32f407
from hil.circuits.parts.discretes import led
from hil.circuits.parts.passives import BUTTON, CRYSTAL_8MHZ, capacitor, resistor
from hil.circuits.parts.regulators import TMR_1_0511
from hil.circuits.symbols import DOWN, UP

# A net on a pin that the firmware uses has the firmware's name for that pin.
ANALOG_SIDE = {
    "PA1": "VOLTAGE",
    "PA2": "CURRENT",
    "PC0": "PACK_CURRENT",
    "PC1": "GUARD_VOLTAGE",
    "PA3": "THERMISTOR",
    "PA4": "CHARGE",
    "PA5": "DISCHARGE",
    "PB0": "STAGE_ENABLE",
    "PB1": "KEEP_ALIVE",
    "PB10": "DITHER",
    "PE7": "RANGE_0",
    "PE8": "RANGE_1",
    "PE9": "RANGE_2",
    "PE10": "HOLD",
    "PE11": "PACK_SENSOR_PRESENT",
    "PB2": "BOOT1",
    "BOOT0": "BOOT0",
    "NRST": "NRST",
    "PH0": "crystal_in",
    "PH1": "crystal_out",
}
PANEL_SIDE = {
    "PA9": "TX",
    "PA10": "RX",
    "PB13": "LCD_SCK",
    "PB15": "LCD_MOSI",
    "PB12": "LCD_SELECT",
    "PB14": "LCD_DATA",
    "PD8": "LCD_RESET",
    "PA0": "BUTTON",
    "PE2": "BUTTON_PREVIOUS",
    "PE3": "BUTTON_NEXT",
    "PE4": "BUTTON_LESS",
    "PE5": "BUTTON_MORE",
    "PD12": "LED_READY",
    "PD13": "LED_OUTPUT",
    "PD14": "LED_FAULT",
    **{f"PC{6 + bit}": f"CELL_{bit}" for bit in range(4)},
    "PC10": "SELECTOR_ENABLE",
    "PC11": "SELECTOR_CLEAR",
    "PD0": "CAN_RX",
    "PD1": "CAN_TX",
    "PA13": "SWDIO",
    "PA14": "SWCLK",
    "VCAP_1": "core_1",
    "VCAP_2": "core_2",
}
FLOATING_IN_RESET = "KEEP_ALIVE", "DITHER", "RANGE_0", "RANGE_1", "RANGE_2", "HOLD"


def processor(s: Sheet) -> None:
    chip = stm32f407(list(ANALOG_SIDE), list(PANEL_SIDE))
    powered = chip.on("VDD", "VDD", "VDDA", "VREF", "GND", "GND")
    s.add(powered, (14, 0), *ANALOG_SIDE.values(), *PANEL_SIDE.values(), role="processor")
    s.add(CRYSTAL_8MHZ, (6, 22), "crystal_in", "crystal_out")
    s.add(capacitor("27p", 5), (5, 24), "crystal_in", "GND", facing=DOWN)
    s.add(capacitor("27p", 5), (11, 24), "crystal_out", "GND", facing=DOWN)
    s.add(capacitor("2.2u"), (28, 28), "core_1", "GND", facing=DOWN)
    s.add(capacitor("2.2u"), (24, 28), "core_2", "GND", facing=DOWN)

    s.note((34, -2), "These float in reset.")
    pulls = {"STAGE_ENABLE": "4.7k", **dict.fromkeys(FLOATING_IN_RESET, "100k")}
    pulls |= dict.fromkeys(["PACK_SENSOR_PRESENT", "BOOT0", "BOOT1"], "10k")
    for row, (net, ohms) in enumerate(pulls.items()):
        s.add(resistor(ohms), (42, 3 * row), net, "GND")
    s.add(capacitor("100n"), (42, 30), "NRST", "GND")

    debug = "VDD", "SWCLK", "GND", "SWDIO", "NRST"
    s.add(header("debug", *debug), (54, 2), *debug)
    s.add(header("boot", "1", "2"), (54, 17), "VDD", "BOOT0")
    s.note((4, 35), "One more for each of the other VDD pins, and the reservoirs.")
    more = [("100n", "VDD")] * 6 + [("4.7u", "VDD"), ("1u", "VREF")]
    for column, (value, rail) in enumerate(more):
        s.add(capacitor(value), (5 + 4 * column, 38), rail, "GND", facing=DOWN)


def panel(s: Sheet) -> None:
    for row, net in enumerate(net for net in PANEL_SIDE.values() if net.startswith("BUTTON")):
        s.add(BUTTON, (2, 5 * row), "VDD", net)
        s.port(net, (8, 5 * row - 1), UP)
        s.add(resistor("10k"), (10, 5 * row), net, "GND")
    for row, (name, colour) in enumerate(
        {"ready": "green", "output": "yellow", "fault": "red"}.items()
    ):
        s.add(resistor("1k"), (24, 4 * row), f"LED_{name.upper()}", name)
        s.add(led(colour), (29, 4 * row), name, "GND")

    names = "VCC", "GND", "CS", "RESET", "D/C", "MOSI", "SCK", "LED", "MISO"
    nets = "VDD", "GND", "LCD_SELECT", "LCD_RESET", "LCD_DATA", "LCD_MOSI", "LCD_SCK"
    s.add(header("display", *names), (48, 0), *nets, "BACKLIGHT", None, role="display")
    s.add(resistor("47"), (26, 14), "VDD", "BACKLIGHT")

    s.note((0, 25), "The host's adapter powers its own side of the isolator.")
    host = "HOST_VCC", "HOST_TX", "HOST_RX", "HOST_GND"
    s.add(SERIAL_ISOLATOR.on("VDD", "GND"), (4, 30), "RX", "TX", *host)
    s.add(resistor("100k"), (4, 41), "VDD", "TX")
    s.add(capacitor("100n"), (20, 41), "HOST_VCC", "HOST_GND")
    s.add(header("serial", "VCC", "TX", "RX", "GND"), (24, 30), *host, role="serial")


def can(s: Sheet) -> None:
    s.note((0, -5), "The bus has a supply of its own, since GND moves with the chosen cell.")
    s.add(capacitor("4.7u"), (0, 1), "+7V5", "GND", facing=DOWN)
    s.add(TMR_1_0511, (8, 0), "+7V5", "GND", "supply", "ground")
    s.add(capacitor("4.7u"), (19, 1), "supply", "ground", facing=DOWN)
    s.add(capacitor("100n"), (23, 1), "supply", "ground", facing=DOWN)
    bus = "high", "low", "ground"
    s.add(CAN_ISOLATOR.on("VDD", "GND"), (8, 12), "CAN_RX", "CAN_TX", "supply", *bus)
    s.add(resistor("10k"), (6, 23), "VDD", "CAN_TX")
    s.add(plug("CAN", "H", "L", "GND"), (42, 14), *bus, role="CAN")
    s.note((22, 28), "Bridge the header if the board is at an end of the bus.")
    s.add(resistor("120"), (27, 23), "high", "end")
    s.add(header("terminate", "1", "2"), (34, 23), "end", "low")
