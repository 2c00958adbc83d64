"""Limits and calibration, between SI units and the board's integers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from zburst.core._native import ffi, lib
from zburst.errors import ZburstError
from zburst.link.frames import Struct
from zburst.methods.calibration import Calibration, Trim

CHEMISTRIES = {
    "nmc": lib.ZB_CHEMISTRY_NMC,
    "lfp": lib.ZB_CHEMISTRY_LFP,
    "lto": lib.ZB_CHEMISTRY_LTO,
}

# For each limit: its member of zb_limits, that member's counts per unit, the unit, and its name.
LIMITS = {
    "min_voltage_v": ("voltage_min_uv", 1e6, "V", "lowest voltage"),
    "max_voltage_v": ("voltage_max_uv", 1e6, "V", "highest voltage"),
    "min_temperature_c": ("temperature_min_mdegc", 1e3, "°C", "lowest temperature"),
    "max_temperature_c": ("temperature_max_mdegc", 1e3, "°C", "highest temperature"),
    "max_output_a": ("output_max_ua", 1e6, "A", "highest output"),
    "max_current_a": ("current_max_ua", 1e6, "A", "highest sensed current"),
    "max_duration_s": ("duration_max_s", 1, "s", "longest duration"),
    "max_charge_c": ("charge_max_mc", 1e3, "C", "largest net charge"),
    "tolerance_a": ("tolerance_ua", 1e6, "A", "current tolerance"),
}
# For each term of a calibration: its member, counts per unit, neutral value, and largest count.
_TERMS = {
    "gain": ("gain_ppm", 1e6, 1, lib.ZB_GAIN_MAX_PPM),
    "skew_s": ("skew_ps", 1e12, 0, lib.ZB_SKEW_MAX_PS),
    "resistance_ohm": ("resistance_nohm", 1e9, 0, lib.ZB_LEADS_MAX_NOHM),
    "inductance_h": ("inductance_ph", 1e12, 0, lib.ZB_LEADS_MAX_PH),
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What the board keeps every output within. Change some with ``dataclasses.replace``.

    ``max_output_a`` is of the board's own current, and ``max_current_a`` of what its sensor sees.
    The current may miss its set-point by ``tolerance_a``, or by a third of the output's peak.
    """

    min_voltage_v: float
    max_voltage_v: float
    min_temperature_c: float
    max_temperature_c: float
    max_output_a: float
    max_current_a: float
    max_duration_s: float
    max_charge_c: float
    tolerance_a: float


def limits_from(struct: Struct) -> Limits:
    return Limits(
        **{field: getattr(struct, member) / per for field, (member, per, *_) in LIMITS.items()}
    )


def limits_members(limits: Limits, widest: Limits) -> dict[str, int]:
    """The members of a zb_limits. The board checks them too, but cannot say which is wrong."""
    members = {}
    for field, (member, per, unit, name) in LIMITS.items():
        quantity = field[4:]
        low = getattr(widest, f"min_{quantity}", 1 / per)
        high = getattr(widest, f"max_{quantity}", getattr(widest, field))
        if field.startswith("max_"):
            low = getattr(limits, f"min_{quantity}", low)
        if not low <= (value := getattr(limits, field)) <= high:
            raise ZburstError(
                f"On this board the {name} must be {low:g} to {high:g} {unit}, not {value:g}."
            )
        members[member] = round(value * per)
    return members


def preset(chemistry: str, widest: Limits) -> Limits:
    if chemistry not in CHEMISTRIES:
        raise ZburstError(f"The chemistry is {' or '.join(CHEMISTRIES)}, not {chemistry!r}.")
    bounds = ffi.new("zb_limits *", limits_members(widest, widest))
    return limits_from(lib.zb_preset(CHEMISTRIES[chemistry], bounds))


def with_chemistry(limits: Limits, chemistry: str, widest: Limits) -> Limits:
    """The limits with that chemistry's windows of voltage and temperature."""
    usual = vars(preset(chemistry, widest))
    windows = [field for field in usual if "voltage" in field or "temperature" in field]
    return replace(limits, **{field: usual[field] for field in windows})


def calibration_from(struct: Struct, trims: Iterable[Struct] = ()) -> Calibration:
    terms = {
        field: neutral + getattr(struct, member) / per
        for field, (member, per, neutral, _) in _TERMS.items()
    }
    added = tuple(Trim(trim.gain_ppm / 1e6, trim.skew_ps / 1e12) for trim in trims)
    return Calibration(**terms, trims=added if any(map(any, added)) else ())


def trims_members(calibration: Calibration, range_count: int) -> list[dict[str, int]]:
    """The members of each of ZB_RANGES_MAX zb_trims."""
    if len(calibration.trims) not in (0, range_count):
        raise ZburstError(
            f"This calibration is for a board with {len(calibration.trims)} gain ranges, and this "
            f"one has {range_count}. Calibrate it itself."
        )
    spare = [Trim(0.0, 0.0)] * (lib.ZB_RANGES_MAX - len(calibration.trims))
    members = (calibration_members(Calibration().trimmed(t)) for t in (*calibration.trims, *spare))
    return [{name: each[name] for name in ("gain_ppm", "skew_ps")} for each in members]


def calibration_members(calibration: Calibration) -> dict[str, int]:
    members = {}
    for field, (member, per, neutral, most) in _TERMS.items():
        count = (getattr(calibration, field) - neutral) * per
        if not abs(count) <= most:
            raise ZburstError(
                f"The board corrects {field} only within {neutral:g} ± {most / per:g}, and this "
                f"calibration has {getattr(calibration, field):.4g}. Check the wiring."
            )
        members[member] = round(count)
    return members
