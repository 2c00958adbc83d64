"""Diodes and transistors. A FET's figures are those of ngspice's VDMOS model."""

from hil.circuits import symbols
from hil.circuits.design import Figure, Kind, within

_TO_220 = "Package_TO_SOT_THT:TO-220-3_Vertical"
_SOT_23 = "Package_TO_SOT_SMD:SOT-23"


def _fet(number: str, maker: str, about: str, footprint: str, vto: Figure, **rest: float) -> Kind:
    channel, symbol = ("nchan", symbols.N_FET) if vto.nominal > 0 else ("pchan", symbols.P_FET)
    figures = {name: Figure(value) for name, value in rest.items()}
    return Kind(
        "Q",
        number.removesuffix("PBF").removesuffix("LT1G"),
        f"{channel[0].upper()}-channel MOSFET, {about}",
        maker,
        number,
        footprint,
        symbol,
        ("1 2 3" if footprint == _TO_220 else "1 3 2",),
        "M{id} {1} {0} {2} {id}_model\n"
        f".model {{id}}_model vdmos({channel} {{figures}} ksubthres=0.1 lambda=0.003 is=1e-12)",
        {**figures, "vto": vto, "kp": within(rest["kp"], 40)},
    )


# fmt: off
# Old planar types, which bear linear use better than today's.
IRFZ34 = _fet("IRFZ34PBF", "Vishay", "60 V, 1.7 K/W", _TO_220, Figure(3, 1),
              kp=5, rd=0.02, rs=0.005, rg=3, rb=0.02,
              cgs=1.1e-9, cgdmax=1.2e-9, cgdmin=1e-10, cjo=1.5e-9)
IRF9Z34 = _fet("IRF9Z34PBF", "Vishay", "60 V, 1.7 K/W", _TO_220, Figure(-3, 1),
               kp=2.5, rd=0.07, rs=0.01, rg=3, rb=0.05,
               cgs=1e-9, cgdmax=1.2e-9, cgdmin=1e-10, cjo=1.5e-9)
IRLB8721 = _fet("IRLB8721PBF", "Infineon", "30 V, 9 milliohms", _TO_220, Figure(1.85, 0.5),
                kp=50, rd=0.004, rs=0.002, rg=2.3, rb=0.005,
                cgs=1e-9, cgdmax=4e-10, cgdmin=1e-10, cjo=6e-10)
BSS138 = _fet("BSS138LT1G", "onsemi", "50 V", _SOT_23, Figure(1.15, 0.35),
              kp=0.3, rd=1.5, rb=1, cgs=3.5e-11, cgdmax=2e-11, cgdmin=4e-12, cjo=2e-11)
BSS84 = _fet("BSS84LT1G", "onsemi", "50 V", _SOT_23, Figure(-1.5, 0.5),
             kp=0.1, rd=3, rb=1, cgs=3e-11, cgdmax=2e-11, cgdmin=5e-12, cjo=2e-11)
# fmt: on

SIGNAL_DIODE = Kind(
    "D",
    "1N4148W",
    "diode, small signal",
    "Diodes Incorporated",
    "1N4148W-7-F",
    "Diode_SMD:D_SOD-123",
    symbols.DIODE,
    ("2 1",),
    "{id} {0} {1} signal",
)
SUPPRESSOR_12V = Kind(
    "D",
    "SMBJ12CA",
    "transient suppressor, both ways, 12 V",
    "Littelfuse",
    "SMBJ12CA",
    "Diode_SMD:D_SMB",
    symbols.SUPPRESSOR,
    ("1 2",),
    "X{id} {0} {1} suppressor volts=13.3",
)


def led(colour: str) -> Kind:
    code = {"green": "KG", "yellow": "KS", "red": "KR"}[colour]
    number, footprint = f"LTST-C191{code}KT", "LED_SMD:LED_0603_1608Metric"
    return Kind(
        "D", colour, "light-emitting diode", "Lite-On", number, footprint, symbols.LED, ("2 1",)
    )
