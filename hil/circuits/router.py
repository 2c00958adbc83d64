"""Finds the wires of a sheet: for each net, shortest paths on the grid with few bends."""

import heapq
from collections.abc import Iterator, Mapping
from itertools import pairwise

from hil.circuits.design import CircuitError
from hil.circuits.symbols import DOWN, LEFT, RIGHT, UP, Point

# In steps of wire. They only decide how tidy a picture is.
BEND_COST = 3
CROSSING_COST = 5
FRONTAGE_COST = 12  # of passing right in front of another net's pin, which may wall it in
MARGIN = 3  # how far a wire may stray outside the parts

Terminal = tuple[Point, Point]  # a pin's place, and the way it faces
_State = tuple[Point, Point]  # a place, and the step that reached it


class Router:
    """Wires of different nets meet only where both run straight, one across the other."""

    def __init__(self, nets: Mapping[str, list[Terminal]], blocked: set[Point]) -> None:
        self._nets = nets
        self._pins = {at: net for net, terminals in nets.items() for at, _ in terminals}
        self._fronts = {_step(*end): net for net, ends in nets.items() for end in ends}
        self._blocked = blocked - self._pins.keys()
        xs, ys = zip(*blocked, strict=True)
        self._xs = range(min(xs) - MARGIN, max(xs) + MARGIN + 1)
        self._ys = range(min(ys) - MARGIN, max(ys) + MARGIN + 1)
        self._ways: dict[Point, set[Point]] = {}  # the directions in which wire leaves each place

    def wires(self) -> Iterator[list[Point]]:
        """Every wire, as each of the places along it. Small nets go first."""
        for net in sorted(self._nets, key=self._extent):
            first, *waiting = dict(self._nets[net]).items()
            tree = {first[0]}
            while waiting := [end for end in waiting if end[0] not in tree]:
                start = min(waiting, key=lambda end: _distance(end[0], tree))
                path = self._search(net, start, tree)
                for a, b in pairwise(path):
                    self._ways.setdefault(a, set()).add((b[0] - a[0], b[1] - a[1]))
                    self._ways.setdefault(b, set()).add((a[0] - b[0], a[1] - b[1]))
                tree |= {at for at in path if len(self._ways[at]) < 4}
                yield path

    def _extent(self, net: str) -> int:
        xs, ys = zip(*(at for at, _ in self._nets[net]), strict=True)
        return int(max(xs) - min(xs) + max(ys) - min(ys))

    def _search(self, net: str, start: Terminal, tree: set[Point]) -> list[Point]:
        queue: list[tuple[int, int, _State, _State]] = [(0, 0, start, start)]
        before: dict[_State, _State] = {}
        while queue:
            _, cost, state, previous = heapq.heappop(queue)
            if state in before:
                continue
            before[state] = previous
            if state[0] in tree:
                path = [state[0]]
                while state != start:
                    state = before[state]
                    path.append(state[0])
                return path
            for price, onward in self._moves(net, state, tree):
                if onward not in before:
                    estimate = cost + price + _distance(onward[0], tree)
                    heapq.heappush(queue, (estimate, cost + price, onward, state))
        raise CircuitError(f"No wire of {net} can reach its pin at {start[0]}. Move the parts.")

    def _moves(self, net: str, state: _State, tree: set[Point]) -> Iterator[tuple[int, _State]]:
        at, heading = state
        for way in (heading,) if at in self._ways else (RIGHT, DOWN, LEFT, UP):
            to = _step(at, way)
            if to in self._blocked or self._pins.get(to, net) != net:
                continue
            if to[0] not in self._xs or to[1] not in self._ys:
                continue
            price = 1 + BEND_COST * (way != heading)
            price += FRONTAGE_COST * (self._fronts.get(to, net) != net)
            if to in self._ways and to not in tree:
                if self._ways[to] != {(way[1], way[0]), (-way[1], -way[0])}:
                    continue
                price += CROSSING_COST
            yield price, (to, way)


def _step(at: Point, way: Point) -> Point:
    return at[0] + way[0], at[1] + way[1]


def _distance(at: Point, tree: set[Point]) -> int:
    return min(abs(at[0] - x) + abs(at[1] - y) for x, y in tree)
