"""What every board must do with a dummy cell, emulated or not."""

import numpy as np
import pytest

from zburst import Burst, ZburstError


@pytest.fixture
def expect_dummy(dummy, pytestconfig):
    def check(spectrum):
        expected = dummy.impedance(spectrum.frequency_hz)
        allowed = np.abs(expected) * pytestconfig.getoption("tolerance") / 100
        allowed[0] += 3 * spectrum.sigma_ohm[0]  # The lowest line is hard to tell from drift.
        np.testing.assert_array_less(np.abs(spectrum.impedance_ohm - expected), allowed)

    return check


def test_says_what_it_is(board, pytestconfig):
    assert board.info.baud == pytestconfig.getoption("baud")
    assert board.info.source in ("measured", "emulated")


def test_at_rest_it_reads_the_supply_and_no_current(board):
    status = board.status()
    assert 2.5 < status.voltage_v < 4.3
    assert abs(status.current_a) < 0.05


@pytest.mark.parametrize(
    "burst",
    [
        Burst(),
        Burst(prime=401, chip_rate_hz=3000),
        Burst(prime=23, chip_rate_hz=300),
        Burst(sequence="qrt", prime=211, periods=3, drift="none"),
    ],
    ids=["the paper's", "fast", "slow", "steady-state QRT"],
)
def test_a_burst_gives_the_dummy_cell(board, burst, expect_dummy):
    spectrum = board.measure(burst)
    assert spectrum.frequency_hz[-1] > burst.chip_rate_hz / 2
    expect_dummy(spectrum)


def test_one_burst_leaves_nothing_behind_for_the_next(board, expect_dummy):
    for amplitude_a in (1.0, 0.5, 1.0):
        spectrum = board.measure(Burst(prime=53, amplitude_a=amplitude_a))
        expect_dummy(spectrum)


def test_every_streamed_sample_arrives_and_shows_the_sequence_on_time(board):
    prime = 251  # A second of samples: several times round the board's buffers.
    _, record = board.measure_with_samples(Burst(prime=prime))
    n = np.arange(6 * prime)
    legendre = np.array([(pow(int(k), prime // 2, prime) + 1) % prime - 1 for k in n])
    chips = np.repeat(legendre * np.array([0, -1, -1, 0, 1, 1])[n % 6], 2)
    assert len(record.current_a) == len(chips)
    match = np.fft.irfft(np.fft.rfft(record.current_a) * np.fft.rfft(chips).conj()) / (
        chips @ chips
    )
    assert np.argmax(match) == 0
    assert np.max(match) == pytest.approx(1.0, abs=0.3)


def test_refuses_a_bad_burst_and_carries_on(board, expect_dummy):
    with pytest.raises(ZburstError, match="prime"):
        board.measure(Burst(prime=100))
    spectrum = board.measure(Burst(prime=101))
    expect_dummy(spectrum)
