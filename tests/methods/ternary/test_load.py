"""A burst with a pack's current sensor, against closed forms and the NumPy reference."""

import numpy as np
import pytest
from zburst.core._native import ffi, lib

from tests.benchmarks.pack_sensor import run_core, tone_lines
from tests.methods.ternary.agreement import assert_bands_agree, assert_reports_agree
from tests.simulators.bursts import constant, lines_between
from tests.simulators.pack_sensor import (
    OWN_STEP,
    RATE,
    SENSOR_STEP,
    PackCase,
    cell_of,
    driving,
    step,
)
from zburst.core.burst import PRIMES, Burst
from zburst.errors import ZburstError
from zburst.methods.ternary.quality import assess
from zburst.reference import load as reference
from zburst.spectrum import Spectrum

SMALL, LARGE = cell_of(0.25e-3), cell_of(30e-3)
SHORT_SEQUENCES = [("dst", p) for p in PRIMES if p < 70] + [("qrt", p) for p in PRIMES if p < 410]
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
    assert_reports_agree(outcome.report, report)
    # A group at the threshold of the noise may fall on either side of it.
    assert_bands_agree(outcome.bands, bands, most_sigmas=1)
    return outcome, codes


def assert_learned(case, report):
    assert report.mattered
    assert not report.disagreed
    assert report.gain_sigma < 0.01
    assert abs(report.gain - case.gain) < 4 * np.hypot(report.gain_sigma, SLOPE_ERROR)
    assert abs(report.delay - (case.delay_s + case.lag_s) * RATE) < 4 * report.delay_sigma + 0.5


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


@pytest.mark.slow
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


@pytest.mark.equivalence("Bursts under a pack's load, with its sensor")
@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (1, {"lag_s": 500e-6}),
        (3, {"lag_s": 1e-3, "gain": -0.9}),
        (1, {"lag_s": 300e-6, "delay_s": 100e-6}),
        (1, {"lag_s": 1e-3, "kind": "qrt", "prime": 1667, "load": step(0.5, 50, -50)}),
        (0, {"lag_s": 1e-3}),
    ],
)
def test_a_sensors_lag_is_learned_apart_from_its_delay(seed, changes):
    case = driving(seed, **{"prime": 401, **changes})
    outcome, _ = measure(case, seed)
    assert_learned(case, outcome.report)
    shape = (case.lag_s / (case.lag_s + case.delay_s)) ** 2
    assert abs(outcome.report.shape - shape) < 4 * outcome.report.shape_sigma < 0.5
    assert np.all(outcome.score.error < np.maximum(5 * outcome.score.sigma, 1))
    assert np.median(outcome.score.error) < 0.5


@pytest.mark.parametrize("at", [0.005, 0.99, 0.995])
def test_a_jump_near_either_end_teaches_no_wrong_gain(at):
    case = PackCase(SMALL, 3.0, step(at, 50, -50), kind="qrt", lag_s=1e-3)
    report = run_core(case, case.codes(1)).report
    assert abs(report.gain - case.gain) < 4 * np.hypot(report.gain_sigma, SLOPE_ERROR)


@pytest.mark.parametrize("changes", [{"lag_s": 400e-6}, {"delay_s": 400e-6}], ids=str)
def test_one_tone_cannot_tell_a_lag_from_a_gain_and_the_sigmas_say_so(changes):
    case = PackCase(SMALL, 3.0, ripple=(10.0, 200.0), prime=401, **changes)
    report = measure(case)[0].report
    assert not report.disagreed
    assert abs(report.gain - case.gain) < 4 * report.gain_sigma < 0.5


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


@pytest.mark.equivalence("Bursts under a pack's load, with its sensor")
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


def any_sensor(seed):
    """A short burst under a load of any size, with a sensor whose gain may be past belief."""
    rng = np.random.default_rng([seed, 4])
    kind, prime = SHORT_SEQUENCES[seed % len(SHORT_SEQUENCES)]
    return driving(
        seed,
        peak=10 ** rng.uniform(-1, 1.7),
        kind=kind,
        prime=prime,
        ripple=(rng.choice([0, 0.1, 1, 10]), rng.uniform(40, 1000)),
        gain=rng.choice([-1, 1]) * 2 ** rng.normal(0, 0.5),
        delay_s=rng.uniform(0, 200e-6),
    )


@pytest.mark.equivalence("Bursts under a pack's load, with its sensor")
def test_any_sensor_gets_the_references_verdict():
    """About one seed in 200 is so near a threshold that rounding decides. These have none."""
    outcomes = [measure(any_sensor(seed), seed)[0] for seed in range(len(SHORT_SEQUENCES))]
    verdicts = {(o.report.mattered, o.report.disagreed, o.report.gain_sigma < 1) for o in outcomes}
    assert len(verdicts) >= 4  # learned, used unconfirmed, denied and not needed
    trusted = [o.within_two_sigmas for o in outcomes if not o.report.disagreed]
    assert np.mean(np.concatenate(trusted)) >= 0.9


@pytest.mark.equivalence("Bursts under a pack's load, with its sensor")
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
        (1.0, {"sensed": np.add, "ripple": (1.0, 582.0), "kind": "qrt", "prime": 17, "gain": 2.2}),
    ],
    ids=[
        "dead",
        "half the range",
        "wrong wire",
        "wrong wire, at rest",
        "cell's wire",
        "short",
        "short, with ripple",
    ],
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


def start(burst, load, prime, taps=(ffi.NULL, ffi.NULL)):
    config = {"prime": prime, "input": lib.ZB_INPUT_CODES, "samples_per_chip": 100, "periods": 1}
    assert not lib.zb_burst_init(burst, ffi.new("zb_burst_config *", {**config, "tap": taps[0]}))
    assert not lib.zb_burst_add_load(
        burst, load, ffi.new("zb_load_config *", [(57, 0, 0), taps[1]])
    )


def push(burst, load, codes, sensor):
    assert not lib.zb_burst_push_codes(burst, ffi.from_buffer("zb_codes[]", codes), len(codes))
    assert not lib.zb_load_push_codes(load, ffi.from_buffer("zb_codes[]", sensor), len(sensor))


def test_the_two_decimators_never_work_through_a_batch_in_the_same_interrupt():
    burst, load, calls = ffi.new("zb_burst *"), ffi.new("zb_load *"), []
    tap = ffi.callback("zb_sink", lambda *_: calls.append(block))
    start(burst, load, 53, (tap, tap))
    for block in range(6 * 53):  # noqa: B007
        push(burst, load, np.full(100, 0x0800_0800, np.uint32), np.full(100, 0x800, np.uint32))
    batch = lib.ZB_DECIMATOR_BATCH * lib.ZB_FRONT_RATIO // lib.ZB_FRONT_BLOCK  # in blocks
    assert len(calls) > 10
    assert min(np.diff(calls)) > batch / 4
    assert set(np.diff(calls[::2])) == set(np.diff(calls[1::2])) == {batch}


@pytest.mark.parametrize("prime", [13, 67])
def test_what_the_memory_held_before_changes_no_bit(prime):
    """The firmware runs every burst in the same memory, and a caller's may be anything."""
    voltage, own, sensor, _ = driving(1, peak=30.0, prime=prime).codes(0)
    results = []
    for fill in (bytes, np.random.default_rng(0).bytes, lambda count: b"\xff" * count):
        parts = [ffi.new(f"zb_{name} *") for name in ("burst", "load", "spectrum")]
        for memory in map(ffi.buffer, parts):
            memory[:] = fill(len(memory))
        burst, load, spectrum = parts
        start(burst, load, prime)
        lib.zb_burst_seek_tones(burst, 16, 1000)
        push(burst, load, voltage | own << 16, sensor)
        assert lib.zb_burst_finish(burst, spectrum) == lib.ZB_OK
        results.append(bytes(ffi.buffer(spectrum)))
    assert results[0] == results[1] == results[2]
