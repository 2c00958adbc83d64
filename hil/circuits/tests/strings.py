"""The pack board wired to sixteen cells in series, through its selector."""

from dataclasses import dataclass

from hil.circuits import boards
from hil.circuits.bench import CELL_CURRENT, LOGIC_V, Bench

CELLS = 16
OTHERS_V = 4.5  # The most that the firmware allows, which makes 72 V.
# Between the string and the board's ground: the isolators, and the adapter's filter capacitor.
BARRIER_OHM, BARRIER_F = 1e8, 2e-9


@dataclass
class String(Bench):
    """The bench's own cell and leads are those of cell ``number``. The others are ideal."""

    number: int = 1

    def pin(self, role, name):
        if role in ("force", "sense"):
            role, name = (
                role.replace("force", "current") + " taps",
                str(self.number - (name == "-")),
            )
        return super().pin(role, name)

    def post(self, tap):
        return {self.number: "post_p", self.number - 1: "post_n"}.get(tap, f"post{tap}")

    def current(self, cell):
        """The probe for the current that charges a cell."""
        return CELL_CURRENT if cell == self.number else f"i(vother{cell})"

    def armature(self, role):
        """The probe that is above 0.5 while a relay's contacts are closed."""
        return f"v(x{boards.circuit(self.board).unit(role).name.lower()}.x)"

    def address(self, steps):
        """From each time on, a cell's number from 1."""
        for bit in range(4):
            self.drive(f"CELL_{bit}", [(at, LOGIC_V * (n - 1 >> bit & 1)) for at, n in steps], 1e-8)

    def enable(self, *edges_s):
        """The enable starts low, and changes at those times."""
        levels = [(at, n % 2 * LOGIC_V) for n, at in enumerate([0, *edges_s])]
        self.drive("SELECTOR_ENABLE", levels, 1e-8)

    def _cell(self):
        foot = self.post(0)
        lines = [f"Rbarrier {foot} 0 {BARRIER_OHM} noisy=0", f"Cbarrier {foot} 0 {BARRIER_F}"]
        for cell in sorted(set(range(1, CELLS + 1)) - {self.number}):
            lines.append(f"Vother{cell} {self.post(cell)} {self.post(cell - 1)} {OTHERS_V}")
        for tap in sorted(set(range(CELLS + 1)) - {self.number - 1, self.number}):
            for role, ohms in (("current", self.lead_ohm / 2), ("sense", 0.1)):
                pin = self.pin(f"{role} taps", str(tap))
                lines.append(f"R{role}{tap} {pin} {self.post(tap)} {ohms}")
        return [*super()._cell(), *lines]


def relay_sheets(*cells):
    return sorted({f"relays{cell - (cell - 1) % 4}" for cell in cells})


def selector(*cells, sheets=(), **options):
    """The selector with those cells' relays, and its pins floating. The first is the bench's."""
    sheets = ["taps", "interlock", "probe", "processor", *relay_sheets(*cells), *sheets]
    return String("pack", sheets, number=cells[0], **options)


def through(bench, number):
    """The same bench, with its cell at that place in the string and those relays closed."""
    bench = String(**vars(bench), number=number)
    bench.sheets = [*bench.sheets, "taps", "probe", *relay_sheets(number)]
    bench.drive("COILS", 5)
    bench.drive("KICK", 5)
    bench.drive("IDLE", 0)
    for cell in range(1, CELLS + 1):
        bench.drive(f"PICK_{cell}", LOGIC_V * (cell == number))
    return bench
