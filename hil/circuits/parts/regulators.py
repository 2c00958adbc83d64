"""Regulators and references. The ratings are of the input."""

from hil.circuits.design import Figure, Kind, Ratings, within
from hil.circuits.parts.amplifiers import SOIC_8, TI
from hil.circuits.symbols import box

LM1117 = Kind(
    "U",
    "LM1117-ADJ",
    "regulator, adjustable, 0.8 A",
    TI,
    "LM1117MPX-ADJ/NOPB",
    "Package_TO_SOT_SMD:SOT-223-3_TabPin2",
    box(["IN"], ["OUT", "", "ADJ"]),
    ("3 2 1",),
    "X{id} {0} {1} {2} {0} regulator {figures}",
    {"volts": within(1.25, 1), "dropout": Figure(1.1)},
    ratings=Ratings((4.8, 15)),
    outputs=("OUT",),
)
LP2985_5V = Kind(
    "U",
    "LP2985-50",
    "regulator, 5 V, 150 mA",
    TI,
    "LP2985-50DBVR",
    "Package_TO_SOT_SMD:SOT-23-5",
    box(["IN", "ON", "GND"], ["OUT"]),
    ("1 3 2 5",),
    "X{id} {0} {3} {2} {1} regulator {figures}",
    {"volts": within(5, 1.5), "dropout": Figure(0.3)},
    ratings=Ratings((5.5, 16)),
    outputs=("OUT",),
)
LT1461_3V3 = Kind(
    "U",
    "LT1461A-3.3",
    "reference, 3.3 V, 0.04 %, 3 ppm/K",
    "Analog Devices",
    "LT1461ACS8-3.3#PBF",
    SOIC_8,
    box(["IN", "ON", "GND"], ["OUT"]),
    ("2 3 4 6",),
    "X{id} {0} {3} {2} {1} regulator {figures}",
    {"volts": within(3.3, 0.04), "dropout": Figure(0.3), "noise": Figure(1e-6)},
    ratings=Ratings((3.8, 20)),
    outputs=("OUT",),
)
TMR_1_0522 = Kind(
    "U",
    "TMR 1-0522",
    "DC/DC converter, 4.5 to 9 V in, ±12 V out, 1 W",
    "Traco Power",
    "TMR 1-0522",
    "Converter_DCDC:Converter_DCDC_TRACO_TMR-1-xxxx_Dual_THT",
    box(["+IN", "", "", "", "-IN"], ["+OUT", "", "COM", "", "-OUT"]),
    ("2 1 4 5 6",),
    "X{id} {0} {2} {4} converter {figures}",
    {"volts": within(12, 2)},
    ratings=Ratings((4.5, 9)),
    outputs=("+OUT", "-OUT"),
)
TMR_1_0511 = Kind(
    "U",
    "TMR 1-0511",
    "DC/DC converter, isolated, 4.5 to 9 V in, 5 V out, 1 W",
    "Traco Power",
    "TMR 1-0511",
    "Converter_DCDC:Converter_DCDC_TRACO_TMR-1-xxxx_Single_THT",
    box(["+IN", "", "", "-IN"], ["+OUT", "", "", "-OUT"]),
    ("2 1 4 6",),
    ratings=Ratings((4.5, 9)),
    outputs=("+OUT",),
)
