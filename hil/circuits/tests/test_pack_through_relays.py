"""What the selector's contacts and fuses do to the rest of the pack board. -s prints figures."""

import math

import numpy as np
import pytest

from hil.circuits import boards
from hil.circuits.bench import CELL_CURRENT, LOGIC_V, REFERENCE_V
from hil.circuits.tests import pack
from hil.circuits.tests.pack import ANALOG, SPEC, TOP
from hil.circuits.tests.steps import overshoot_and_error
from hil.circuits.tests.strings import through
from zburst.virtual.cells import Cell

pytestmark = pytest.mark.usefixtures("ngspice")

CELL = 16
LONG_LEADS_OHM = 0.2  # Both together, with their fuses at the posts.
# Contacts of twice the datasheet's most, for wear, and hot fuses.
WORN = {f"current {CELL}": {"ohms_a": 0.06, "ohms_b": 0.06}}
WORN |= {f"tap fuse {tap}": {"ohms": 0.025} for tap in (CELL - 1, CELL)}
DULL = {"charge FET": {"kp": 1.5, "vto": -4}, "discharge FET": {"kp": 3, "vto": 4}}
LARGE_OHM = 0.25e-3


def worn(sheets=(), **options):
    bench = pack.running(sheets, lead_ohm=LONG_LEADS_OHM, changes=WORN | DULL, **options)
    return through(bench, CELL)


def ohms_at_1_khz(bench):
    _, voltage, current = bench.response(100, 1000, "VOLTAGE", "CURRENT")
    return voltage[-1] / pack.gain(TOP) / (current[-1] * pack.AMPERES_PER_VOLT)


@pytest.mark.parametrize(("volts", "amperes"), [(2.5, -3), (4.4, 3), (4.52, 3)])
def test_worn_contacts_leave_the_stage_its_3_a_and_the_limit_its_voltage(volts, amperes):
    bench = worn(cell=Cell(0.01), volts=volts)
    bench.set_current([(0, amperes)])
    assert bench.steady(CELL_CURRENT)[0] == pytest.approx(amperes * (volts < 4.5), abs=0.02)


@pytest.mark.slow
def test_steps_still_settle_in_80_us():
    bench = worn(["currents", "dither"], cell=Cell(0.01), volts=2.5)
    pack.stop_dither(bench)
    overshoot, error = overshoot_and_error(bench, 3, SPEC.current)
    print(f"overshoot {1e3 * overshoot:.1f} mA, and {1e3 * error:.1f} mA off after 80 µs")
    assert overshoot < 0.03
    assert error < 0.05


@pytest.mark.parametrize("tap", [CELL - 1, CELL])
def test_an_open_sense_lead_reads_as_no_cell_and_stops_the_charge(tap):
    changes = {f"sense fuse {tap}": {"ohms": 1e12}}
    bench = through(pack.running(["guard"], volts=4.5, changes=changes), CELL)
    bench.set_current([(0, 3)])
    pin, amperes = bench.steady("GUARD_VOLTAGE", CELL_CURRENT)
    volts = (SPEC.voltage.zero + SPEC.voltage.span * pin / REFERENCE_V) / 1e6
    print(f"reads {volts:.2f} V")
    assert 0 < volts < 0.6 * SPEC.widest.voltage_min_uv / 1e6
    assert -0.02 < amperes < 0


def test_the_first_enable_on_a_new_cell_draws_only_the_snubbers_charge():
    bench = pack.guarded(volts=4.2)
    bench.lines.append(".ic v(stage_snubber)=0")
    bench.set_current([(0, 0)])
    times = np.arange(0, 5e-4, 2e-7)
    [amperes] = through(bench, CELL).transient(times, CELL_CURRENT, step_s=5e-6)
    coulombs = -np.trapezoid(amperes, times)
    print(f"{abs(amperes).max():.2f} A at most, and {1e6 * coulombs:.1f} µC")
    snubber = boards.circuit("pack").unit("snubber capacitor").part.kind.figures["farads"]
    assert coulombs == pytest.approx(4.2 * snubber.nominal, rel=0.2)
    assert abs(amperes).max() < SPEC.widest.tolerance_ua / 1e6


def test_the_chosen_cell_feeds_only_the_dividers():
    bench = pack.channels(0, ["stage", "enable"], volts=4.2)
    bench.drive("RUN", 0)
    [amperes] = through(bench, CELL).steady(CELL_CURRENT)
    print(f"{-1e6 * amperes:.0f} µA")
    assert 0 < -amperes < 200e-6


def test_the_match_and_the_noise_are_as_without_the_relays():
    direct = pack.holding(TOP)
    chosen = through(pack.holding(TOP), CELL)
    ratio = ohms_at_1_khz(chosen) / ohms_at_1_khz(direct)
    delay_s = -np.angle(ratio) / (2000 * math.pi)
    noise = np.divide(*(bench.noise(1, 1000, "VOLTAGE")[1] for bench in (chosen, direct))).max()
    print(f"gain {1e6 * (abs(ratio) - 1):.0f} ppm, {1e9 * delay_s:.1f} ns, noise {noise - 1:.2%}")
    assert abs(abs(ratio) - 1) < ANALOG.gain_spread / 4
    assert abs(delay_s) < ANALOG.skew_spread_s / 10
    assert noise < 1.01


def test_the_hold_acquires_and_droops_as_without_the_relays():
    bench = through(pack.channels(TOP), CELL)
    bench.drive("emf", [(0, 0), (1e-4, 4.5)], edge_s=1e-5)
    bench.drive("HOLD", [(0, 0), (16.1e-3, LOGIC_V)])
    [[pin]] = bench.transient([17e-3], "VOLTAGE", step_s=2e-4)
    assert abs(pin - pack.MIDDLE_V) / pack.gain(TOP) < 0.2e-3

    bench = through(pack.channels(TOP), CELL)
    bench.drive("HOLD", [(0, 0), (1e-3, LOGIC_V)])
    first, later = bench.transient([1, 121], "VOLTAGE", step_s=2)[0] / pack.gain(TOP)
    assert abs(later - first) / 120 == pytest.approx(ANALOG.hold_droop_v_per_s, rel=0.2)


@pytest.mark.parametrize("count", [3, pytest.param(40, marks=pytest.mark.slow)])
def test_the_negative_contacts_drop_hardly_shows(count):
    """It is common to both sense leads. Calibration removes all but its change."""

    def short(seed, ohms):
        changes = {f"current {CELL}": {"ohms_b": ohms}}
        bench = pack.holding(TOP, cell=Cell(1e-9), seed=seed, changes=changes)
        return ohms_at_1_khz(through(bench, CELL))

    best, worst = np.array([[short(seed, ohms) for seed in range(count)] for ohms in (5e-3, 0.03)])
    print(f"a short reads {1e6 * abs(worst).max():.2f} µΩ at most, at 1 kHz")
    print(f"a contact of 5 or 30 mΩ changes that by {1e6 * abs(worst - best).max():.2f} µΩ")
    assert abs(worst).max() < 0.01 * LARGE_OHM
    assert abs(worst - best).max() < 0.005 * LARGE_OHM
