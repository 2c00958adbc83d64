"""The pack board's power stage in ngspice. -s prints figures."""

import numpy as np
import pytest

from hil.circuits import boards
from hil.circuits.bench import CELL_CURRENT, LOGIC_V
from hil.circuits.spice import node
from hil.circuits.tests import pack
from hil.circuits.tests.pack import SPEC
from hil.circuits.tests.steps import against_the_simulation, overshoot_and_error
from zburst.virtual.cells import Cell

pytestmark = pytest.mark.usefixtures("ngspice")

MOST_A = SPEC.widest.output_max_ua / 1e6
# The corners of the FETs' gain. A high one threatens stability, and a low one speed.
KEEN = {"charge FET": {"kp": 3.5, "vto": -2}, "discharge FET": {"kp": 7, "vto": 2}}
DULL = {"charge FET": {"kp": 1.5, "vto": -4}, "discharge FET": {"kp": 3, "vto": 4}}


@pytest.mark.parametrize("amperes", [-3, -0.001, 0, 0.001, 1, 3])
def test_the_set_points_have_the_firmwares_scale(amperes):
    bench = pack.running()
    bench.set_current([(0, amperes)])
    assert bench.steady(CELL_CURRENT)[0] == pytest.approx(amperes, rel=1e-3, abs=1.5e-3)


@pytest.mark.parametrize(
    ("amperes", "lead_h", "volts", "fets"),
    [
        (MOST_A, 0.1e-6, 4.2, KEEN),
        (MOST_A, 1e-6, 3.3, {}),
        (MOST_A, 3e-6, 4.2, KEEN),
        (MOST_A, 3e-6, 4.2, DULL),
        (MOST_A, 3e-6, 1.5, KEEN),
        (0.2, 3e-6, 3.3, DULL),
        (0.05, 1e-6, 3.3, DULL),
    ],
)
def test_every_step_settles_in_80_us_without_overshoot(amperes, lead_h, volts, fets):
    bench = pack.running(["currents", "dither"], lead_h=lead_h, volts=volts, changes=fets)
    pack.stop_dither(bench)
    overshoot, error = overshoot_and_error(bench, amperes, SPEC.current)
    print(f"overshoot {1e3 * overshoot:.1f} mA, and {1e3 * error:.1f} mA off after 80 µs")
    assert overshoot < 0.01 * amperes + 2e-3
    assert error < 0.01 * amperes + 5e-3


@pytest.mark.parametrize("amperes", [MOST_A, 0.05])
def test_it_leaves_the_dead_band_at_once(amperes):
    bench = pack.running()
    bench.set_current([(0, 0), (1e-6, amperes)])
    times = np.arange(0, 80e-6, 1e-7)
    [current] = bench.transient(1e-6 + times, CELL_CURRENT, step_s=5e-7)
    begun, done = (times[current > part * amperes][0] for part in (0.1, 0.9))
    print(f"10 % after {1e6 * begun:.0f} µs, 90 % after {1e6 * done:.0f} µs")
    assert begun < 15e-6
    assert done < 50e-6


@pytest.mark.parametrize(("amperes", "within"), [(3, 0.13), (1, 0.08), (0.2, 0.3)])
def test_the_simulation_steps_as_the_circuit_does(amperes, within):
    """The circuit is quicker on a large step than on a small one, and the simulation is linear."""
    bench = pack.running(["currents", "dither"])
    pack.stop_dither(bench)
    on_edges, settled, late_s = against_the_simulation(bench, "pack", amperes)
    print(f"{on_edges:.1%} apart on an edge, {settled:.1%} after; {1e6 * late_s:.1f} µs later")
    assert on_edges < within
    assert settled < 0.03
    assert abs(late_s) < within * 20e-6


@pytest.mark.parametrize("amperes", [-MOST_A, 0, MOST_A])
def test_the_enable_starts_the_current_without_a_spike(amperes):
    bench = pack.guarded(changes=KEEN)
    bench.set_current([(0, amperes)])
    [current] = bench.transient(np.linspace(0, 3e-3, 6001), CELL_CURRENT, step_s=5e-6)
    print(f"peak {abs(current).max():.3f} A")
    assert abs(current).max() < abs(amperes) + 0.05
    assert current[-1] == pytest.approx(amperes, abs=5e-3)


@pytest.mark.parametrize("ohms", [1e-4, 0.1])
def test_it_drives_a_resistor_from_the_charge_side(ohms):
    bench = pack.guarded(cell=Cell(ohms), volts=0, lead_h=3e-6)
    bench.set_current([(0, 0), (2e-3, 2), (2.5e-3, 0)])
    [current] = bench.transient([1.9e-3, 2.08e-3, 2.4e-3, 2.6e-3], CELL_CURRENT, step_s=5e-6)
    assert current == pytest.approx([0, 2, 2, 0], abs=0.02)


@pytest.mark.parametrize(("amperes", "volts"), [(MOST_A, 0), (MOST_A, 4.2), (-MOST_A, 4.5)])
def test_every_part_is_within_its_ratings(amperes, volts):
    """Each resistor's power, each amplifier's inputs, and each FET's gate and heat."""
    circuit = boards.circuit("pack")
    bench = pack.channels(pack.TOP, ["stage", "enable", "panel", "supplies"], volts=volts)
    pack.plug_in(bench, 7.8)
    bench.set_current([(0, amperes)])
    bench.drive("RUN_DISCHARGE", LOGIC_V * (volts > 0))
    units = [
        unit
        for sheet in circuit.sheets
        for unit in sheet.units
        if sheet.name in bench.sheets and unit.part.kind.spice and sheet.name != "panel"
    ]
    nets = {net for unit in units for net in unit.nets + unit.part.kind.rails} - {None, "GND"}
    level = dict(zip(nets, bench.steady(*(f"v({node(net)})" for net in nets)), strict=True))
    level["GND"] = 0
    for unit in units:
        kind, pins = unit.part.kind, [level.get(net) for net in unit.nets]
        if "watts" in kind.figures:
            watts = (pins[0] - pins[1]) ** 2 / kind.figures["ohms"].nominal
            assert watts < kind.figures["watts"].nominal / 2, unit.name
        elif kind.prefix == "Q":
            assert abs(pins[0] - pins[2]) < 15, unit.name
        elif kind.ratings and kind.ratings.input_margins:
            top, bottom = (level[rail] for rail in kind.rails)
            below, above = kind.ratings.input_margins
            assert all(bottom + below <= pin <= top - above for pin in pins[:2]), unit.name

    fet = circuit.unit("charge FET" if amperes > 0 else "discharge FET")
    watts = abs((level[fet.nets[1]] - level[fet.nets[2]]) * amperes)
    print(f"{fet.name} takes {watts:.1f} W")
    ambient_c, kelvin_per_watt = 40, 1.7 + 0.5 + 2.5  # junction to case, its pad, the heat sink
    assert ambient_c + watts * kelvin_per_watt < 150
