import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from zburst.core._native import ffi, lib

from tests.equivalence import relative, within
from tests.simulators.records import CELL, errors, honesty, levels, sweep_current
from zburst import Record, ZburstError, estimate_sweep
from zburst.core.burst import to_complex
from zburst.reference import harmonics as reference

INTERVAL = 1e-4
STEPS = [(97, 20), (31.4, 10), (9, 4), (8, 3), (2.2, 2), (0.7, 2.5)]


def sweep(waveform, steps=STEPS, rest=0.0, **options):
    """Begun just as a charge begins, whose current then sags."""
    current = sweep_current(waveform, steps, INTERVAL, rest)
    return CELL.record(current + np.linspace(2.5, 2.0, len(current)), INTERVAL, **options)


@pytest.mark.parametrize("rest", [0, 0.25])
@pytest.mark.parametrize(("waveform", "orders"), [("square", [1, 3, 5]), ("sine", [1])])
def test_the_steps_are_found_under_drift(waveform, orders, rest):
    spectrum = estimate_sweep(sweep(waveform, rest=rest, noise=(2e-3, 2e-4)), waveform=waveform)
    expected = sorted(order * hz for hz, _ in STEPS for order in orders)
    assert spectrum.frequency_hz == pytest.approx(expected, rel=0.005)
    assert errors(spectrum, CELL).max() < 0.005


@pytest.mark.parametrize("waveform", ["square", "sine"])
def test_the_uncertainties_are_honest(waveform):
    records = [sweep(waveform, noise=(0.01, 2e-3), seed=seed) for seed in range(8)]
    covered, ratio = honesty([estimate_sweep(r, waveform=waveform) for r in records], CELL)
    assert covered > 0.9 and ratio < 3


@pytest.mark.equivalence("Harmonics of a sweep")
def test_the_engines_agree():
    record = sweep("square", noise=(2e-3, 2e-4))
    core, numpy = (estimate_sweep(record, engine=engine) for engine in ("core", "numpy"))
    assert len(core) == len(numpy)
    within("impedance", relative(core.impedance_ohm, numpy.impedance_ohm), 2e-5, "ppm")
    within("sigma", relative(core.sigma_ohm, numpy.sigma_ohm), 0.01, "%")


def test_only_harmonics_that_are_there_and_well_sampled_are_reported():
    steps = [(310, 40), (20, 5)]
    square, sine = (estimate_sweep(sweep(waveform, steps)) for waveform in ("square", "sine"))
    assert square.frequency_hz == pytest.approx([20, 60, 100, 310, 930], rel=0.005)
    assert sine.frequency_hz == pytest.approx([20, 310], rel=0.005)


def test_a_brief_step_is_found_in_a_long_rest():
    current = np.r_[np.zeros(1_000_000), sweep_current("square", [(100, 4)], INTERVAL)]
    spectrum = estimate_sweep(CELL.record(current, INTERVAL, noise=(2e-3, 1e-4)))
    assert spectrum.frequency_hz == pytest.approx([100, 300, 500], rel=0.005)


def test_a_record_without_steps_is_refused():
    random, time = np.random.default_rng(0), np.arange(5000) * INTERVAL
    for current in (np.zeros(5000), levels(INTERVAL, (0, 0.1), (1, 0.1), (0, 0.3))):
        with pytest.raises(ZburstError, match="no square wave"):
            estimate_sweep(CELL.record(current, INTERVAL))
    with pytest.raises(ZburstError):
        estimate_sweep(Record(time, random.normal(size=5000), random.normal(size=5000)))


def start_core(points, block, folds):
    harmonics = ffi.new("zb_harmonics *")
    config = ffi.new("zb_harmonics_config *", [points, block, folds])
    return harmonics, lib.zb_harmonics_init(harmonics, config)


@pytest.mark.equivalence("Harmonics of a sweep")
@given(
    points=st.integers(10, 120).map(lambda half: 2 * half),
    block=st.integers(1, 70),
    folds=st.integers(1, 5),
    swing=st.sampled_from([30, 2000]),
    chunk=st.integers(50, 3000),
)
def test_the_core_averages_and_folds_codes_as_numpy_does(points, block, folds, swing, chunk):
    n = np.arange(2 * folds * points * block)
    wave = np.where(n % (points * block) < points * block / 2, 1, -1)
    noise = np.random.default_rng(0).integers(-3, 4, len(n))
    current, voltage = 2048 + 2047 * wave, 2048 + swing * np.roll(wave, block) + 40 * n // len(n)
    codes = (voltage + noise | current << 16).astype(np.uint32)
    harmonics, _ = start_core(points, block, folds)
    for part in np.split(codes, range(chunk, len(codes), chunk)):
        assert not lib.zb_harmonics_push_codes(
            harmonics, ffi.from_buffer("zb_codes[]", part), len(part)
        )
    lines, result = ffi.new("zb_harmonic_lines *"), ffi.new("zb_harmonic[3]")
    assert lib.zb_harmonics_advance(harmonics, chunk % 100) == lib.ZB_OK
    assert lib.zb_harmonics_finish(harmonics, lines) == lib.ZB_OK
    assert lib.zb_harmonics_divide(lines, result) == lib.ZB_OK
    folded = (x.reshape(folds, -1, block).mean(axis=(0, 2)) for x in (current, voltage + noise))
    expected, _ = reference.estimate(*folded)
    found = [to_complex(harmonic.impedance) for harmonic in result]
    within("impedance, from a converter's codes", relative(found, expected), 1e-4, "ppm")


def test_the_core_refuses_misuse():
    for config in [(19, 1, 1), (241, 1, 1), (100, 0, 1), (100, 1, 0), (100, 1024, 513)]:
        assert start_core(*config)[1] == lib.ZB_ERR_ARGUMENT
    harmonics, _ = start_core(20, 1, 1)
    codes, lines = ffi.new("zb_codes[41]"), ffi.new("zb_harmonic_lines *")
    assert lib.zb_harmonics_finish(harmonics, lines) == lib.ZB_ERR_LENGTH
    assert lib.zb_harmonics_push_codes(harmonics, codes, 41) == lib.ZB_ERR_LENGTH
    assert lib.zb_harmonics_finish(harmonics, lines) == lib.ZB_OK
    assert lib.zb_harmonics_divide(lines, ffi.new("zb_harmonic[3]")) == lib.ZB_ERR_NO_SIGNAL
