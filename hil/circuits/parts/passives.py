"""Resistors, capacitors and their like. A part number follows from its series' rule."""

from decimal import Decimal

from hil.circuits import symbols
from hil.circuits.design import CircuitError, Figure, Kind, within

_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6}
_METRIC = {"0603": "1608", "0805": "2012", "1206": "3216", "2512": "6332"}
_E24 = {10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82}
_E24.add(91)
_RESISTOR = "{id} {0} {1} {ohms}"
_CAPACITOR = "{id} {0} {1} {farads}"


def resistor(value: str, percent: float = 1) -> Kind:
    """Thick film at 1 %, and thin film at 0.1 % or 0.02 %. Write the value as "4.7k"."""
    ohms = _number(value)
    digits, exponent = _digits(ohms, 3)
    in_e24 = digits % 10 == 0 and digits // 10 in _E24
    series = 192 if percent == 0.1 else 96
    if not in_e24 and digits not in {round(100 * 10 ** (n / series)) for n in range(series)}:
        raise CircuitError(f"No {percent:g} % resistor of {value} is made.")
    size, film = ("0603", "thick") if percent == 1 else ("0805", "thin")
    if percent == 1:
        maker, number = "Yageo", f"RC0603FR-07{_lettered(value)}L"
    elif percent == 0.1:
        maker, number = "Vishay", f"TNPW0805{_lettered(value).ljust(4, '0')}BEEA"
    elif percent == 0.02 and 100 <= ohms <= 100_000:
        code = f"{digits // 10}{exponent + 1}" if in_e24 else f"{digits}{exponent}"
        maker, number = "Susumu", f"RG2012V-{code}-P-T1"
    else:
        raise CircuitError(f"There is no series for a {percent:g} % resistor of {value}.")
    return Kind(
        "R",
        value if percent == 1 else f"{value} {percent:g}%",
        f"resistor, {film} film, {percent:g} %",
        maker,
        number,
        _chip_footprint("Resistor_SMD:R", size),
        symbols.RESISTOR,
        ("1 2",),
        _RESISTOR,
        {"ohms": within(float(ohms), percent), "watts": Figure(0.1)},
    )


def capacitor(value: str, percent: int = 10) -> Kind:
    """Ceramic: C0G at 1 % or 5 %, and X7R at 10 %. Write the value as "100n"."""
    farads = _number(value)
    digits, exponent = _digits(farads.scaleb(12), 2)
    dielectric, code = {1: ("C0G", "F3G"), 5: ("C0G", "J3G"), 10: ("X7R", "K3R")}[percent]
    small = farads <= _number("220n" if dielectric == "X7R" else "10n")
    size = "0603" if small else "1206"
    return Kind(
        "C",
        value.replace("u", "µ") + {1: " 1%", 5: " C0G", 10: ""}[percent],
        f"capacitor, {dielectric}, 25 V, {percent} %",
        "KEMET",
        f"C{size}C{digits}{exponent}{code}ACTU",
        _chip_footprint("Capacitor_SMD:C", size),
        symbols.CAPACITOR,
        ("1 2",),
        _CAPACITOR,
        {"farads": within(float(farads), percent)},
    )


def _number(value: str) -> Decimal:
    return Decimal(value.rstrip("".join(_PREFIXES))).scaleb(_PREFIXES.get(value[-1], 0))


def _digits(number: Decimal, count: int) -> tuple[int, int]:
    """The leading digits of a value, and the power of ten that follows them."""
    exponent = number.adjusted() - count + 1
    if number.scaleb(-exponent) % 1:
        raise CircuitError(f"{number} has more than {count} digits.")
    return int(number.scaleb(-exponent)), exponent


def _lettered(value: str) -> str:
    """As makers write it: 4K7, 49R9, 10K."""
    letter = value[-1].upper() if value[-1] in _PREFIXES else "R"
    whole, _, fraction = value.rstrip("kM").partition(".")
    return whole + letter + fraction


def _chip_footprint(family: str, size: str) -> str:
    return f"{family}_{size}_{_METRIC[size]}Metric"


SENSE_RESISTOR = Kind(
    "R",
    "100m 2W",
    "resistor, metal strip, 1 %, 2 W",
    "Vishay",
    "WSL2512R1000FEA18",
    _chip_footprint("Resistor_SMD:R", "2512"),
    symbols.RESISTOR,
    ("1 2",),
    _RESISTOR,
    {"ohms": within(0.1, 1), "watts": Figure(2)},
)
SHUNT = Kind(
    "R",
    "50m 0.1%",
    "shunt, metal foil, four terminals, 0.1 %, 15 ppm/K, 2 W",
    "Vishay Foil Resistors",
    "Y14880R05000B9R",
    "",
    symbols.SHUNT,
    ("1 4 2 3",),
    "X{id} {0} {1} {2} {3} shunt ohms={ohms} henries={henries}",
    {"ohms": within(0.05, 0.1), "henries": Figure(3e-9, 2e-9), "watts": Figure(2)},
)
HOLD_CAPACITOR = Kind(
    "C",
    "1µ PP",
    "capacitor, polypropylene, 250 V, 5 %",
    "Panasonic",
    "ECW-F2105JA",
    "Capacitor_THT:C_Rect_L18.0mm_W11.0mm_P15.00mm_FKS3_FKP3",
    symbols.CAPACITOR,
    ("1 2",),
    "X{id} {0} {1} film {figures}",
    {"farads": within(1e-6, 5), "soakage": Figure(2e-4), "stray": Figure(3e-12, 2e-12)},
)


def electrolytic(microfarads: int) -> Kind:
    """Of 100 or 1000 µF."""
    number, size, ohms = {
        100: ("EEU-FR1E101", "D6.3mm_P2.50mm", 0.13),
        1000: ("EEU-FR1E102", "D10.0mm_P5.00mm", 0.02),
    }[microfarads]
    return Kind(
        "C",
        f"{microfarads}µ",
        "capacitor, aluminium, 25 V, low resistance",
        "Panasonic",
        number,
        f"Capacitor_THT:CP_Radial_{size}",
        symbols.ELECTROLYTIC,
        ("1 2",),
        "{id} {0} {id}_inner {farads}\nR{id} {id}_inner {1} {ohms}",
        {"farads": within(microfarads * 1e-6, 20), "ohms": Figure(ohms)},
    )


FUSE = Kind(
    "F",
    "5A",
    "fuse, very fast, 125 V",
    "Littelfuse",
    "0451005.MRL",
    "Fuse:Fuse_Littelfuse-NANO2-451_453",
    symbols.FUSE,
    ("1 2",),
    "R" + _RESISTOR,
    {"ohms": Figure(0.0125), "melting_a2s": Figure(5.5)},
)
BEAD = Kind(
    "FB",
    "bead",
    "ferrite bead, 600 ohms at 100 MHz",
    "Murata",
    "BLM21AG601SN1D",
    _chip_footprint("Inductor_SMD:L", "0805"),
    symbols.INDUCTOR,
    ("1 2",),
    "R" + _RESISTOR,
    {"ohms": Figure(0.2)},
)
CRYSTAL_8MHZ = Kind(
    "Y",
    "8MHz",
    "crystal, for 18 pF",
    "Abracon",
    "ABLS-8.000MHZ-B2-T",
    "Crystal:Crystal_SMD_HC49-SD",
    symbols.CRYSTAL,
    ("1 2",),
)
BUTTON = Kind(
    "SW",
    "button",
    "push button",
    "Omron",
    "B3F-1000",
    "Button_Switch_THT:SW_PUSH_6mm",
    symbols.BUTTON,
    ("1 2",),
)
