"""Tones under a burst: found, taken out and named, or else owned up to."""

from dataclasses import replace

import numpy as np
import pytest
from zburst.core._native import ffi, lib

from tests.benchmarks.interference import (
    CELL,
    CHARGING,
    HUM_AND_RIPPLE,
    Tone,
    any_case,
    disturbed,
    estimate,
    noted,
    on_a_board,
    tones_in,
)
from tests.equivalence import relative, within
from tests.methods.ternary.agreement import assert_bands_agree
from tests.simulators.bursts import CASES, Case, switch
from zburst import Burst, Simulation
from zburst.core import burst as core
from zburst.reference import burst as reference

QUICK = replace(CHARGING, samples_per_chip=20)
NOISE_V = 0.2e-3


def measure(case, tones, seed=0, **options):
    return estimate(case, disturbed(case, tones, seed, NOISE_V, mains_off_hz=0), **options)


def is_honest(result):
    return np.mean(result.error < 2 * result.sigma) >= 0.9 and max(result.error / result.sigma) < 4


@pytest.mark.parametrize("engine", ["core", "numpy"])
def test_drifting_hum_and_ripple_are_taken_out_and_named(engine):
    spectrum, result = measure(QUICK, HUM_AND_RIPPLE, engine=engine)
    assert result.rms < 0.2 and result.worst < 0.6 and is_honest(result)
    assert noted(spectrum) == pytest.approx([50, 100, 200], abs=0.04)
    peaks = [tone.peak_v(CELL) for tone in HUM_AND_RIPPLE]
    assert noted(spectrum, "tones_peak_v") == pytest.approx(peaks, rel=0.15)
    assert not spectrum.warnings


@pytest.mark.parametrize(
    "frequencies",
    [
        pytest.param([40, 1000], id="the ends of the range"),
        pytest.param([100, 120], id="neighbours"),
        pytest.param([50, 60, 70], id="three in one window"),
        pytest.param([667 / 6.668], id="exactly on a line"),
        pytest.param([666.5 / 6.668, 1056.5 / 6.668], id="on the edges of bands"),
        pytest.param([520], id="where the excitation is looked for"),
    ],
)
@pytest.mark.parametrize("sensed", [0, 1.01])
def test_steady_tones_leave_no_trace(frequencies, sensed):
    tones = [
        Tone(hz + 0.02 * (hz == 1000), amperes=2, sensed=sensed, drift_hz=0) for hz in frequencies
    ]
    spectrum, result = measure(QUICK, tones)
    assert result.rms < 0.1 and result.worst < 0.3 and is_honest(result)
    assert noted(spectrum) == pytest.approx(frequencies, abs=0.03)
    assert noted(spectrum, "tones_peak_v") == pytest.approx([t.peak_v(CELL) for t in tones], 0.15)


@pytest.mark.parametrize(
    "changes",
    [{"prime": 167}, {"prime": 101}, {"kind": "qrt"}, {"prime": 401, "periods": 3}],
    ids=str,
)
@pytest.mark.parametrize("drift", ["auto", "paper", "none"])
def test_other_bursts_are_as_good_as_without_the_tones(changes, drift):
    """In the first three, the tones lie among the low lines."""
    case = replace(QUICK, cell=CASES["A"].cell, **changes)
    _, clean = measure(case, (), drift=drift)
    spectrum, result = measure(case, HUM_AND_RIPPLE, drift=drift)
    assert result.rms < 1.5 * clean.rms and is_honest(result)
    assert noted(spectrum) == pytest.approx([50, 100, 200], abs=0.1)


def test_large_ripple_in_both_channels_under_a_step_of_100_a():
    case = Case(CELL.scaled(1 / 120), switch(0.37, 0, -100), amplitude=3, samples_per_chip=20)
    record = disturbed(case, [Tone(120, amperes=10, sensed=1.01)], 0, NOISE_V / 120)
    spectrum, result = estimate(case, record)
    assert result.rms < 0.1 and result.worst < 0.3
    assert noted(spectrum) == pytest.approx([120], abs=0.15)


@pytest.mark.parametrize(
    "tones",
    [
        pytest.param([*HUM_AND_RIPPLE, Tone(300, amperes=0.5)], id="a fourth"),
        pytest.param([Tone(100, amperes=2, drift_hz=0.25)], id="unsteady"),
    ],
)
def test_what_is_left_shows_in_the_sigmas_and_a_warning(tones):
    spectrum, result = measure(QUICK, tones)
    assert result.worst > 1 and is_honest(result)
    assert spectrum.warnings[0].code == "tones-remain"


def test_a_tone_that_stays_in_the_current_does_not_hide_its_sensors_error():
    tones = [Tone(hz, amperes=3, sensed=1.01) for hz in (100, 200, 300, 400)]
    _, result = measure(QUICK, tones)
    assert result.worst > 0.5 and is_honest(result)


def test_a_tone_below_the_range_does_not_spoil_its_neighbours_in_silence():
    spectrum, result = measure(QUICK, [Tone(30, amperes=2)])
    assert not noted(spectrum)
    assert result.worst > 10 and is_honest(result)


def test_without_a_tone_none_is_found_and_the_search_changes_no_bit():
    for seed in range(16):
        assert not tones_in(any_case(seed, sensor_sees_load=seed < 8), seed)
    _, current, voltage = replace(CASES["F"], samples_per_chip=20).samples(0)
    on, off = (
        core.estimate(voltage, current, "dst", 1667, 20, 1, "auto", lines)
        for lines in (range(266, 6670), range(0))
    )
    assert not on.tones and np.array_equal(on.impedance, off.impedance)


def on_both_engines(case, tones, seed, lines=range(10_000), **options):
    """The core's bands and the reference's, which must agree."""
    record = disturbed(case, tones, seed, **options)
    settings = case.kind, case.prime, case.samples_per_chip, case.periods, "auto", lines
    bands, expected = (
        engine.estimate(record.voltage_v, record.current_a, *settings)
        for engine in (core, reference)
    )
    assert_bands_agree(bands, expected)
    return bands, expected


@pytest.mark.equivalence("Bursts under hum and ripple")
@pytest.mark.parametrize("changes", [{}, {"prime": 167}, {"kind": "qrt"}], ids=str)
@pytest.mark.parametrize("sensed", [0, 1])
def test_the_core_agrees_with_the_reference(changes, sensed):
    tones = [replace(tone, sensed=sensed) for tone in HUM_AND_RIPPLE]
    bands, expected = on_both_engines(replace(QUICK, **changes), tones, 1)
    within("impedance, three tones", relative(bands.impedance, expected.impedance), 2e-4, "ppm")
    assert len(bands.tones) == 3


def any_tones(seed):
    """A short burst with up to four tones, from faint to strong, that may be close together."""
    rng = np.random.default_rng([seed, 3])
    sequences = [("dst", p) for p in (17, 29, 101, 401)] + [("qrt", p) for p in (101, 401)]
    kind, prime = sequences[seed % len(sequences)]
    case = any_case(seed // 6, kind=kind, prime=prime, periods=int(rng.choice([1, 1, 3])))
    middle = rng.uniform(10, 1000 * case.period_s + 8)
    lines = abs(middle + rng.choice([8, 30, 200]) * rng.normal(size=rng.integers(1, 5)))
    return case, [
        Tone(k / case.period_s, amperes=10 ** rng.uniform(-2.5, 0.5), sensed=rng.choice([0, 1.01]))
        for k in lines
    ]


@pytest.mark.equivalence("Bursts under hum and ripple")
def test_any_tones_are_found_as_the_reference_finds_them():
    counts = {len(on_both_engines(*any_tones(seed), seed)[0].tones) for seed in range(110, 230)}
    assert counts == {0, 1, 2, 3}


@pytest.mark.equivalence("Bursts under hum and ripple")
@pytest.mark.parametrize(
    ("lines", "named"),
    [
        (range(100, 203), True),
        (range(100, 202), False),
        (range(203, 400), True),
        (range(204, 400), False),
    ],
    ids=str,
)
def test_a_tone_is_named_up_to_a_line_beyond_the_range(lines, named):
    case = replace(QUICK, prime=101, samples_per_chip=4)
    tone = Tone(202.5 / case.period_s, amperes=2)
    bands, _ = on_both_engines(case, [tone], 0, lines, mains_off_hz=0)
    assert len(bands.tones) == named


@pytest.mark.equivalence("Bursts under hum and ripple")
def test_a_strong_tone_beyond_the_range_does_not_hide_a_faint_one_in_it():
    case = replace(QUICK, prime=401, samples_per_chip=4)
    tones = [Tone(k / case.period_s, amperes=a) for k, a in [(200.5, 0.1), (1010.5, 2)]]
    bands, _ = on_both_engines(case, tones, 0, range(100, 1000), mains_off_hz=0)
    assert [tone.line for tone in bands.tones] == pytest.approx([200.5], abs=0.05)


@pytest.mark.parametrize("offset", [-0.008, 0.008])
def test_a_tone_next_to_a_line_stays_on_its_own_side(offset):
    """The fit keeps a 64th of a line away, where its shapes are still distinct."""
    case = replace(QUICK, prime=101)
    tone = Tone((203 + offset) / case.period_s, amperes=2, drift_hz=0)
    record = disturbed(case, [tone], 0, NOISE_V, mains_off_hz=0)
    settings = "dst", 101, case.samples_per_chip, 1, "auto", range(10_000)
    (found,) = core.estimate(record.voltage_v, record.current_a, *settings).tones
    assert found.line == 203 + np.sign(offset) / 64


@pytest.mark.parametrize(
    "burst", [Burst(), Burst(prime=101, chip_rate_hz=200)], ids=["usual", "slow"]
)
def test_a_board_names_its_tones(burst):
    simulation = Simulation(sensor="own", converter="ideal", hum=[(5e-3, 50)], ripple=[(2, 100.1)])
    cell = simulation.plant().cell
    spectrum = on_a_board(simulation, burst)
    assert noted(spectrum) == pytest.approx([50, 100.1], abs=0.02)
    peaks = [5e-3, 2 * abs(cell.impedance(np.array([100.1]))[0])]
    assert noted(spectrum, "tones_peak_v") == pytest.approx(peaks, rel=0.05)
    error = abs(spectrum.impedance_ohm / cell.impedance(spectrum.frequency_hz) - 1)
    assert error[spectrum.frequency_hz > 1].max() < 0.006


def test_the_pack_board_gives_the_size_of_a_tone_before_its_amplifier():
    simulation = Simulation(board="pack", cell="lfp280", hum=[(2e-4, 50)])
    spectrum = on_a_board(simulation, Burst(amplitude_a=3))
    assert noted(spectrum) == pytest.approx([50], abs=0.02)
    assert noted(spectrum, "tones_peak_v") == pytest.approx([2e-4], rel=0.06)


def test_a_range_in_the_wrong_order_is_refused():
    burst = ffi.new("zb_burst *")
    config = ffi.new("zb_burst_config *", {"prime": 101, "samples_per_chip": 2, "periods": 1})
    assert lib.zb_burst_init(burst, config) == lib.ZB_OK
    assert lib.zb_burst_seek_tones(burst, 300, 200) == lib.ZB_ERR_ARGUMENT
    assert lib.zb_burst_finish(burst, ffi.new("zb_spectrum *")) == lib.ZB_ERR_ARGUMENT
    assert lib.zb_burst_tones(burst, ffi.new("zb_tone[]", lib.ZB_TONES_MAX)) == 0
