from hypothesis import example, given
from hypothesis import strategies as st
from zburst.core._native import ffi

from tests.link import wire
from zburst.link.frames import Decoder, encode

HEADER = {"type": 0x0101, "request": 0x01010101, "boot": 0x01010101, "run": 0x01010101}


def framed(body):
    return wire.frame(*HEADER.values(), body)


def bodies(messages):
    return [bytes(ffi.buffer(message.body.bytes)) for message in messages]


@given(st.binary(max_size=256))
@example(b"\1" * 256)
@example(b"\1" * 240 + b"\0")
@example(b"\1" * 236)
@example(bytes(256))
def test_the_codec_agrees_with_zlib_and_plain_cobs(body):
    assert encode(HEADER, body) == framed(body)
    assert bodies(Decoder().feed(framed(body))) == [body.ljust(256, b"\0")]


@given(st.binary(max_size=700))
@example(b"\xff" * 700)
def test_noise_does_not_cost_the_next_frame(noise):
    assert [body[:2] for body in bodies(Decoder().feed(noise + framed(b"ok")))] == [b"ok"]


def test_no_flipped_bit_or_missing_byte_gets_through():
    good = framed(bytes(range(40)))
    for at in range(1, len(good) - 1):
        assert not Decoder().feed(good[:at] + good[at + 1 :])
        for bit in range(8):
            assert not Decoder().feed(good[:at] + bytes([good[at] ^ 1 << bit]) + good[at + 1 :])


def test_a_frame_that_is_too_long_is_dropped():
    assert not Decoder().feed(framed(b"x" * 257))
