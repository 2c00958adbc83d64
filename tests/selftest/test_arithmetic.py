"""The self-test's comparison of the board's arithmetic with the host's."""

from dataclasses import replace

import numpy as np
import pytest
from zburst.core._native import ffi, lib

from zburst import Burst, Simulation, StringBurst, connect
from zburst.link.session import Session
from zburst.selftest.arithmetic import check_arithmetic


def checked(board):
    return check_arithmetic(board._session, board.info)


def test_the_made_up_burst_is_a_real_calculation():
    """Its cell is 1/2 and an arc of 1/4 and 1,024 samples, and it has hum at 256 a radian."""
    memory, tones = ffi.new("zb_burst_memory *"), ffi.new("zb_tone[]", lib.ZB_TONES_MAX)
    assert lib.zb_burst_known_answer(memory, ffi.new("uint32_t *")) == lib.ZB_OK
    radians = 2 * np.pi / (6 * 409 * 100) / 2**16
    bands = list(memory.spectrum.bands)[1 : memory.spectrum.band_count]
    found = [complex(b.impedance.re, b.impedance.im) * 2.0**b.impedance.exponent for b in bands]
    expected = [0.5 + 0.25 / (1 + 1024j * radians * band.line_q16) for band in bands]
    np.testing.assert_allclose(found, expected, rtol=0.01)
    assert lib.zb_burst_tones(ffi.addressof(memory.burst), tones) >= 1
    assert radians * tones[0].line_q16 == pytest.approx(1 / 256, rel=0.01)


@pytest.mark.parametrize("name", ["reference", "pack", "bleed", "stack"])
def test_a_sound_board_agrees_with_no_run_and_keeps_its_last_result(name):
    board = connect("sim", simulation=Simulation(board=name))
    spectrum = board.measure(StringBurst(duration_s=1) if name == "stack" else Burst(prime=101))
    assert checked(board).passed is True
    assert board.status().run_count == 1
    assert (board.last_spectrum().impedance_ohm == spectrum.impedance_ohm).all()


@pytest.mark.parametrize(
    ("member", "flipped", "passed"),
    [("crc", 1, False), ("status", lib.ZB_ERROR_OVERFLOW, False), ("status", 1, None)],
)
def test_another_answer_does_not_pass(monkeypatch, member, flipped, passed):
    board, request = connect("sim"), Session.request

    def spoilt(*arguments):
        answer = (message := request(*arguments)).body.answer
        setattr(answer, member, getattr(answer, member) ^ flipped)
        return message

    monkeypatch.setattr(Session, "request", spoilt)
    assert checked(board).passed is passed


def test_firmware_of_another_version_is_not_judged():
    board = connect("sim")
    board.info = replace(board.info, firmware_version="0.1.0")
    check = checked(board)
    assert (check.passed, "0.1.0" in check.figure) == (None, True)
