"""Numbers with their units, for people to read."""

import math

PREFIXES = {-9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M"}


def quantity(value: float, unit: str) -> str:
    """Four digits, with an SI prefix if the unit can take one."""
    value = float(f"{value:.4g}")
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    if unit in ("Ω", "F", "H", "s", "V", "Ω/√s") and power in PREFIXES:
        return f"{value / 10.0**power:.4g} {PREFIXES[power]}{unit}"
    return f"{value:.4g} {unit}".rstrip()
