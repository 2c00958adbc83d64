"""The decimator and both routes to a DFT line, against NumPy's FFT."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from zburst.core._native import ffi, lib

from tests.equivalence import relative, within
from tests.simulators.bursts import CASES, PAPER_CELL, Case, chips
from zburst import ZburstError
from zburst.core.burst import Burst, to_complex
from zburst.reference.sequences import line_signs

FULL_SCALE = 2**23


def decimate(signal, ratio, codes, closing=lib.ZB_OK):
    """One period of a signal in -1..1, on both channels, through a circular decimator."""
    outputs = []

    @ffi.callback("zb_sink")
    def sink(_, samples, count):
        outputs.extend(samples[n].voltage for n in range(count))

    decimator = ffi.new("zb_decimator *")
    assert lib.zb_decimator_init(decimator, ratio, sink, ffi.NULL) == lib.ZB_OK
    if codes:
        words = np.rint(2048 + 2048 * signal).astype(np.uint32) * np.uint32(0x10001)
        lib.zb_decimator_push_codes(decimator, ffi.from_buffer("zb_codes[]", words), len(words))
    else:
        pairs = np.rint(FULL_SCALE * signal).astype(np.int32).repeat(2)
        lib.zb_decimator_push(decimator, ffi.from_buffer("zb_pair[]", pairs), len(signal))
    assert lib.zb_decimator_close(decimator) == closing
    return np.roll(outputs, lib.ZB_DECIMATOR_START) / FULL_SCALE


@pytest.mark.equivalence("Filters and transforms")
@pytest.mark.parametrize(("ratio", "codes"), [(1, True), (3, True), (1, False), (256, False)])
def test_the_decimator_has_its_stated_gain_delay_and_rejection(ratio, codes):
    step, centre = (50 * ratio, 12) if codes else (2 * ratio, 1)
    n = np.arange(60 * step)
    steady = decimate(np.full(len(n), 0.75), ratio, codes)
    within("decimator: a steady level", steady - 0.75, 5e-6, "ppm of full scale")
    slow = 0.9 * np.sin(2 * np.pi * n / len(n))
    apart = decimate(slow, ratio, codes) - slow[centre::step]
    within("decimator: a slow sine", apart, 7e-4, "ppm of full scale")
    for multiple in range(1, min(step // 2, 8) + 1):
        for line in (-20, -14, -5, 9, 20):
            tone = 0.99 * np.cos(2 * np.pi * (60 * multiple + line) * n / len(n))
            alias = 2 * abs(np.fft.rfft(decimate(tone, ratio, codes), norm="forward")[abs(line)])
            within("decimator: an alias", alias, 10 ** (-55 / 20), "% of full scale")


@pytest.mark.parametrize(
    ("codes", "ratio", "whole", "extra"),
    [
        (True, 1, 700, 1),
        (True, 3, 2100, 100),
        (False, 3, 78, 1),
        (False, 3, 78, 3),
        (False, 1, 26, -2),
    ],
    ids=["part of a block", "part of an output", "a third", "half an output", "twelve outputs"],
)
def test_the_decimator_closes_only_on_thirteen_or_more_whole_outputs(codes, ratio, whole, extra):
    assert len(decimate(np.zeros(whole), ratio, codes)) == whole // (ratio * (50 if codes else 2))
    decimate(np.zeros(whole + extra), ratio, codes, closing=lib.ZB_ERR_LENGTH)


@pytest.mark.equivalence("Filters and transforms")
def test_the_fft_route_gives_all_2222_lines():
    voltage, current = CASES["E"].codes(0)
    burst = Burst("dst", 1667, 100, codes=True)
    burst.push_codes(voltage | current << 16)
    assert burst.finish().line[-1] > 5297
    k = np.flatnonzero(line_signs("dst", 1667))
    expected = np.fft.rfft([voltage * 4096.0, current * 4096.0], norm="forward")[:, k]
    for lines, truth in zip(np.transpose([burst.line(int(n)) for n in k]), expected, strict=True):
        within("a DST's 2,222 lines, against the FFT", relative(lines, truth), 1e-3, "ppm")
    with pytest.raises(ZburstError):
        burst.line(2)


@pytest.mark.equivalence("Filters and transforms")
def test_a_qrt_gives_its_lines_up_to_the_top_and_no_further():
    pairs = np.outer(np.repeat(chips("qrt", 31), 2), [3e5, 1e6]).astype(np.int32)
    burst = Burst("qrt", 31, 2)
    burst.push(pairs)
    burst.finish()
    top = len(line_signs("qrt", 31)) - 1
    expected = np.fft.rfft(pairs, axis=0, norm="forward")[top]
    within("a QRT's top line, against the FFT", relative(burst.line(top), expected), 1e-4, "ppm")
    with pytest.raises(ZburstError):
        burst.line(top + 1)


def goertzel(pairs, line, block):
    state, result = ffi.new("zb_goertzel *"), ffi.new("zb_line *")
    assert lib.zb_goertzel_init(state, line, len(pairs)) == lib.ZB_OK
    for start in range(0, len(pairs), block):
        assert lib.zb_goertzel_result(state, result) == lib.ZB_ERR_LENGTH
        part = ffi.from_buffer("zb_pair[]", pairs[start : start + block])
        assert lib.zb_goertzel_push(state, part, len(part)) == lib.ZB_OK
    assert lib.zb_goertzel_push(state, part, 1) == lib.ZB_ERR_LENGTH
    assert lib.zb_goertzel_result(state, result) == lib.ZB_OK
    return np.array([to_complex(result.voltage), to_complex(result.current)])


@pytest.mark.equivalence("Filters and transforms")
@given(st.integers(8, 2**17), st.floats(0, 1), st.floats(3, 7.2), st.integers(50, 5000))
def test_goertzel_matches_the_fft_from_dc_to_near_nyquist(length, place, log_size, block):
    line = int((length * 9 // 20) ** place)
    phase = 2 * np.pi * line * np.arange(length) / length
    offset = 2**24 - 1 - 10**log_size
    pairs = np.column_stack([np.cos(phase + 1), np.sign(np.sin(phase))]) * 10**log_size
    pairs = (pairs + np.array([offset, -offset])).astype(np.int32)
    voltage, current = goertzel(pairs, line, block)
    expected = np.fft.rfft(pairs, axis=0, norm="forward")[line]
    ratio = relative(voltage / current, expected[0] / expected[1])
    within("Goertzel: V/I, against the FFT", ratio, 2e-4, "ppm")
    alone = relative(voltage, expected[0]) / (1 + line / 1000)
    within("Goertzel: V alone, scaled to a low line", alone, 2e-4, "ppm")


def test_goertzel_refuses_what_it_cannot_hold():
    state = ffi.new("zb_goertzel *")
    for line, length in [(0, 100), (46, 100), (1, 2**17 + 1)]:
        assert lib.zb_goertzel_init(state, line, length) == lib.ZB_ERR_ARGUMENT
    assert lib.zb_goertzel_init(state, 45, 100) == lib.ZB_OK
    for pair in [(0, 2**24), (-(2**24) - 1, 0)]:
        assert lib.zb_goertzel_push(state, [pair, (0, 0)], 2) == lib.ZB_ERR_OVERFLOW
        assert lib.zb_goertzel_push(state, [(0, 0), pair], 2) == lib.ZB_ERR_OVERFLOW


SHORT = Case(PAPER_CELL, prime=11)


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize(("code", "message"), [(0, "clipped"), (4095, "clipped"), (4096, "beyond")])
def test_one_code_on_or_past_a_rail_spoils_the_burst(channel, code, message):
    codes = SHORT.codes(0)
    codes[channel][3210] = code
    burst = Burst("dst", 11, 100, codes=True)
    with pytest.raises(ZburstError, match=message):
        burst.push_codes(codes[0] | codes[1] << 16)
    with pytest.raises(ZburstError, match=message):
        burst.finish()


@pytest.mark.parametrize("per_chip", [2, 8])
@pytest.mark.parametrize(
    ("sample", "message"), [(-FULL_SCALE, "clipped"), (FULL_SCALE, "beyond"), (-(2**31), "beyond")]
)
def test_so_does_one_pair(per_chip, sample, message):
    with pytest.raises(ZburstError, match=message):
        Burst("dst", 11, per_chip).push(np.array([[0, 0], [0, sample]]))


def test_a_wrong_number_of_samples_or_a_current_without_the_sequence_is_refused():
    voltage, current = SHORT.codes(0)
    packed = voltage | current << 16
    noise = np.random.default_rng(0).integers(2000, 2100, len(packed), dtype=np.uint32)
    for codes, message in [
        (packed[:-1], "fewer samples"),
        (np.r_[packed, packed[:1]], "fewer samples"),
        (voltage | noise << 16, "does not carry"),
    ]:
        burst = Burst("dst", 11, 100, codes=True)
        with pytest.raises(ZburstError, match=message):
            burst.push_codes(codes)
            burst.finish()


@pytest.mark.parametrize("turn", [1, 1j])
def test_the_sequence_must_make_a_third_of_the_currents_power(turn):
    signs = line_signs("qrt", 1667)
    other = np.exp(2j * np.pi * np.random.default_rng(0).random(len(signs)))

    def finish(share):
        signal = 1e7 * np.fft.irfft(
            turn * share**0.5 * signs + (1 - share) ** 0.5 * other, 2 * 1667
        )
        burst = Burst("qrt", 1667, 2, drift="none")
        burst.push(np.column_stack([signal, signal]))
        return burst.finish()

    assert finish(0.42).impedance == pytest.approx(1)
    with pytest.raises(ZburstError, match="does not carry"):
        finish(0.25)


@pytest.mark.parametrize(("per_chip", "periods"), [(1024, 1), (4, 16)])
def test_the_largest_settings_are_taken(per_chip, periods):
    current = np.tile(np.repeat(chips("dst", 7), per_chip), periods) * (FULL_SCALE - 2)
    burst = Burst("dst", 7, per_chip, periods=periods)
    burst.push(np.column_stack([current // 2, current]))
    assert burst.finish().impedance == pytest.approx(0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("prime", "per_chip", "periods", "codes"),
    [(5, 100, 1, True), (7, 50, 1, True), (7, 6, 1, False), (7, 1028, 1, False), (7, 4, 17, False)],
)
def test_unsupported_settings_are_refused(prime, per_chip, periods, codes):
    with pytest.raises(ZburstError, match="settings"):
        Burst("dst", prime, per_chip, periods=periods, codes=codes)


def test_blocks_that_the_hardware_watches_give_the_same_bits_however_they_are_cut():
    voltage, current = Case(PAPER_CELL, prime=31).codes(0)
    packed = voltage | current << 16
    ragged = np.cumsum([100] * 60 + [50, 100, 50] + [100] * 70 + [200, 0, 100])
    results = []
    for source, cuts in [("CODES", []), ("WATCHED_CODES", 186), ("WATCHED_CODES", ragged)]:
        burst, spectrum = ffi.new("zb_burst *"), ffi.new("zb_spectrum *")
        config = {
            "prime": 31,
            "input": getattr(lib, f"ZB_INPUT_{source}"),
            "samples_per_chip": 100,
            "periods": 1,
        }
        assert lib.zb_burst_init(burst, ffi.new("zb_burst_config *", config)) == lib.ZB_OK
        for block in np.split(packed, cuts):
            lib.zb_burst_push_codes(burst, ffi.from_buffer("zb_codes[]", block), len(block))
        assert lib.zb_burst_finish(burst, spectrum) == lib.ZB_OK
        results.append(bytes(ffi.buffer(spectrum)))
        lib.zb_burst_init(burst, ffi.new("zb_burst_config *", config))
        for block in np.split(packed[:-100], 185):
            lib.zb_burst_push_codes(burst, ffi.from_buffer("zb_codes[]", block), len(block))
        assert lib.zb_burst_finish(burst, spectrum) == lib.ZB_ERR_LENGTH
    assert results[0] == results[1] == results[2]
