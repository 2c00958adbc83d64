"""Reads the connections out of a picture as a person would: by where its lines and labels lie.

It shares nothing with the code that draws, so that tests can hold a picture against the netlist.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from xml.etree import ElementTree

from scipy.cluster.hierarchy import DisjointSet

Place = tuple[int, int]


@dataclass
class Trace:
    """Pins that a picture joins, as "R101.2", and the names that it gives them."""

    pins: set[str] = field(default_factory=set)
    labels: set[str] = field(default_factory=set)


def trace(svg: str) -> list[Trace]:
    pins: list[tuple[Place, str]] = []
    labels: list[tuple[Place, str]] = []
    dots: list[Place] = []
    wires: list[list[Place]] = []
    for element in ElementTree.fromstring(svg):
        got = element.attrib
        match got.get("class"):
            case "pin":
                pins.append(((int(got["cx"]), int(got["cy"])), got["data-pin"]))
            case "dot":
                dots.append((int(got["cx"]), int(got["cy"])))
            case "label":
                name = "".join(element.itertext()).strip()
                labels.append(((int(got["data-x"]), int(got["data-y"])), name))
            case "wire":
                pairs = (point.split(",") for point in got["points"].split())
                wires.append([(int(x), int(y)) for x, y in pairs])

    # A pin, a label, a dot, an end or a corner joins any wire that it touches. A crossing does not.
    places = {*(at for at, _ in pins + labels), *dots, *(at for wire in wires for at in wire)}
    joined = DisjointSet([*places, *(name for _, name in labels)])
    for at, name in labels:
        joined.merge(at, name)
    for wire in wires:
        for a, b in pairwise(wire):
            (left, right), (top, bottom) = sorted((a[0], b[0])), sorted((a[1], b[1]))
            for x, y in places:
                if left <= x <= right and top <= y <= bottom:
                    joined.merge(a, (x, y))

    traces: dict[object, Trace] = {}
    for at, name in pins:
        reference, numbers = name.split(".")
        found = traces.setdefault(joined[at], Trace())
        found.pins |= {f"{reference}.{number}" for number in numbers.split("/")}
    for at, name in labels:
        traces.setdefault(joined[at], Trace()).labels.add(name)
    return list(traces.values())
