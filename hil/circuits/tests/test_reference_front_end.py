"""The values of the reference board's front_end.toml: its scales, and its stage in ngspice."""

import tomllib

import numpy as np
import pytest

from hil.circuits.bench import CELL_CURRENT, LOGIC_V, Bench
from hil.circuits.boards import BOARDS
from hil.circuits.tests.steps import against_the_simulation, overshoot_and_error
from zburst.virtual.boards import design

pytestmark = pytest.mark.usefixtures("ngspice")

BLOCKS = tomllib.loads((BOARDS / "reference/front_end.toml").read_text("utf-8"))
VOLTAGE, CURRENT, FILTER, LOOP = (BLOCKS[n] for n in ("voltage", "current", "filter", "loop"))
CURRENT_GAIN = CURRENT["sense_gain"] * (1 + CURRENT["trim_feedback_ohm"] / CURRENT["trim_foot_ohm"])
SPEC = design("reference").spec
SCALE = SPEC.current
REFERENCE_V = 3.3


def reference(**options):
    """The pack board's stage with the reference board's values, supply, shunt and filter."""
    changes = {
        "snubber": {"ohms": BLOCKS["snubber"]["ohm"]},
        "snubber capacitor": {"farads": BLOCKS["snubber"]["farad"]},
    }
    for side in ("charge", "discharge"):
        changes[f"{side} smoothing"] = {"farads": BLOCKS["set_point"]["smoothing_farad"]}
        changes[f"{side} integrator"] = {"farads": LOOP["integrator_farad"]}
        for part, name in (("resistor", "sense"), ("gate", "gate"), ("feedback", "feedback")):
            changes[f"{side} {part}"] = {"ohms": LOOP[f"{name}_ohm"]}
    bench = Bench("pack", ["stage"], changes=changes, **options)
    bench.drive("RUN", LOGIC_V)
    bench.drive("RUN_DISCHARGE", LOGIC_V)
    bench.drive("supply", BLOCKS["supply"]["volt"])
    bench.drive("+7V5", None)
    bench.lines += [
        "Dblock supply plus7v5 schottky\n.model schottky d(is=3e-6 rs=0.03)",
        f"Cbulk plus7v5 0 {BLOCKS['supply']['bulk_farad']}",
        f"Rshunt output force_p {CURRENT['shunt_ohm']}",
        f"Bsense sensed 0 V={REFERENCE_V / 2}+{CURRENT_GAIN}*v(output,force_p)",
        f"Rfilter sensed current {FILTER['ohm']}",
        f"Cfilter current 0 {FILTER['farad']}",
    ]
    return bench


def test_the_amplifiers_give_the_firmwares_scales():
    gain = VOLTAGE["feedback_ohm"] / VOLTAGE["input_ohm"]
    lift_v = REFERENCE_V / (1 + VOLTAGE["divider_top_ohm"] / VOLTAGE["divider_foot_ohm"])
    span_a = REFERENCE_V / (CURRENT["shunt_ohm"] * CURRENT_GAIN)
    assert SPEC.voltage.span / 1e6 == pytest.approx(REFERENCE_V / gain, rel=1e-3)
    assert SPEC.voltage.zero / 1e6 == pytest.approx(-lift_v / gain, abs=1e-3)
    assert (SCALE.zero / 1e6, SCALE.span / 1e6) == pytest.approx((-span_a / 2, span_a), rel=1e-3)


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


def test_the_simulation_steps_as_the_circuit_does():
    on_edges, settled, late_s = against_the_simulation(reference(), "reference", 3)
    print(f"{on_edges:.1%} apart on an edge, {settled:.1%} after; {1e6 * late_s:.1f} µs later")
    assert on_edges < 0.12
    assert settled < 0.03
    assert abs(late_s) < 3e-6
