"""What the pack board does with no help from its firmware, in ngspice. -s prints figures."""

import numpy as np
import pytest

from hil.circuits import boards
from hil.circuits.bench import CELL_CURRENT, LOGIC_V, Bench
from hil.circuits.tests import pack
from hil.circuits.tests.pack import ANALOG, SPEC
from zburst.virtual.cells import Cell

pytestmark = pytest.mark.usefixtures("ngspice")

NONE_A = 1e-3
FETS = {"charge FET": 1, "discharge FET": -1, "inner switch": 0, "outer switch": 0}


def current(bench, until_s, step_s=2e-5):
    times = np.arange(0, until_s, 1e-6)
    return times, bench.transient(times, CELL_CURRENT, step_s=step_s)[0]


def last_flowing_s(times, amperes, least_a=NONE_A):
    return times[abs(amperes) > least_a][-1]


def short(bench, role):
    bench.lines.append(f"Rshort {bench.pin(role, 'D')} {bench.pin(role, 'S')} 1m")


def timers(scale):
    """Both monostables at an end of their parts' tolerances."""
    figures = {"timer": {"factor": 1 + 0.1 * scale}}
    figures["capacitor"] = {"farads": 100e-9 * (1 + 0.05 * scale)}
    figures["resistor"] = {"ohms": 49.9e3 * (1 + 0.01 * scale)}
    return {f"{edge} {part}": figures[part] for edge in ("rise", "fall") for part in figures}


@pytest.mark.parametrize(
    ("edges", "scale", "amperes"), [(3, -1, 3), (4, 0, -3), (3, 1, -3), (4, 1, 3)]
)
def test_the_current_outlasts_gaps_of_3_ms_and_ends_within_8_ms_of_a_hang(edges, scale, amperes):
    bench = pack.guarded(changes=timers(scale))
    toggles = [(1e-4 + 3e-3 * n, LOGIC_V * ((n + 1) % 2)) for n in range(edges)]
    bench.drive("KEEP_ALIVE", [(0, 0), *toggles])
    bench.set_current([(0, amperes)])
    hang_s = toggles[-1][0]
    times, flowing = current(bench, hang_s + 9e-3, step_s=5e-5)
    assert flowing[(times > 5e-4) & (times < hang_s + 3e-3)] == pytest.approx(amperes, abs=0.01)
    lapse_s = last_flowing_s(times, flowing) - hang_s
    print(f"ends {1e3 * lapse_s:.2f} ms after the last edge")
    assert lapse_s < 8e-3
    assert lapse_s == pytest.approx(ANALOG.keep_alive_lapse_s * (1 + 0.17 * scale), rel=0.05)


@pytest.mark.parametrize("amperes", [3, -3])
def test_the_enable_ends_the_current_at_once(amperes):
    bench = pack.guarded(lead_h=3e-6)
    bench.drive("STAGE_ENABLE", [(0, 0), (2e-4, LOGIC_V), (5e-4, 0)])
    bench.set_current([(0, amperes)])
    times, flowing = current(bench, 1e-3, step_s=2e-6)
    took_s = last_flowing_s(times, flowing, 0.03) - 5e-4
    print(f"ends in {1e6 * took_s:.0f} µs")
    assert 0 < took_s < 50e-6
    assert abs(flowing[-1]) < NONE_A


@pytest.mark.parametrize("volts", [4.2, -4.2])
def test_nothing_flows_as_the_supply_comes_and_goes_with_the_processor_in_reset(volts):
    """All its pins float, but for the DACs, which are given the worst: full scale."""
    bench = Bench("pack", [*pack.POWER, "enable", "processor", "supplies"], volts=volts)
    pack.plug_in(bench, "pwl(0 0 1m 0 3m 7.5 15m 7.5 25m 0)")
    for pin in ("CHARGE", "DISCHARGE"):
        bench.lines.append(f"E{pin} {bench.net(pin)} 0 vref 0 1")
    _, flowing = current(bench, 30e-3, step_s=1e-4)
    print(f"{1e6 * abs(flowing[0]):.0f} µA unpowered, {1e6 * abs(flowing).max():.0f} µA at most")
    assert abs(flowing).max() < NONE_A


@pytest.mark.parametrize("amperes", [3, -3])
def test_a_supply_that_fails_during_an_output_makes_no_surge(amperes):
    bench = pack.guarded(["supplies"])
    pack.plug_in(bench, "pwl(0 7.5 1m 7.5 6m 0)")
    bench.set_current([(0, amperes)])
    _, flowing = current(bench, 12e-3)
    assert flowing[900] == pytest.approx(amperes, abs=0.01)
    assert abs(flowing).max() < 1.05 * abs(amperes)
    assert abs(flowing[-1]) < NONE_A


@pytest.mark.parametrize("volts", [-1, -4.5, 4])
def test_only_a_reversed_cell_passes_nothing_when_the_firmware_enables_the_stage(volts):
    bench = pack.guarded(["guard"], volts=volts)
    bench.set_current([(0, 3), (5e-4, -3)])
    assert (abs(current(bench, 1e-3)[1]).max() < NONE_A) == (volts < 0)
    [pin] = bench.steady("GUARD_VOLTAGE")
    assert (0 <= pin < ANALOG.rail_margin_v) == (volts < 0)


@pytest.mark.parametrize("role", FETS)
def test_one_shorted_fet_passes_nothing_while_the_stage_is_off(role):
    bench = pack.guarded(lead_h=3e-6, volts=4.2 if FETS[role] < 0 else 2.5)
    short(bench, role)
    bench.drive("STAGE_ENABLE", [(0, 0), (2e-4, LOGIC_V), (2.2e-3, 0)])  # The guard takes 2 ms.
    bench.set_current([(0, 0)])
    times, flowing = current(bench, 3e-3)
    heat = np.trapezoid(flowing**2, times)
    print(f"{flowing[2000]:.1f} A and {heat:.2f} A²s while enabled")
    assert abs(flowing[(times < 2e-4) | (times > 2.5e-3)]).max() < NONE_A
    assert np.sign(round(flowing[2000])) == FETS[role]
    assert heat < boards.circuit("pack").unit("fuse").part.kind.figures["melting_a2s"].nominal / 2


@pytest.mark.parametrize(
    ("ohms", "volts", "lead_h"), [(0.01, 4.45, 0.1e-6), (0.1, 4.3, 3e-6), (1, 4, 3e-6)]
)
def test_the_voltage_limit_holds_the_cell_against_a_set_point_of_3_a(ohms, volts, lead_h):
    bench = pack.running(cell=Cell(ohms), volts=volts, lead_h=lead_h)
    bench.set_current([(0, 0), (1e-4, 3)])
    times = np.arange(0, 12e-3, 1e-6)
    flowing, plus, minus = bench.transient(times, CELL_CURRENT, "post_p", "post_n", step_s=1e-5)
    terminal = plus - minus
    limit_v = SPEC.widest.voltage_max_uv / 1e6
    over_s = 1e-6 * np.sum(terminal > limit_v)
    print(f"{terminal[-1]:.3f} V at {flowing[-1]:.2f} A; above 4.5 V for {1e3 * over_s:.1f} ms")
    assert limit_v - 0.05 < terminal[-1] < limit_v
    assert np.ptp(flowing[-1000:]) < 0.01
    assert over_s < 3e-3


@pytest.mark.parametrize(("volts", "amperes"), [(4.35, 3), (4.52, 0)])
def test_the_voltage_limit_leaves_a_sound_cell_alone_and_charges_no_overfull_one(volts, amperes):
    for seed in range(3):
        bench = pack.running(cell=Cell(0.01), volts=volts, seed=seed)
        bench.set_current([(0, 3)])
        [flowing] = bench.steady(CELL_CURRENT)
        assert flowing == pytest.approx(amperes, rel=0.02, abs=0.02)
        assert amperes or flowing < 0


def test_with_no_cell_the_guard_reads_none():
    bench = Bench("pack", [*pack.POWER, *pack.CHANNELS, "enable", "processor"], cell=None)
    [pin] = bench.steady("GUARD_VOLTAGE")
    assert abs(SPEC.voltage.zero + SPEC.voltage.span * pin / 3.3) < 0.4e6
