"""The firmware's application, spoken to in raw bytes."""

import struct

import numpy as np
import pytest

from tests.link import wire
from zburst import Simulation
from zburst.sources import VERSION
from zburst.virtual.board import VirtualBoard


class Host:
    def __init__(self, baud=256_000, **cell):
        self.board = VirtualBoard(
            Simulation(cell="resistor", converter="ideal", **cell).plant(), baud=baud
        )
        self.unparsed = b""
        self.boot = self.ask(wire.frame(wire.GET_INFO, 1)).boot

    def hear(self, seconds):
        self.board.sleep(seconds)
        complete, _, self.unparsed = (self.unparsed + self.board.read(0)).rpartition(b"\0")
        return wire.messages(complete)

    def ask(self, frame):
        self.board.write(frame)
        self.heard = self.hear(0.06)
        (reply,) = (m for m in self.heard if m.request == wire.messages(frame)[0].request)
        return reply

    def start(self, request=2, run=0, **settings):
        return wire.frame(wire.START_BURST, request, self.boot, run, wire.burst(**settings))

    def report(self):
        return wire.report(self.ask(wire.frame(wire.GET_REPORT, 99)))


@pytest.fixture
def host():
    return Host()


def test_info_has_the_documented_layout(host):
    fields = struct.unpack("<16s12sII6iII13i", host.ask(wire.frame(wire.GET_INFO, 5)).body)
    version = int.from_bytes(bytes(map(int, VERSION.split("."))))
    assert fields[:4] == (b"reference".ljust(16, b"\0"), b"SIMULATED-ZB", version, 256_000)
    assert fields[4:8] == (-120_000, 4096 * 1250, -8_192_000, 4096 * 4000)


def test_a_report_reads_the_cell_with_the_stage_off():
    report = Host(cell_voltage_v=3.3, dc_current_a=-2.0).report()
    assert report.voltage_uv == pytest.approx(3_300_000 - 2 * 50_000, abs=100)
    assert report.current_ua == pytest.approx(-2_000_000, abs=300)


def test_a_burst_sends_its_result_unasked_and_again_on_request(host):
    host.ask(host.start())
    heard = host.heard + host.hear(0.5)
    parts = [m for m in heard if m.type != wire.REPORT]
    last = wire.report(heard[-1])
    assert (last.state, last.error, last.parts) == (0, 0, len(parts))
    assert struct.unpack("<6I9i", parts[0].body)[:3] == (0, 31, 168_000_000 // 1500)

    _, count, *numbers = struct.unpack("<II32f", parts[1].body)
    frequency, real, imag, sigma = np.reshape(numbers, (8, 4))[:count].T
    assert frequency[0] == pytest.approx(1500 / (6 * 31))
    assert (abs(real + 1j * imag - 0.05) < 4 * sigma).all()
    assert sigma[1:].max() < 1e-3
    for part, first in enumerate(parts):
        again = host.ask(wire.frame(wire.FETCH, 10 + part, host.boot, 1, struct.pack("<I", part)))
        assert (again.type, again.body) == (first.type, first.body)
    beyond = wire.frame(wire.FETCH, 9, host.boot, 1, struct.pack("<I", len(parts)))
    assert wire.refusal(host.ask(beyond)) == 20


def test_a_repeated_start_never_starts_a_second_burst(host):
    first = host.start()
    assert host.ask(first).run == 1
    assert host.ask(first).run == 1
    host.hear(1)
    assert wire.report(host.ask(first)).state == 0

    assert host.ask(host.start(request=3, run=1)).run == 2
    host.hear(1)
    assert wire.refusal(host.ask(first)) == 18

    host.board.reset()
    reply = host.ask(first)
    assert (wire.refusal(reply), reply.run) == (18, 0)
    assert reply.boot != host.boot


def test_a_new_host_may_reuse_a_request_id(host):
    host.ask(host.start())
    host.hear(1)
    assert host.ask(host.start(run=1)).run == 2


def test_a_start_refused_as_busy_stays_refused(host):
    host.ask(host.start(prime=101))
    second = host.start(request=3, run=1)
    assert wire.refusal(host.ask(second)) == 19
    host.hear(1)
    assert wire.refusal(host.ask(second)) == 19


@pytest.mark.parametrize(
    "settings",
    [
        {"sequence": 2},
        {"prime": 33},
        {"prime": 1669},
        {"millihz": 0},
        {"millihz": 3_000_001},
        {"ua": 0},
        {"ua": 3_000_001},
        {"ua": 2**32 - 1},
        {"periods": 0},
        {"periods": 17},
        {"drift": 3},
    ],
)
def test_bad_settings_are_refused_and_the_last_result_stays(host, settings):
    host.ask(host.start())
    host.hear(0.5)
    assert wire.refusal(host.ask(host.start(request=3, run=1, **settings))) == 1
    assert host.ask(wire.frame(wire.FETCH, 4, host.boot, 1)).type == wire.BURST_SUMMARY


def test_an_output_expires_two_seconds_after_the_last_answer(host):
    host.ask(host.start(prime=1667))
    host.hear(1.5)
    host.board.write(wire.frame(wire.CONTINUE, 3, host.boot, 1))
    host.hear(1.0)
    host.board.write(wire.frame(wire.CONTINUE, 4, host.boot, 0))  # For another run.
    host.hear(0.98)
    assert host.board.stage_on
    host.hear(0.04)
    assert not host.board.stage_on
    assert (host.report().error, host.report().parts) == (23, 0)


def test_anyone_may_stop_an_output(host):
    host.ask(host.start(prime=1667))
    assert host.board.stage_on
    host.ask(wire.frame(wire.STOP, 3))
    assert not host.board.stage_on
    assert host.report().error == 22


def test_an_output_ends_if_the_samples_stop(host):
    host.ask(host.start(prime=1667))
    host.board._zb_board_stop()
    host.hear(0.25)
    assert not host.board.stage_on
    assert (host.report().error, host.report().fault) == (24, 24)


def test_dead_converters_give_no_reading(host):
    host.board.write(wire.frame(wire.GET_REPORT, 2))
    host.hear(0.001)
    host.board._zb_board_stop()
    assert [wire.refusal(message) for message in host.hear(0.3)] == [24]


def test_other_versions_and_types_are_refused_but_echoes_are_not(host):
    assert wire.refusal(host.ask(wire.frame(wire.GET_INFO, 2, version=2))) == 16
    assert wire.refusal(host.ask(wire.frame(0x7F, 3))) == 17
    host.board.write(wire.frame(wire.REFUSAL, 4))
    assert host.hear(0.1) == []


def test_a_body_may_be_longer_or_shorter(host):
    longer = wire.frame(
        wire.START_BURST, 2, host.boot, 0, wire.burst().ljust(100, b"\0") + b"future"
    )
    assert host.ask(longer).run == 1
    host.hear(0.5)
    shorter = wire.frame(wire.START_BURST, 3, host.boot, 1, wire.burst()[:20])
    assert host.ask(shorter).run == 2


def test_samples_need_the_documented_baud_rate():
    slow, fast = Host(baud=230_400), Host(baud=234_000)
    assert wire.refusal(slow.ask(slow.start(samples=1))) == 21
    fast.ask(fast.start(samples=1, prime=401))
    heard = fast.heard + fast.hear(1.9)
    spans = [struct.unpack_from("<II", m.body) for m in heard if m.type == wire.SAMPLES]
    indices = [first + k for first, count in spans for k in range(count)]
    assert indices == list(range(2 * 6 * 401))
