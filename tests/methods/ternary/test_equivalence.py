"""The C core against the NumPy reference, on identical samples."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.benchmarks.burst import run_core
from tests.equivalence import relative, within
from tests.methods.ternary.agreement import assert_bands_agree
from tests.simulators.bursts import AMPERE_STEP, CASES, PAPER_CELL, VOLT_STEP, Case, constant
from zburst.core import burst as core
from zburst.reference import burst as reference
from zburst.reference.sequences import line_signs

PRIMES = [n for n in range(7, 1668) if all(n % d for d in range(2, n))]
kinds = st.sampled_from(["dst", "qrt"])
drifts = st.sampled_from(["auto", "paper", "none"])


def run(engine, case, voltage, current, drift):
    return engine.estimate(
        voltage, current, case.kind, case.prime, case.samples_per_chip, case.periods, drift
    )


def assert_equivalent(bands, expected, drift):
    within(
        f"impedance, with ZB_DRIFT_{drift.upper()}",
        relative(bands.impedance, expected.impedance),
        2e-4,
        "ppm",
    )
    assert_bands_agree(bands, expected, sigma_rtol=0.1)


@pytest.mark.equivalence("Bursts")
@pytest.mark.parametrize("name", CASES)
def test_full_size_bursts_agree_in_every_band(name):
    case = CASES[name]
    codes = case.codes(1)
    for drift in ("auto", "paper", "none"):
        bands = run_core(case, codes, drift)
        expected = run(reference, case, codes[0] * VOLT_STEP, codes[1] * AMPERE_STEP, drift)
        assert_equivalent(bands, expected, drift)
        sigma_errors = abs(relative(bands.sigma, expected.sigma))
        within("default burst: sigma, worst band", sigma_errors, 0.01, "%")
        within("default burst: sigma, median band", np.median(sigma_errors), 1e-3, "%")
        ours, theirs = (np.add(astuple(each.quality), 0.01) for each in (bands, expected))
        within("default burst: distortion and noise", relative(ours, theirs), 0.01, "%")


@pytest.mark.equivalence("Bursts")
@given(
    kinds,
    st.sampled_from(PRIMES),
    drifts,
    st.floats(0.5, 3),
    st.floats(-3, 3),
    st.sampled_from([100, 200]),
    st.integers(1, 3),
)
def test_codes_agree_for_any_prime_amplitude_and_offset(
    kind, prime, drift, amplitude, load, per_chip, periods
):
    short = {"samples_per_chip": per_chip, "periods": periods} if prime < 400 else {}
    case = Case(PAPER_CELL, constant(load), (load, 10.0), amplitude, kind, prime, **short)
    codes = case.codes(prime)
    expected = run(reference, case, codes[0] * VOLT_STEP, codes[1] * AMPERE_STEP, drift)
    assert_equivalent(run_core(case, codes, drift), expected, drift)


@pytest.mark.equivalence("Bursts")
@given(
    kinds,
    st.sampled_from(PRIMES),
    drifts,
    st.floats(-3, 0),
    st.floats(-100, 100),
    st.sampled_from([2, 4, 12, 40]),
)
def test_pairs_agree_from_a_milliohm_to_an_ohm(kind, prime, drift, log_ohms, offset, per_chip):
    factor = 10**log_ohms / 20e-3
    case = Case(PAPER_CELL.scaled(factor), kind=kind, prime=prime, samples_per_chip=per_chip)
    _, current, voltage = case.samples(prime, noise_v=1e-4 * factor)
    bands, expected = (run(e, case, voltage + offset, current, drift) for e in (core, reference))
    assert_equivalent(bands, expected, drift)


@pytest.mark.equivalence("Bursts")
@pytest.mark.parametrize("kind", ["dst", "qrt"])
@pytest.mark.parametrize("drift", ["auto", "paper", "none"])
def test_short_sequences_agree(kind, drift):
    """These have as few as two bands, and from none to a few above the low lines."""
    for prime in PRIMES[:8] + PRIMES[35:40]:
        case = Case(PAPER_CELL, constant(2.0), (2.0, 1.0), 1.0, kind, prime, samples_per_chip=2)
        _, current, voltage = case.samples(prime, noise_v=2e-5)
        both = (run(e, case, voltage, current, drift) for e in (core, reference))
        assert_equivalent(*both, drift)


@pytest.mark.equivalence("Bursts")
@pytest.mark.parametrize("prime", [307, 347, 349, 401, 839])
def test_the_shortest_side_streams_agree(prime):
    """Their aliases, if left in, are twice the limit near line 100."""
    case = Case(PAPER_CELL, constant(2.0), (2.0, 1.0), 1.0, "dst", prime, samples_per_chip=4)
    _, current, voltage = case.samples(prime, noise_v=1e-4)
    for drift in ("auto", "none"):
        both = (run(e, case, voltage, current, drift) for e in (core, reference))
        assert_equivalent(*both, drift)


@pytest.mark.equivalence("Bursts")
@pytest.mark.parametrize("prime", [31, 211, 1667])
def test_a_qrt_that_starts_an_offset_agrees(prime):
    """The board asks for the regression then. The reference uses it if told its own current."""
    case = Case(PAPER_CELL, constant(2.0), (2.0, 1.0), 1.0, "qrt", prime, samples_per_chip=4)
    _, current, voltage = case.samples(prime, noise_v=1e-4)
    count = len(line_signs("qrt", prime))
    both = np.array([reference.lines_of(signal, 1, count) for signal in (voltage, current)])
    expected = reference.estimate_lines(both, "qrt", prime, 4, 1, "auto", range(0), own=both[1])
    assert_equivalent(run(core, case, voltage, current, "fit"), expected, "fit")


@given(kinds, st.sampled_from(PRIMES[:12]), st.integers(7, 3000), st.integers(1, 2), st.booleans())
def test_the_block_size_changes_no_bit(kind, prime, block, periods, slow):
    case = Case(PAPER_CELL, kind=kind, prime=prime, periods=periods)
    case = replace(case, samples_per_chip=300 if slow else 100)
    codes = case.codes(0)
    whole, cut = run_core(case, codes), run_core(case, codes, block=block)
    assert np.array_equal(whole.impedance, cut.impedance)
    assert np.array_equal(whole.sigma, cut.sigma)


@pytest.mark.parametrize(("ohms", "amperes"), [(1e-3, 8.18), (1.0, 2.55), (0.3125, 8.188)])
def test_a_resistor_at_full_scale_comes_back(ohms, amperes):
    """The last case swings both channels from code 1 to code 4094."""
    case = Case(PAPER_CELL)
    dither = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 1_000_200))
    current = case.excitation() * amperes
    codes = [
        np.clip(np.rint(2047.5 + signal + noise), 1, 4094).astype(np.uint32)
        for signal, noise in zip(
            (current * ohms / VOLT_STEP, current / AMPERE_STEP), dither, strict=True
        )
    ]
    bands = run_core(case, codes)
    np.testing.assert_allclose(bands.impedance[1:], ohms, rtol=0.015 if ohms == 1e-3 else 2e-4)
    assert np.mean(abs(bands.impedance - ohms) < 2 * bands.sigma) >= 0.9
