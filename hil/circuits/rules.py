"""The electrical rules check."""

from collections import Counter
from collections.abc import Iterator

from hil.circuits.design import GROUND, Circuit


def violations(circuit: Circuit) -> Iterator[str]:
    """Each broken rule, as a sentence."""
    volts = {GROUND: 0.0, **circuit.rails}
    for net, pins in circuit.nets().items():
        if len(pins) < 2:
            yield f"{net} reaches only {pins[0][0].reference}."
        drivers = {(part.reference, n) for part, n, name in pins if name in part.kind.outputs}
        if len(drivers) > 1:
            yield f"{net} is driven by {' and '.join(sorted(name for name, _ in drivers))}."
    for part in circuit.parts:
        kind = part.kind
        if len(part.units) < len(kind.units):
            yield f"{part.reference} has a spare unit, whose inputs float."
        for number, count in Counter(number for number, _, _ in part.pins()).items():
            if count > 1:
                yield f"{part.reference} has two pins numbered {number}."
        if kind.ratings and kind.rails:
            levels = [volts[rail] for rail in kind.rails]
            low, high = kind.ratings.supply
            if not low <= (supply := levels[0] - min(levels)) <= high:
                yield f"{part.reference} has {supply:g} V, and needs {low:g} to {high:g} V."
