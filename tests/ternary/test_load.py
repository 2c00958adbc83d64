"""A burst with a pack's current sensor, against closed forms and the NumPy reference."""

from dataclasses import astuple

import numpy as np
import pytest
from zburst.core._native import ffi, lib

from tests.ternary.load_accuracy import run_core, tone_lines
from tests.ternary.pack import OWN_STEP, RATE, SENSOR_STEP, PackCase, cell_of, driving, step
from tests.ternary.simulation import constant, lines_between
from zburst.core.burst import Burst
from zburst.errors import ZburstError
from zburst.methods.quality import assess
from zburst.reference import load as reference
from zburst.spectrum import Spectrum

SMALL, LARGE = cell_of(0.25e-3), cell_of(30e-3)
SLOPE_ERROR = 1.5e-3  # of two converters together, which the learned gain includes


def warnings_of(case, bands):
    spectrum = Spectrum(bands.line / case.period_s, bands.impedance, bands.sigma)
    return assess(spectrum, bands.quality, case.amplitude).warnings


def measure(case, seed=0, drift="auto"):
    """Runs the core, and checks that the reference makes the same of the same codes."""
    voltage, own, sensor, volts = codes = case.codes(seed)
    outcome = run_core(case, codes, drift)
    settings = (case.kind, case.prime, case.samples_per_chip, case.periods, drift, tone_lines(case))
    signals = (voltage * volts, own * OWN_STEP, sensor * SENSOR_STEP)
    bands, report = reference.estimate(*signals, SENSOR_STEP, *settings)
    ours = outcome.report
    assert (ours.mattered, ours.disagreed) == (report.mattered, report.disagreed)
    assert ours.gain == pytest.approx(report.gain, abs=report.gain_sigma / 4)
    assert ours.delay == pytest.approx(report.delay, abs=report.delay_sigma / 4)
    assert ours.gain_sigma == pytest.approx(report.gain_sigma, rel=0.1)
    assert ours.delay_sigma == pytest.approx(report.delay_sigma, rel=0.1)
    # A group at the threshold of the noise may fall on either side of it.
    apart = abs(outcome.bands.impedance - bands.impedance) / bands.sigma
    assert np.median(apart) < 0.1
    assert apart.max() < 1
    np.testing.assert_allclose(outcome.bands.sigma, bands.sigma, rtol=0.15)
    np.testing.assert_allclose(astuple(outcome.bands.quality), astuple(bands.quality), 0.1, 1e-3)
    return outcome, codes


def assert_learned(case, report):
    assert report.mattered
    assert not report.disagreed
    assert report.gain_sigma < 0.01
    assert abs(report.gain - case.gain) < 4 * np.hypot(report.gain_sigma, SLOPE_ERROR)
    assert abs(report.delay - case.delay_s * RATE) < 4 * report.delay_sigma + 0.5


def assert_left_out(case, outcome, codes):
    without = run_core(case, codes, with_sensor=False).bands
    assert not outcome.report.mattered
    assert np.array_equal(outcome.bands.impedance, without.impedance)
    assert np.array_equal(outcome.bands.sigma, without.sigma)
    assert outcome.bands.quality == without.quality


@pytest.mark.parametrize(
    ("case", "rms"),
    [
        (PackCase(cell_of(0.2e-3), 1.0), 0.4),
        (PackCase(LARGE, 1.0, constant(20.0)), 0.2),
        (PackCase(LARGE, 1.0, lambda x: np.exp(-2 * x)), 0.2),
        (PackCase(SMALL, 3.0, lines_between([-100, 100])), 0.5),
    ],
    ids=["quiet", "steady", "tapering", "ramp"],
)
def test_the_sensors_noise_stays_out_when_the_load_is_smooth(case, rms):
    outcome, codes = measure(case)
    assert_left_out(case, outcome, codes)
    assert not outcome.report.disagreed
    assert outcome.score.rms < rms


def test_loads_of_100_amperes_are_measured_through():
    cases = {
        0: driving(0),
        3: driving(3),
        2: driving(2, ripple=(0.0, 0.0), gain=1.2),
        4: driving(4, ripple=(0.0, 0.0), gain=-0.8),
        1: driving(1, gain=-1.2, delay_s=200e-6),
        6: driving(6, ripple=(10.0, 510.0), gain=0.8, delay_s=200e-6),
    }
    outcomes = [measure(case, seed)[0] for seed, case in cases.items()]
    for case, outcome in zip(cases.values(), outcomes, strict=True):
        assert_learned(case, outcome.report)
        assert outcome.score.rms < 0.5
        assert outcome.score.worst < 1.5
        assert np.median(outcome.score.sigma) < 4 * np.median(outcome.score.error)
        assert not warnings_of(case, outcome.bands)
    assert np.mean([outcome.within_two_sigmas for outcome in outcomes]) >= 0.9


def test_ripple_alone_brings_little_of_the_sensors_noise():
    case = PackCase(LARGE, 1.0, ripple=(10.0, 120.0))
    outcome, _ = measure(case)
    assert_learned(case, outcome.report)
    assert outcome.score.rms < 0.2
    assert not warnings_of(case, outcome.bands)


def test_a_large_ramp_does_not_spoil_a_small_step():
    ramp = lines_between([-100, 100])
    outcome, _ = measure(PackCase(SMALL, 3.0, lambda x: ramp(x) + step(0.3, 0, 1)(x)), 1)
    assert outcome.score.rms < 0.5


@pytest.mark.parametrize("amperes", [0.03, 0.3])
def test_a_load_near_the_noise_does_no_harm_and_has_honest_sigmas(amperes):
    case = PackCase(LARGE, 1.0, step(0.4, 0, amperes), prime=401, mismatch=0.0)
    outcome, codes = measure(case)
    assert outcome.report.mattered
    assert not outcome.report.disagreed
    assert outcome.score.rms < run_core(case, codes, with_sensor=False).score.rms
    assert np.mean(outcome.within_two_sigmas) >= 0.9


@pytest.mark.parametrize(
    "changes",
    [
        {"prime": 7},
        {"prime": 29, "delay_s": 200e-6},
        {"prime": 53, "samples_per_chip": 700},
        {"prime": 167, "periods": 3},
        {"prime": 53, "kind": "qrt"},
        {"prime": 1667, "kind": "qrt"},
    ],
    ids=str,
)
def test_other_sequences_and_rates_learn_the_sensor_too(changes):
    case = driving(0, peak=30.0, **changes)
    outcome, _ = measure(case)
    assert_learned(case, outcome.report)
    assert outcome.score.rms < 1.0


def test_a_sequence_too_short_to_confirm_a_reversed_sensor_says_so_in_its_sigmas():
    outcome, _ = measure(driving(0, peak=30.0, kind="qrt", prime=13, gain=-1.0))
    assert outcome.report.gain_sigma == 1
    assert np.all(outcome.score.sigma > 20)


@pytest.mark.parametrize("drift", ["paper", "none"])
def test_the_papers_methods_get_the_load_too(drift):
    case = driving(1, peak=3.0, prime=401)
    outcome, _ = measure(case, 1, drift)
    assert_learned(case, outcome.report)
    assert np.mean(outcome.within_two_sigmas) >= 0.9


def other_load(load, own):
    levels = np.random.default_rng(5).uniform(-100, 100, 15)
    return lines_between(levels)(np.linspace(0, 1, len(load)))


@pytest.mark.parametrize(
    ("peak", "changes"),
    [
        (100.0, {"gain": 0.0}),
        (100.0, {"gain": 2.0}),
        (100.0, {"sensed": other_load}),
        (0.0, {"sensed": other_load, "ripple": (0.0, 0.0)}),
        (0.0, {"sensed": np.add, "ripple": (0.0, 0.0)}),
        (0.0, {"sensed": np.add, "ripple": (0.0, 0.0), "prime": 13}),
    ],
    ids=["dead", "half the range", "wrong wire", "wrong wire, at rest", "cell's wire", "short"],
)
def test_a_sensor_that_the_voltage_denies_is_reported_and_left_out(peak, changes):
    case = driving(0, peak, **{"prime": 401, **changes})
    outcome, codes = measure(case)
    assert outcome.report.disagreed
    assert_left_out(case, outcome, codes)


def short_burst(codes=True):
    return Burst("dst", 7, 100, codes=codes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda codes: codes[:-100], "more or fewer"),
        (lambda codes: np.r_[codes, codes[:1]], "more or fewer"),
        (lambda codes: np.r_[codes[1:], 4095], "clipped"),
        (lambda codes: codes | 1 << 16, "beyond"),
    ],
)
def test_bad_codes_of_the_sensor_end_the_burst(change, message):
    voltage, own, sensor, _ = PackCase(SMALL, 3.0, prime=7).codes(0)
    burst = short_burst()
    burst.add_load(57.2)
    burst.push_codes(voltage | own << 16)
    changed = ffi.from_buffer("zb_codes[]", change(sensor).astype(np.uint32))
    lib.zb_load_push_codes(burst._load, changed, len(changed))  # The firmware ignores this status.
    with pytest.raises(ZburstError, match=message):
        burst.finish()
    with pytest.raises(ZburstError):
        burst.sensor_report()


def test_a_load_needs_a_weight_and_a_fresh_burst_of_codes():
    begun = short_burst()
    begun.push_codes(np.full(1, 0x0800_0800))
    for burst, weight in [(short_burst(), 0.0), (short_burst(codes=False), 1.0), (begun, 1.0)]:
        with pytest.raises(ZburstError, match="settings"):
            burst.add_load(weight)


def test_the_loads_tap_gets_what_the_bursts_would_whatever_the_blocks():
    voltage, own, _, _ = PackCase(SMALL, 3.0, prime=13, periods=2).codes(0)
    tapped = [], []
    taps = [
        ffi.callback("zb_sink", lambda _, pairs, n, to=to: to.extend(p.voltage for p in pairs[0:n]))
        for to in tapped
    ]
    burst, load = ffi.new("zb_burst *"), ffi.new("zb_load *")
    config = {"prime": 13, "input": lib.ZB_INPUT_CODES, "samples_per_chip": 100, "periods": 2}
    lib.zb_burst_init(burst, ffi.new("zb_burst_config *", {**config, "tap": taps[0]}))
    lib.zb_burst_add_load(burst, load, ffi.new("zb_load_config *", [(3, 0, 0), taps[1]]))
    lib.zb_burst_push_codes(burst, ffi.from_buffer("zb_codes[]", voltage | own << 16), len(own))
    for block in np.array_split(voltage, 37):
        lib.zb_load_push_codes(load, ffi.from_buffer("zb_codes[]", block), len(block))
    assert lib.zb_burst_finish(burst, ffi.new("zb_spectrum *")) == lib.ZB_OK
    assert len(tapped[0]) == 2 * 6 * 13
    assert tapped[1] == tapped[0]
