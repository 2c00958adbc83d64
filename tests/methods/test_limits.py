"""Each method at the very edge of one of its rules, and the words for what lies beyond it."""

import numpy as np
import pytest

from tests.methods.records import CELL, levels, sweep_current
from zburst import (
    Record,
    Spectrum,
    ZburstError,
    design_burst,
    estimate_pulses,
    estimate_sweep,
    estimate_ternary,
)
from zburst.methods import sweep
from zburst.methods.calibration import Leads, find_calibration, find_leads
from zburst.methods.interference import doubting_outliers
from zburst.methods.passive_band import Band
from zburst.methods.points import Point
from zburst.methods.pulse_finder import find_pulses
from zburst.methods.quality import Quality, assess
from zburst.methods.sampling import are_twins

HZ = np.logspace(0, 3, 10)
PULSE = CELL.record(levels(0.01, (0, 1), (-1, 1), (0, 5)), 0.01)
SWEEP = CELL.record(sweep_current("sine", [(20, 12), (10, 4), (5, 4)], 1e-3), 1e-3)
TWO_STRETCHES = np.r_[np.arange(50), 5e4 + np.arange(50)] / 3000


def spectrum(ohms, hz=HZ, sigma=1e-5):
    return Spectrum(hz, ohms + 0j * hz, np.full(len(hz), sigma))


REFUSALS = {
    "sundaresan or li": lambda: estimate_pulses(PULSE, processing="best"),
    "0 to 1 sampling": lambda: estimate_pulses(PULSE, step_lead=1.01),
    "core or numpy": lambda: estimate_sweep(SWEEP, engine="best"),
    "square or sine": lambda: estimate_sweep(SWEEP, waveform="saw"),
    "mostly gaps": lambda: estimate_ternary(Record(TWO_STRETCHES, np.ones(100), np.ones(100))),
    "lowest first": lambda: design_burst(10, 10),
    "at most": lambda: design_burst(10, 5000),
    "plain resistor": lambda: find_calibration(
        spectrum(0), spectrum(0.1 + 0.002 * np.resize([1, -1], 10)), 0.1
    ),
    "cell 3 reads 6 milliohm": lambda: find_leads(spectrum(4e-3), Leads(3, 2e-3, 0)),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_what_cannot_be_right_is_refused(words):
    with pytest.raises(ZburstError, match=words):
        REFUSALS[words]()


def test_a_short_adds_what_is_left_of_its_leads_to_those_applied():
    found = find_leads(spectrum(1e-4 + 2j * np.pi * HZ * 5e-9), Leads(3, 2e-4, 3e-8))
    assert (found.resistance_ohm, 1e9 * found.inductance_h) == pytest.approx((3e-4, 35))


def test_twin_rows_are_close_against_the_intervals_on_both_sides():
    time = np.array([0, 0.01, 1, 2, 2.01, 3, 3.01, 3.02, 4, 5, 5.01])
    assert np.flatnonzero(are_twins(time, np.arange(10))).tolist() == [0, 3, 9]


@pytest.mark.parametrize(("rest", "starts"), [(12, [50]), (13, [50, 65])])
def test_a_crest_within_twelve_samples_of_a_pulse_is_its_ringing(rest, starts):
    current = levels(1, (0, 50), (0.5, 2), (0, rest), (-1, 30), (0, 90))
    assert [pulse.start_s for pulse in find_pulses(CELL.record(current, 1))] == starts


def test_a_step_on_either_limit_of_the_band_is_within_it():
    found = estimate_sweep(SWEEP, waveform="sine", min_frequency_hz=10.1, max_frequency_hz=19.8)
    assert found.frequency_hz == pytest.approx([10, 20], rel=0.005)


def test_a_long_step_is_folded_a_part_at_a_time(monkeypatch):
    record = CELL.record(sweep_current("sine", [(20, 12)], 5e-4), 5e-4, noise=(0, 1e-3))
    at_once = estimate_sweep(record, waveform="sine").impedance_ohm
    monkeypatch.setattr(sweep, "POINTS_AT_ONCE", 2 * sweep.core.POINTS_MAX)
    assert estimate_sweep(record, waveform="sine").impedance_ohm == pytest.approx(at_once, 1e-6)


def test_a_tone_leaks_alike_to_both_sides_and_counts_on_the_bands_top_line():
    wave = np.sin(2 * np.pi * 50 * np.arange(8000) / 1000)
    band = Band(np.array([wave, 0.03 * wave]), 1000, 10, 0.5)  # whose lines are 0.25 Hz apart
    below, above = (band._leakage(slice(line, line + 1)) for line in (180, 220))
    assert below == pytest.approx(above, rel=1e-3)
    (harmonic,) = band.harmonics(50, 1e-12)
    assert harmonic.point[:2] == pytest.approx((50, 0.03), rel=1e-3)


def test_a_spike_on_the_last_point_is_at_least_noticed():
    hz = np.array([30, 50, 60, 100, 150, 300.0])
    z = CELL.impedance(hz) * [1, 1, 1, 1, 1, 1 + 0.5j]
    points, warnings = doubting_outliers(list(map(Point, hz, z, 3e-4 * abs(z))))
    assert len(points) == 6 and "has a spike" in warnings[0]


@pytest.mark.parametrize(
    ("burst", "quality", "tones", "words"),
    [
        (spectrum(0.02, HZ[:1], 4e-4), Quality(0, 0, 0, 0), {}, "leaves 1 of the bands up to 1 Hz"),
        (spectrum(0.02, 4 * HZ), Quality(0.05, 0.05, 0, 0), {}, "too short to tell mains hum"),
        (spectrum(np.where(HZ > 900, 2e-4, 0.02)), Quality(0, 0, 0, 0), {50: 0.01}, "more tones"),
    ],
)
def test_a_doubtful_burst_is_told_its_cause(burst, quality, tones, words):
    (warning,) = assess(burst, quality, 1.0, tones).warnings
    assert words in warning
