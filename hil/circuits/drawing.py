"""A sheet as an SVG picture."""

import math
from collections import Counter
from dataclasses import replace
from html import escape
from itertools import combinations, pairwise

from hil.circuits.design import GROUND, CircuitError, Part, Sheet, Unit, is_global
from hil.circuits.router import Router, Terminal
from hil.circuits.symbols import DOWN, LEFT, LETTER_WIDTH, RIGHT, Point, Symbol, Text, box

PIXELS = 20  # to a step of the grid
LINE_HEIGHT = 0.7
SHORT_NUMBER = 5  # letters that fit beside a pin
STYLE = """
text{font:11px 'DejaVu Sans',Verdana,sans-serif;fill:#222}
path,polyline{fill:none;stroke-linecap:round;stroke-linejoin:round}
path{stroke:#222;stroke-width:.07}.wire{stroke:#17692f;stroke-width:1.4}.dot{fill:#17692f}
.pin{fill:none}.number{font-size:8px;fill:#777}.reference{font-weight:bold}
.label text{fill:#1348a8}.label path{stroke:#1348a8}.note{font-style:italic;fill:#8a4b08}
.title{font-size:16px;font-weight:bold}
"""
Box = tuple[float, float, float, float]


def draw(sheet: Sheet) -> str:
    picture = _Picture(sheet)
    for unit in sheet.units:
        picture.unit(unit)
    for net, (at, facing) in sheet.ports.items():
        picture.label(net, at, facing)
        picture.nets.setdefault(net, []).insert(0, (at, (-facing[0], -facing[1])))
    for at, words in sheet.notes:
        picture.text(Text(*at, words, "start"), "note")
    picture.wires()
    picture.supplies()
    return picture.finish()


class _Picture:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.nets: dict[str, list[Terminal]] = {}
        self._elements: list[str] = []
        self._boxes: list[tuple[str, Box]] = []  # of all that must not overlap
        self._pins: Counter[Point] = Counter()

    def unit(self, unit: Unit, symbol: Symbol | None = None) -> None:
        symbol = symbol or unit.part.kind.symbol
        down = DOWN if unit.facing[0] else RIGHT  # where the symbol's y axis points
        down = (-down[0], -down[1]) if unit.flipped else down
        (a, b), (c, d), (left, top) = unit.facing, down, unit.at

        def moved(x: float, y: float) -> tuple[float, float]:
            return left + a * x + c * y, top + b * x + d * y

        def placed(text: Text) -> Text:
            mirror = {"start": "end", "end": "start"} if unit.facing == LEFT else {}
            return Text(*moved(text.x, text.y), text.words, mirror.get(text.anchor, text.anchor))

        self._path(symbol.path, unit.at, unit.facing, down)
        xs, ys = zip(moved(*symbol.body[:2]), moved(*symbol.body[2:]), strict=True)
        self._boxes.append((unit.name, (min(xs), min(ys), max(xs), max(ys))))
        for text in symbol.texts:
            self._write(placed(text))
        if symbol.caption:
            middle = placed(replace(symbol.caption, y=symbol.caption.y + LINE_HEIGHT / 2))
            caption, gap = middle, LINE_HEIGHT / 2
        elif unit.facing[0]:
            caption, gap = Text(*moved(2, 0), ""), 0.85
        else:
            caption, gap = Text(left + 0.7, moved(2, 0)[1], "", "start"), LINE_HEIGHT / 2
        self.text(replace(caption, y=caption.y - gap, words=unit.name), "reference", unit.name)
        value = replace(caption, y=caption.y + gap, words=unit.part.kind.value)
        self.text(value, "value", unit.name)
        for pin, number, net in zip(symbol.pins, unit.numbers, unit.nets, strict=True):
            x, y = map(round, moved(*pin.at))
            dx, dy = (
                a * pin.outward[0] + c * pin.outward[1],
                b * pin.outward[0] + d * pin.outward[1],
            )
            if unit.part.kind.prefix in "UJ" and len(number) <= SHORT_NUMBER:
                beside = Text(
                    x - (0.7 - 0.1 * max(len(number), 2)) * dx + 0.35 * abs(dy),
                    y - 0.3 * (dy or 1),
                    number,
                )
                self._write(beside, "number")
            self._pin(f"{unit.part.reference}.{number}", net, (x, y), (dx, dy))

    def _pin(self, name: str, net: str | None, at: Point, outward: Point) -> None:
        self._elements.append(f'<circle class="pin" data-pin="{name}" {_centre(at)} r="1"/>')
        self._pins[at] += 1
        if net is None:
            self._path("M-.2 -.2L.2 .2M-.2 .2L.2 -.2", at)
        elif self.sheet.on_board and is_global(net) and net not in self.sheet.ports:
            self.label(net, at, outward)
        else:
            self.nets.setdefault(net, []).append((at, outward))

    def label(self, net: str, at: Point, outward: Point) -> None:
        (x, y), (dx, dy) = at, outward
        self._elements.append(f'<g class="label" data-x="{x * PIXELS}" data-y="{y * PIXELS}">')
        if net == GROUND:
            self._elements.append(f"<title>{net}</title>")
            self._path("M0 0H.3M.3 -.42V.42M.5 -.26V.26M.7 -.1V.1", at, outward, (dy, dx))
            x1, y1 = x + 0.6 * dx, y + 0.6 * dy
            self._boxes.append((net, (x1 - 0.4, y1 - 0.4, x1 + 0.4, y1 + 0.4)))
        else:
            rail = net in self.sheet.circuit.rails
            shape = "M0 0H.4M.4 -.3V.3" if rail else "M0 0L.25 -.2L.5 0L.25 .2Z"
            self._path(shape, at, outward, (dy, dx))
            anchor = {LEFT: "end", RIGHT: "start"}.get(outward, "middle")
            self.text(Text(x + 0.7 * dx, y + 0.95 * dy, net, anchor))
        self._elements.append("</g>")

    def text(self, text: Text, style: str = "", owner: str = "") -> None:
        self._write(text, style)
        width = len(text.words) * LETTER_WIDTH * (1.15 if style == "reference" else 1)
        left = text.x - width * {"start": 0, "middle": 0.5, "end": 1}[text.anchor]
        self._boxes.append((owner or text.words, (left, text.y - 0.3, left + width, text.y + 0.3)))

    def wires(self) -> None:
        if overlaps := [
            f"{one} and {other} near ({b[0]:.0f}, {b[1]:.0f})"
            for (one, a), (other, b) in combinations(self._boxes, 2)
            if one != other and a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
        ]:
            raise CircuitError(f"These overlap on {self.sheet.name}: {'; '.join(overlaps)}.")
        blocked = set(self._pins) | {
            (x, y)
            for _, (left, top, right, bottom) in self._boxes
            for x in range(math.ceil(left - 0.1), math.floor(right + 0.1) + 1)
            for y in range(math.ceil(top - 0.1), math.floor(bottom + 0.1) + 1)
        }
        branches, joints = Counter(self._pins), set(self._pins)
        branches.update(at for at, _ in self.sheet.ports.values())
        for path in Router(self.nets, blocked).wires():
            branches.update(at for ends in pairwise(path) for at in ends)
            triples = zip(path, path[1:], path[2:], strict=False)
            bends = [b for a, b, c in triples if a[0] != c[0] and a[1] != c[1]]
            corners = [path[0], *bends, path[-1]]
            points = " ".join(f"{x * PIXELS},{y * PIXELS}" for x, y in corners)
            self._elements.append(f'<polyline class="wire" points="{points}"/>')
            self._boxes += [("", (x, y, x, y)) for x, y in corners]
            joints |= {path[0], path[-1]}
        for at in sorted(at for at in joints if branches[at] > 2):
            self._elements.append(f'<circle class="dot" {_centre(at)} r="3"/>')

    def supplies(self) -> None:
        """Rows of the chips' supply pins and their capacitors, below the rest."""
        left, _, right, bottom = self._extent()
        x, y = math.ceil(left), math.ceil(bottom) + 4
        self.sheet = replace(self.sheet, ports={})
        for part, bypasses in self.sheet.supplied:
            start = math.ceil(_supply_box(part).body[2]) + 5
            width = start + 1 + 4 * len(bypasses)
            if x + width > right + 2:
                x, y = math.ceil(left), y + 8
            self._supply(part, (x + 3, y + 1))
            for index, bypass in enumerate(bypasses):
                self.unit(replace(bypass, at=(x + start + 4 * index, y), facing=DOWN))
            x += width

    def _supply(self, part: Part, at: Point) -> None:
        pins = part.kind.supply_pins
        unit = Unit(part, part.reference, tuple(pins.values()), part.kind.rails, at)
        self.unit(unit, _supply_box(part))

    def finish(self) -> str:
        left, top, right, bottom = self._extent()
        title = f"{self.sheet.circuit.name} board, sheet {self.sheet.number}: {self.sheet.title}"
        self._write(Text(left, top - 1.5, title, "start"), "title")
        right = max(right, left + 1.45 * LETTER_WIDTH * len(title))
        x, y = round((left - 1) * PIXELS), round((top - 3) * PIXELS)
        width, height = round((right + 1) * PIXELS) - x, round((bottom + 1) * PIXELS) - y
        size = f'width="{width}" height="{height}"'
        head = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{x} {y} {width} {height}">',
            f"<style>{STYLE}</style>",
            f'<rect x="{x}" y="{y}" {size} fill="white"/>',
        ]
        return "\n".join([*head, *self._elements, "</svg>", ""])

    def _extent(self) -> Box:
        lefts, tops, rights, bottoms = zip(*(extent for _, extent in self._boxes), strict=True)
        return min(lefts), min(tops), max(rights), max(bottoms)

    def _path(self, path: str, at: Point, along: Point = RIGHT, across: Point = DOWN) -> None:
        matrix = " ".join(str(PIXELS * n) for n in (*along, *across, *at))
        self._elements.append(f'<path transform="matrix({matrix})" d="{path}"/>')

    def _write(self, text: Text, style: str = "") -> None:
        place = f'x="{round(text.x * PIXELS)}" y="{round(text.y * PIXELS) + 4}"'
        place += f' class="{style}"' if style else ""
        anchor = f'text-anchor="{text.anchor}"'
        self._elements.append(f"<text {place} {anchor}>{escape(text.words)}</text>")


def _supply_box(part: Part) -> Symbol:
    pins = part.kind.supply_pins.items()
    return box([f"{name} {n}" if len(n) > SHORT_NUMBER else name for name, n in pins], pitch=1)


def _centre(at: Point) -> str:
    return f'cx="{at[0] * PIXELS}" cy="{at[1] * PIXELS}"'
