"""The processor, logic and isolators."""

from collections.abc import Sequence

from hil.circuits.design import Figure, Kind, Ratings, within
from hil.circuits.parts.amplifiers import SOIC_8, TI
from hil.circuits.symbols import box

_LQFP_100 = """
    PE2 PE3 PE4 PE5 PE6 VBAT PC13 PC14 PC15 VSS VDD PH0 PH1 NRST PC0 PC1 PC2 PC3 VDD VSSA
    VREF+ VDDA PA0 PA1 PA2 PA3 VSS VDD PA4 PA5 PA6 PA7 PC4 PC5 PB0 PB1 PB2 PE7 PE8 PE9
    PE10 PE11 PE12 PE13 PE14 PE15 PB10 PB11 VCAP_1 VDD PB12 PB13 PB14 PB15 PD8 PD9 PD10 PD11
    PD12 PD13 PD14 PD15 PC6 PC7 PC8 PC9 PA8 PA9 PA10 PA11 PA12 PA13 VCAP_2 VSS VDD PA14 PA15
    PC10 PC11 PC12 PD0 PD1 PD2 PD3 PD4 PD5 PD6 PD7 PB3 PB4 PB5 PB6 PB7 BOOT0 PB8 PB9 PE0 PE1
    VSS VDD
"""


def stm32f407(left: Sequence[str], right: Sequence[str]) -> Kind:
    """The processor, showing these pins. Those not shown are open."""
    symbol = box(left, right, pitch=1)
    names = _LQFP_100.split()

    def numbers(pin: str) -> str:
        return "/".join(str(index + 1) for index, name in enumerate(names) if name == pin)

    return Kind(
        "U",
        "STM32F407VG",
        "microcontroller",
        "STMicroelectronics",
        "STM32F407VGT6",
        "Package_QFP:LQFP-100_14x14mm_P0.5mm",
        symbol,
        (" ".join(numbers(pin.name) for pin in symbol.pins),),
        supply_pins={pin: numbers(pin) for pin in ("VDD", "VBAT", "VDDA", "VREF+", "VSSA", "VSS")},
        ratings=Ratings((2.7, 3.6)),
    )


SCHMITT_INVERTER = Kind(
    "U",
    "74LVC1G14",
    "inverter",
    TI,
    "SN74LVC1G14DBVR",
    "Package_TO_SOT_SMD:SOT-23-5",
    box(["A"], ["not A"]),
    ("2 4",),
    "X{id} {0} {1} {2} inverter {figures}",
    {"rout": Figure(15, 7)},
    {"VCC": "5", "GND": "3"},
    Ratings((1.65, 5.5)),
    ("not A",),
)
OR_AND = Kind(
    "U",
    "74LVC1G3208",
    "gate: (A or B) and C",
    TI,
    "SN74LVC1G3208DBVR",
    "Package_TO_SOT_SMD:SOT-23-6",
    box(["A", "B", "C"], ["", "(A+B)·C"]),
    ("1 3 6 4",),
    "X{id} {0} {1} {2} {3} {4} orand",
    supply_pins={"VCC": "5", "GND": "2"},
    ratings=Ratings((1.65, 5.5)),
    outputs=("(A+B)·C",),
)
# A fall of A while B is high, or a rise of B while A is low, sets Q for R × C from then.
MONOSTABLE = Kind(
    "U",
    "74LV123A",
    "two retriggerable monostables",
    TI,
    "SN74LV123ADR",
    "Package_SO:SOIC-16_3.9x9.9mm_P1.27mm",
    box(["A", "B", "CLR"], ["RC", "C", "Q"]),
    ("1 2 3 15 14 13", "9 10 11 7 6 5"),
    "X{id} {0} {1} {2} {3} {4} {5} {6} monostable {figures}",
    {"factor": within(1, 10)},
    {"VCC": "16", "GND": "8"},
    Ratings((2, 5.5)),
    ("Q",),
)
# Side 2 belongs to whatever is plugged in, so its supply is drawn with the signals.
SERIAL_ISOLATOR = Kind(
    "U",
    "ADuM1201",
    "digital isolator, one channel each way, 1 Mbit/s",
    "Analog Devices",
    "ADUM1201ARZ",
    SOIC_8,
    box(["", "VOA", "VIB"], ["VDD2", "VIA", "VOB", "GND2"]),
    ("2 3 8 7 6 5",),
    "R{id}_load {2} {5} 5k\nR{id}_barrier {5} 0 1e9",
    supply_pins={"VDD1": "1", "GND1": "4"},
    ratings=Ratings((2.7, 5.5)),
    outputs=("VOA", "VOB"),
)
CAN_ISOLATOR = Kind(
    "U",
    "ISO1050",
    "isolated CAN transceiver",
    TI,
    "ISO1050DUBR",
    "Package_SO:SOP-8_6.62x9.15mm_P2.54mm",
    box(["", "RXD", "TXD"], ["VCC2", "CANH", "CANL", "GND2"]),
    ("2 3 8 7 6 5",),
    supply_pins={"VCC1": "1", "GND1": "4"},
    ratings=Ratings((3, 5.5)),
    outputs=("RXD",),
)
