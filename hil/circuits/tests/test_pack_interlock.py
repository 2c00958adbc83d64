"""The pack board's selector never joins two cells, in ngspice. -s prints figures."""

import numpy as np
import pytest
from scipy.cluster.hierarchy import DisjointSet

from hil.circuits import boards
from hil.circuits.bench import LOGIC_V
from hil.circuits.tests import pack, strings
from hil.circuits.tests.pack import ANALOG
from hil.circuits.tests.strings import CELLS

pytestmark = pytest.mark.usefixtures("ngspice")

CIRCUIT = boards.circuit("pack")
MS = 1e-3
SHORT_A = 0.2  # Moving the ground takes milliamperes, and a short through the sense taps amperes.
RELAYS = "current", "sense"


def limit(role, name, end):
    """A figure at the low (-1) or the high (1) end of its tolerance."""
    figure = CIRCUIT.unit(role).part.kind.figures[name]
    return figure.nominal + end * figure.spread


def relays(cells, operate, release):
    return {
        role: {
            "operate": limit(role, "operate", operate),
            "release": limit(role, "release", release),
        }
        for role in (f"{relay} {cell}" for relay in RELAYS for cell in cells)
    }


def timer(end):
    parts = {"timer's resistor": "ohms", "timer's pull-up": "ohms", "timer's capacitor": "farads"}
    return {role: {name: limit(role, name, end)} for role, name in parts.items()}


def keenest(*cells, **options):
    """The parts most likely to overlap: quick to close, slow to open, and the shortest wait."""
    return strings.selector(*cells, changes=relays(cells, -1, 1) | timer(-1), **options)


class Run:
    """When each cell had a relay closed, when CLEAR was high, and the string's largest current."""

    def __init__(self, bench, cells, until_s):
        self.times = np.arange(0, until_s, 1e-5)
        armatures = [bench.armature(f"{relay} {cell}") for cell in cells for relay in RELAYS]
        probes = "SELECTOR_CLEAR", bench.current(max(cells) - 1), *armatures
        clear, amperes, *travel = bench.transient(self.times, *probes, step_s=3e-4)
        self.clear, self.most_a = clear > LOGIC_V / 2, abs(amperes).max()
        self.closed = (np.reshape(travel, (len(cells), 2, -1)) > 0.5).any(axis=1)
        rows, when = np.nonzero(np.diff(self.closed, prepend=False) & self.closed)
        self.order = [cells[row] for row in rows[np.argsort(when)]]

    def assert_no_overlap(self):
        assert self.closed.sum(axis=0).max() <= 1
        assert self.most_a < SHORT_A


def test_every_tap_has_a_fuse_and_every_cell_its_own_four_contacts():
    nets = CIRCUIT.nets()
    for relay, leads in (("current", ("FORCE_P", "GND")), ("sense", ("SENSE_P", "SENSE_N"))):
        fused = []
        for lead in CIRCUIT.unit(f"{relay} taps").nets:
            [fuse] = [part for part, _, _ in nets[lead] if part.kind.prefix != "J"]
            assert fuse.kind.prefix == "F"
            fused += set(fuse.units[0].nets) - {lead}
        for cell in range(1, CELLS + 1):
            gate, coil, _ = CIRCUIT.unit(f"driver {cell}").nets
            wanted = fused[cell], leads[0], fused[cell - 1], leads[1], "COILS", coil
            assert CIRCUIT.unit(f"{relay} {cell}").nets == wanted
            assert f"Y{cell - 1}" in [name for _, _, name in nets[gate]]


@pytest.mark.parametrize("role", ["serial", "CAN", "pack shunt", "current taps", "sense taps"])
def test_only_a_barrier_leads_from_these_sockets_to_the_boards_ground(role):
    far_sides = {  # by pin number
        "ADuM1201": [{5, 6, 7, 8}],
        "ISO1050": [{5, 6, 7, 8}],
        "TMR 1-0511": [{4, 6}],
        "AMC3302": [set(range(1, 9))],
        "CPC1008N": [{3}],
        "DSP2a": [{5}, {12}],
        "G6S-2F": [{5}, {8}],
    }
    joined = DisjointSet(CIRCUIT.nets())
    for part in CIRCUIT.parts:
        if part.on_board and part.kind.prefix != "J":
            sides = {}
            for number, _, net in part.pins():
                side = tuple(int(number) in far for far in far_sides.get(part.kind.value, []))
                joined.merge(sides.setdefault(side, net), net)
    assert joined.connected("GND", "VDD")
    wires = [net for _, name, net in CIRCUIT.unit(role).pins() if not name.startswith("LINK")]
    assert not any(joined.connected("GND", net) for net in wires)


def test_the_slowest_parts_switch_in_the_simulations_times():
    changes = relays([16], 1, 1) | timer(1)
    for relay in RELAYS:
        changes[f"{relay} 16"]["coil"] = limit(f"{relay} 16", "coil", 1)
    bench = strings.selector(16, sheets=["guard", "output"], changes=changes)
    bench.drive("RUN", 0)
    bench.address([(0, 16)])
    bench.enable(1 * MS, 21 * MS)
    times = np.arange(0, 31 * MS, 1e-5)
    probes = "SELECTOR_CLEAR", "FORCE_P", "SENSE_P", "SENSE_N", "post_n", bench.current(1)
    clear, force, plus, minus, foot, lowest_a = bench.transient(times, *probes, step_s=2e-4)
    joined = abs(np.array([force, plus, minus, foot]).T - [3.7, 3.7, 0, 0]).max(axis=1) < 2e-3
    on_s = times[joined][0] - 1 * MS
    off_s = times[clear < LOGIC_V / 2][-1] - 21 * MS
    idle_a, chosen_a = abs(lowest_a[[0, 2000]])
    print(f"on in {on_s / MS:.1f} ms, clear in {off_s / MS:.1f} ms")
    print(f"cell 1 carries {1e6 * idle_a:.2f} µA while idle, and then {1e6 * chosen_a:.2f} µA")
    assert joined[(times > 1 * MS + on_s) & (times < 21 * MS)].all()
    assert on_s <= ANALOG.switch_on_s < 1.1 * on_s
    assert off_s <= ANALOG.switch_off_s < 1.1 * off_s
    assert max(idle_a, chosen_a) < 2e-6
    # The sense contacts close first, while the ground is still 80 V away.
    assert abs(np.array([plus, minus])).max() < CIRCUIT.rails["+12V"]


def test_it_ignores_a_new_address_a_glitch_and_a_quick_off_and_on():
    bench = keenest(13, 16)
    bench.address([(0, 13), (5 * MS, 16), (34 * MS, 13)])
    glitch, quick = (7 * MS, 7 * MS + 5e-8), (17 * MS, 19 * MS)
    bench.enable(1 * MS, *glitch, *quick, 21 * MS, 29 * MS, 35 * MS, 37 * MS)
    run = Run(bench, [13, 16], 48 * MS)
    run.assert_no_overlap()
    assert run.order == [13, 16]
    assert not run.closed[:, 1500:2900].any(), "an early enable must not be remembered"
    assert not (run.clear & run.closed.any(axis=0)).any()


NO_PROBE = {"probe's resistor": {"ohms": 1e12}}


def change_cells(changes, *asks_s):
    """From cell 13 to 16, asking that long after the enable fell."""
    bench = keenest(13, 16)
    bench.changes |= changes
    off_s = 20 * MS  # by when the armatures are home
    bench.address([(0, 13), (off_s, 16)])
    pulses = [off_s + at_s + late_s for at_s in asks_s for late_s in (0, 0.1 * MS)]
    bench.enable(0.1 * MS, off_s, *pulses[:-1])
    run = Run(bench, [13, 16], pulses[-1] + 5 * MS)
    assert run.order == [13, 16]
    return run


def test_the_timer_alone_outlasts_the_slowest_relay():
    run = change_cells(NO_PROBE, 6.6 * MS)
    run.assert_no_overlap()
    waited_s = run.times[~run.clear & (run.times < 26.59 * MS)][-1] - 20 * MS
    opened_s = run.times[run.closed[0]][-1] - 20 * MS
    print(f"open after {opened_s / MS:.1f} ms, and clear after {waited_s / MS:.1f} ms")
    assert opened_s < waited_s


def test_the_probe_alone_waits_for_a_sticky_relay():
    sticky = {"current 13": {"operate": 2 * MS, "release": 12 * MS}}
    change_cells(sticky, 7 * MS, 15 * MS).assert_no_overlap()


@pytest.mark.slow
def test_without_the_timer_and_the_probe_it_shorts_the_string():
    run = change_cells(NO_PROBE | {"timer's capacitor": {"farads": 1e-9}}, 0.2 * MS)
    print(f"{run.most_a:.0f} A")
    assert run.most_a > 100 * SHORT_A


@pytest.mark.parametrize("cell", [1, 16])
@pytest.mark.parametrize("relay", RELAYS)
def test_each_welded_contact_keeps_clear_low(relay, cell):
    for contact in "AB":
        bench = strings.selector(cell, volts=0)  # A flat cell gives the probe no help.
        role = f"{relay} {cell}"
        ends = f"{bench.pin(role, contact + '1')} {bench.pin(role, contact + '2')}"
        bench.lines.append(f"Rweld {ends} 10k")
        assert bench.steady("SELECTOR_CLEAR")[0] < 0.1


def test_the_probe_bears_a_weld_at_the_top_of_the_string():
    bench = strings.selector(16, volts=4.5)
    bench.lines.append(f"Rweld {bench.pin('current 16', 'A1')} force_p 0.01")
    [sheet] = [sheet for sheet in CIRCUIT.sheets if sheet.name == "probe"]
    resistors = [unit for unit in sheet.units if "watts" in unit.part.kind.figures]
    nets = sorted({net for unit in resistors for net in unit.nets} - {"GND"})
    amperes, *volts = bench.steady(bench.current(1), *nets)
    level = {"GND": 0, **dict(zip(nets, volts, strict=True))}
    print(f"it drains {-1e3 * amperes:.1f} mA")
    assert 0 < -amperes < 3e-3
    for unit in resistors:
        figures, across = unit.part.kind.figures, level[unit.nets[0]] - level[unit.nets[1]]
        assert across**2 / figures["ohms"].nominal < figures["watts"].nominal / 2, unit.name


@pytest.mark.parametrize("fault", ["weld", "driver", "no 12 V"])
def test_no_cell_connects_after(fault):
    bench = keenest(13, 16)
    if fault == "weld":
        bench.lines.append(f"Rweld {bench.pin('current 13', 'A1')} force_p 0.01")
    elif fault == "driver":
        bench.lines.append(f"Rshort {bench.pin('driver 13', 'D')} 0 0.01")
    else:
        bench.drive("+12V", 10)
    bench.address([(0, 16)])
    bench.enable(1 * MS, 6 * MS, 16 * MS)
    run = Run(bench, [13, 16], 21 * MS)
    run.assert_no_overlap()
    assert not run.clear.any()
    assert 16 not in run.order


def test_an_adapters_hum_is_no_weld():
    bench = strings.selector(1)
    bench.lines.append(f"Ihum 0 {bench.post(0)} sin(0 {100e-6 * 2**0.5} 50)")
    assert Run(bench, [2], 20 * MS).clear.all()


@pytest.mark.slow
@pytest.mark.parametrize("pins", ["floating", "high", "eager"])
def test_the_supply_may_come_dip_and_go(pins):
    bench = keenest(13, 16, sheets=["supplies"])
    for role in ("logic's supervisor", "coils' supervisor"):
        bench.changes[role] = {"delay": limit(role, "delay", -1)}
    pack.plug_in(bench, "pwl(0 0 1m 0 4m 7.5 45m 7.5 47m 3 49m 7.5 90m 7.5 99m 0)")
    if pins != "floating":
        bench.address([(0, 13), (46 * MS, 16)])
        bench.enable(
            *((1e-6,) if pins == "high" else (38 * MS, 48 * MS, 49 * MS, 70 * MS, 83 * MS))
        )
    run = Run(bench, [13, 16], 106 * MS)
    run.assert_no_overlap()
    assert run.order == ([13, 16] if pins == "eager" else [])
    assert not run.closed[:, -1].any()
    if pins == "floating":
        print(f"first clear after {run.times[run.clear][0] / MS:.0f} ms")


def test_the_bootloader_connects_nothing():
    """It takes the enable for a serial output, which idles high."""
    bench = keenest(2)
    bench.drive("BOOT0", LOGIC_V)
    bench.address([(0, 2)])
    bench.enable(1 * MS)
    run = Run(bench, [2], 6 * MS)
    assert run.order == []
    assert not run.clear.any()


@pytest.mark.slow
def test_a_scan_reaches_all_sixteen_cells_in_turn():
    cells, each_s = list(range(1, CELLS + 1)), 13 * MS
    bench = keenest(*cells)
    bench.address([((cell - 1) * each_s, cell) for cell in cells])
    bench.enable(*(n * each_s + at_s for n in range(CELLS) for at_s in (0.1 * MS, 5 * MS)))
    run = Run(bench, cells, CELLS * each_s)
    run.assert_no_overlap()
    assert run.order == cells


@pytest.mark.slow
def test_random_pins_join_no_two_cells():
    """Pulses and gaps of 30 ns to 12 ms, and a new address about every millisecond."""
    random, cells = np.random.default_rng(1), [13, 14, 15, 16]
    bench = keenest(*cells)
    brief, long = 10 ** random.uniform(-7.5, -3, 60), random.uniform(1 * MS, 12 * MS, 60)
    edges = np.cumsum(np.where(random.random(60) < 0.3, brief, long))
    bench.enable(*edges)
    bench.address([(at, random.choice(cells)) for at in np.arange(0, edges[-1], 1.1 * MS)])
    run = Run(bench, cells, edges[-1])
    print(f"{len(run.order)} cells connected in {edges[-1]:.2f} s")
    run.assert_no_overlap()
    assert len(set(run.order)) >= 3
