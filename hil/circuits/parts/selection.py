"""What a cell selector is made of: relays, the taps' fuses, and the logic between."""

from dataclasses import replace

from hil.circuits.design import Figure, Kind, Ratings, within
from hil.circuits.parts.amplifiers import SOIC_8, TI
from hil.circuits.parts.discretes import SUPPRESSOR_12V
from hil.circuits.parts.passives import FUSE, SENSE_RESISTOR
from hil.circuits.symbols import LEFT, RIGHT, Pin, Symbol, Text, box

_RELAY = Symbol(
    tuple(
        Pin(name, (6 * side, 2 * row), (LEFT, RIGHT)[side])
        for row, names in enumerate([("A1", "A2"), ("B1", "B2"), ("+", "-")])
        for side, name in enumerate(names)
    ),
    "M0 0H2L3.9 -.7M4 0H6M0 2H2L3.9 1.3M4 2H6M0 4H2M2 3.5H4V4.5H2ZM4 4H6M1.2 3.6h.4m-.2 -.2v.4"
    + "".join(f"M3 {y / 10}v.3" for y in range(-3, 33, 6)),
    (0.5, -0.7, 5.5, 4.5),
    Text(3, -1.9, ""),
)
# Each time spans from a guess at the quickest relay to the datasheet's limit, plus 2 ms of bounce
# on closing. The coil's own delay comes on top, although the datasheet's limit includes it.
POWER_RELAY = Kind(
    "K",
    "DSP2a",
    "relay, two contacts of 5 A, 5 V coil",
    "Panasonic",
    "DSP2A-DC5V",
    "",
    _RELAY,
    ("5 8 12 9 1 16",),
    "X{id} {0} {1} {2} {3} {4} {5} relay {figures}",
    {
        "ohms_a": Figure(0.0175, 0.0125),
        "ohms_b": Figure(0.0175, 0.0125),
        "coil": within(83, 10),
        "operate": Figure(7e-3, 5e-3),
        "release": Figure(3e-3, 2e-3),
    },
)
SIGNAL_RELAY = replace(
    POWER_RELAY,
    value="G6S-2F",
    description="relay, two gold contacts for up to 220 V, 5 V coil",
    maker="Omron",
    number="G6S-2F DC5",
    footprint="Relay_SMD:Relay_DPDT_Omron_G6S-2F",
    units=("5 4 8 9 1 12",),
    figures={
        "ohms_a": Figure(0.05, 0.025),
        "ohms_b": Figure(0.05, 0.025),
        "coil": within(178, 10),
        "operate": Figure(3.5e-3, 2.5e-3),
        "release": Figure(2.5e-3, 1.5e-3),
    },
)
PHOTO_RELAY = Kind(
    "U",
    "CPC1008N",
    "solid-state relay, 100 V",
    "Littelfuse",
    "CPC1008N",
    "Package_SO:SOP-4_3.8x4.1mm_P2.54mm",
    box(["LED +", "LED -"], ["SW 1", "SW 2"]),
    ("1 2 4 3",),
    "X{id} {0} {1} {2} {3} photorelay {figures}",
    {"delay": Figure(1.2e-3, 0.8e-3), "leak": Figure(1e-6)},
)


def _tap_fuse(value: str, code: str, ohms: float, melting_a2s: float) -> Kind:
    return replace(
        FUSE,
        value=value,
        description="fuse, 5 by 20 mm, with leads, breaks 1500 A at 400 V DC",
        number=f"0477{code}MXEP",
        footprint="",
        figures={"ohms": within(ohms, 20), "melting_a2s": Figure(melting_a2s)},
    )


CURRENT_FUSE = _tap_fuse("5A", "005.", 0.014, 45)
SENSE_FUSE = _tap_fuse("0.5A", ".500", 1.05, 0.3)
PROBE_RESISTOR = replace(
    SENSE_RESISTOR,
    value="11k 1W",
    description="resistor, thick film, 1 %, 1 W",
    maker="Yageo",
    number="RC2512FK-0711KL",
    figures={"ohms": within(11e3, 1), "watts": Figure(1)},
)
SUPPRESSOR_8V = replace(
    SUPPRESSOR_12V,
    value="T08C",
    description="transient suppressor, both ways, 8 V, 3 pF",
    maker="Bourns",
    number="CDSOD323-T08C",
    footprint="Diode_SMD:D_SOD-323",
    spice="X{id} {0} {1} suppressor volts=8.5 farads=6p",
)

_OUTPUTS = tuple(f"Y{n}" for n in range(16))
# The address passes while LE is high. While OFF is low, the one output that it names is high.
DECODER = Kind(
    "U",
    "74HC4514",
    "decoder, one of sixteen, with an address latch",
    TI,
    "CD74HC4514M96",
    "Package_SO:SOIC-24W_7.5x15.4mm_P1.27mm",
    box(["A0", "A1", "A2", "A3", "", "", "LE", "", "OFF"], _OUTPUTS, pitch=1),
    ("2 3 21 22 1 23 11 9 10 8 7 6 5 4 18 17 20 19 14 13 16 15",),
    "\n".join(
        [f"X{{id}}_a{bit} {{{bit}}} {{4}} {{id}}_1{bit} {{id}}_0{bit} latch" for bit in range(4)]
        + [
            f"X{{id}}_y{n} "
            + " ".join(f"{{id}}_{n >> bit & 1}{bit}" for bit in range(4))
            + f" {{5}} {{{6 + n}}} {{22}} decoded"
            for n in range(16)
        ]
    ),
    supply_pins={"VCC": "24", "GND": "12"},
    ratings=Ratings((2, 6)),
    outputs=_OUTPUTS,
)
COMPARATOR = Kind(
    "U",
    "TLV3202",
    "two comparators, rail to rail",
    TI,
    "TLV3202AIDR",
    SOIC_8,
    box(["+", "-"], ["OUT"]),
    ("3 2 1", "5 6 7"),
    "X{id} {0} {1} {2} {3} comparator",
    supply_pins={"V+": "8", "V-": "4"},
    ratings=Ratings((2.7, 5.5)),
    outputs=("OUT",),
)


def supervisor(code: str, volts: float) -> Kind:
    """Pulls GOOD low until 20 ms after SENSE is above those volts and MR is high."""
    return Kind(
        "U",
        f"TPS3808{code}",
        f"supply supervisor, {volts} V",
        TI,
        f"TPS3808{code}DBVR",
        "Package_TO_SOT_SMD:SOT-23-6",
        box(["SENSE", "MR"], ["GOOD"]),
        ("5 3 1",),
        "X{id} {0} {1} {2} {3} supervisor {figures}",
        {"volts": within(volts, 2), "delay": Figure(20e-3, 8e-3)},
        {"VDD": "6", "GND": "2"},
        Ratings((1.8, 6.5)),
    )
