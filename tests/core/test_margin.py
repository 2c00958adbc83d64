"""Amplifiers that stop short of the converter's rails."""

import numpy as np
import pytest
from zburst.core._native import ffi, lib

MARGIN = 72
RAILS = {lib.ZB_INPUT_CODES: (0, 4095), lib.ZB_INPUT_PAIRS: (-(2**23), 2**23 - 1)}


def started(kind, per_chip=100, burst=None):
    burst = burst or ffi.new("zb_burst *")
    config = {"kind": lib.ZB_SEQUENCE_DST, "prime": 11, "periods": 1}
    config |= {"input": kind, "samples_per_chip": per_chip}
    assert lib.zb_burst_init(burst, ffi.new("zb_burst_config *", config)) == lib.ZB_OK
    return burst


def push(burst, channel, sample):
    rows = np.full((100, 2), 2048)
    rows[57, channel] = sample
    if burst.config.input == lib.ZB_INPUT_PAIRS:
        return lib.zb_burst_push(burst, ffi.from_buffer("zb_pair[]", rows.astype(np.int32)), 100)
    return lib.zb_burst_push_codes(burst, ffi.from_buffer("zb_codes[]", rows.astype("<u2")), 100)


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize(
    ("kind", "per_chip"),
    [(lib.ZB_INPUT_CODES, 100), (lib.ZB_INPUT_PAIRS, 2), (lib.ZB_INPUT_PAIRS, 8)],
)
def test_a_sample_within_the_margin_spoils_the_burst(kind, per_chip, channel):
    low, high = RAILS[kind]
    for sample, status in [
        (low + MARGIN + 1, lib.ZB_OK),
        (high - MARGIN - 1, lib.ZB_OK),
        (low + MARGIN, lib.ZB_ERR_CLIPPED),
        (high - MARGIN, lib.ZB_ERR_CLIPPED),
        (high, lib.ZB_ERR_CLIPPED),
        (high + 1, lib.ZB_ERR_OVERFLOW),
    ]:
        burst = started(kind, per_chip)
        assert lib.zb_burst_set_margin(burst, MARGIN) == lib.ZB_OK
        assert push(burst, channel, sample) == status
        if status != lib.ZB_OK:
            assert lib.zb_burst_set_margin(burst, 0) == status
            assert lib.zb_burst_finish(burst, ffi.new("zb_spectrum *")) == status
        assert push(started(kind, per_chip, burst), channel, high - 1) == lib.ZB_OK


def test_a_packs_sensor_keeps_the_bursts_margin():
    for code, status in [
        (MARGIN + 1, lib.ZB_OK),
        (4094 - MARGIN, lib.ZB_OK),
        (MARGIN, lib.ZB_ERR_CLIPPED),
        (4095 - MARGIN, lib.ZB_ERR_CLIPPED),
        (4096, lib.ZB_ERR_OVERFLOW),
    ]:
        burst, load = started(lib.ZB_INPUT_CODES), ffi.new("zb_load *")
        lib.zb_burst_set_margin(burst, MARGIN)
        lib.zb_burst_add_load(burst, load, ffi.new("zb_load_config *", [(1, 0, 0)]))
        assert lib.zb_load_push_codes(load, [2048, code], 2) == status


@pytest.mark.parametrize(
    ("kind", "margin"),
    [
        (lib.ZB_INPUT_CODES, 2047),
        (lib.ZB_INPUT_PAIRS, 2**23 - 1),
        (lib.ZB_INPUT_PAIRS, 2**32 - 1),
        (lib.ZB_INPUT_WATCHED_CODES, MARGIN),
    ],
)
def test_a_margin_that_cannot_be_kept_is_refused(kind, margin):
    burst = started(kind)
    assert lib.zb_burst_set_margin(burst, margin) == lib.ZB_ERR_ARGUMENT
    assert push(burst, 0, 2048) == lib.ZB_ERR_ARGUMENT
