"""The reference front end's power stage in ngspice, with the values that docs/hardware.md gives."""

import re
from pathlib import Path

import numpy as np
import pytest

from hil.circuits.bench import CELL_CURRENT, LOGIC_V, Bench
from hil.circuits.tests.steps import against_the_simulation, overshoot_and_error
from zburst.virtual.boards import design

pytestmark = pytest.mark.usefixtures("ngspice")

PAGE = Path(__file__).parents[3] / "docs/hardware.md"
PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1, "k": 1e3}
SCALE = design("reference").spec.current


def row(block):
    return re.search(rf"^\| {block} \|(.+?)\|", PAGE.read_text("utf-8"), re.MULTILINE)[1]


def values(block, unit):
    found = re.findall(rf"([\d.]+) ([pnµmk]?){unit}", row(block))
    return [float(number) * PREFIXES[prefix] for number, prefix in found]


def reference(**options):
    """The pack board's stage with the table's values, supply, shunt and filter."""
    sense, gate, _, feedback = values("discharge", "Ω")
    changes = {
        "snubber": {"ohms": values("snubber", "Ω")[0]},
        "snubber capacitor": {"farads": values("snubber", "F")[0]},
    }
    for side in ("charge", "discharge"):
        changes[f"{side} smoothing"] = {"farads": values("set-points", "F")[0]}
        changes[f"{side} integrator"] = {"farads": values("discharge", "F")[0]}
        for part, ohms in (("resistor", sense), ("gate", gate), ("feedback", feedback)):
            changes[f"{side} {part}"] = {"ohms": ohms}
    bench = Bench("pack", ["stage"], changes=changes, **options)
    bench.drive("RUN", LOGIC_V)
    bench.drive("RUN_DISCHARGE", LOGIC_V)
    bench.drive("supply", values("charge", "V")[0])
    bench.drive("+7V5", None)
    gain = np.prod([float(each) for each in re.findall(r"gain (?:of )?([\d.]+)", row("current"))])
    bench.lines += [
        "Dblock supply plus7v5 schottky\n.model schottky d(is=3e-6 rs=0.03)",
        f"Cbulk plus7v5 0 {values('charge', 'F')[0]}",
        f"Rshunt output force_p {values('current', 'Ω')[0]}",
        f"Bsense sensed 0 V=1.65+{gain}*v(output,force_p)",
        f"Rfilter sensed current {values('filters', 'Ω')[0]}",
        f"Cfilter current 0 {values('filters', 'F')[0]}",
    ]
    return bench


@pytest.mark.parametrize(("lead_h", "volts"), [(0.1e-6, 2.5), (1e-6, 3.7), (3e-6, 4.2)])
def test_the_stage_follows_every_step_without_overshoot(lead_h, volts):
    overshoot, error = overshoot_and_error(reference(lead_h=lead_h, volts=volts), 3, SCALE)
    print(f"overshoot {1e3 * overshoot:.1f} mA, and {1e3 * error:.0f} mA off after 80 µs")
    assert overshoot < 0.03
    assert error < 3 / 3 / 3  # a third of what the guard allows at 3 A


def test_without_the_snubber_it_oscillates():
    bench = reference()
    bench.changes["snubber"]["ohms"] = 1e6
    bench.set_current([(0, 0), (1e-6, -3)])
    [current] = bench.transient(np.linspace(4e-5, 6e-5, 400), CELL_CURRENT, step_s=1e-7)
    print(f"swings from {current.min():.1f} to {current.max():.1f} A")
    assert np.ptp(current) > 0.3


def test_the_simulation_steps_as_the_table_does():
    on_edges, settled, late_s = against_the_simulation(reference(), "reference", 3)
    print(f"{on_edges:.1%} apart on an edge, {settled:.1%} after; {1e6 * late_s:.1f} µs later")
    assert on_edges < 0.12
    assert settled < 0.03
    assert abs(late_s) < 3e-6
