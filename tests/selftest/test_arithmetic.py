"""The self-test's comparison of the board's arithmetic with the host's."""

import json
from dataclasses import replace

import pytest
from zburst.core._native import lib

from zburst import Burst, Simulation, connect
from zburst.cli import main
from zburst.link.run import Outcome
from zburst.methods.calibration import Calibration
from zburst.selftest.arithmetic import check_arithmetic

BOARDS = {
    "reference": {},
    "bleed": {"board": "bleed"},
    "pack alone": {"board": "pack", "sensor": "own"},
    "pack": {"board": "pack"},
}
FINE = list(BOARDS)[:3]


def checked(name="reference", baud=256_000, calibration=None, **changes):
    board = connect("sim", baud=baud, simulation=Simulation(**BOARDS[name] | changes))
    if calibration:
        board.configure(calibration=calibration)
    burst = Burst(prime=101)
    return check_arithmetic(board, burst if name == "bleed" else replace(burst, amplitude_a=0.5))


@pytest.fixture
def tamper(monkeypatch):
    """Has each message of one type changed on arrival, and dropped if the change returns True."""

    def install(kind, change):
        keep = Outcome.keep

        def changed(outcome, message):
            if message.header.type != kind or not change(message.body):
                keep(outcome, message)

        monkeypatch.setattr(Outcome, "keep", changed)

    return install


def scaled(member, factor):
    def change(body):
        if body.points.part == 2:
            getattr(body.points.points[5], member).value *= factor

    return change


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize(
    "conditions",
    [
        {},
        {"hum": [(1e-3, 50)]},
        {"baud": 115_200},
        {
            "calibration": Calibration(
                gain=1.03, skew_s=2e-6, resistance_ohm=1e-3, inductance_h=1e-7
            )
        },
    ],
    ids=["plain", "hum", "slow line", "calibrated"],
)
def test_a_sound_board_agrees(name, conditions):
    check = checked(name, **conditions)
    assert check.passed is True
    assert ("unplug" in check.figure) == (name == "pack")


@pytest.mark.parametrize("name", FINE)
@pytest.mark.parametrize(
    ("member", "factor"),
    [("real_ohm", 1.001), ("imag_ohm", -1), ("sigma_ohm", 4), ("frequency_hz", 1.001)],
)
def test_one_wrong_number_in_the_result_fails(tamper, name, member, factor):
    tamper(lib.ZB_MSG_POINTS, scaled(member, factor))
    check = checked(name)
    assert (check.passed, "Flash an image" in check.advice) == (False, True)


def test_a_gross_error_shows_through_the_noise_of_the_packs_sensor(tamper):
    tamper(lib.ZB_MSG_POINTS, scaled("real_ohm", 1.15))
    assert checked("pack").passed is False


@pytest.mark.parametrize("name", FINE)
def test_one_wrong_bit_in_one_sample_fails(tamper, name):
    def flip(body):
        if body.samples.first == 400:
            body.samples.bytes[1] ^= 0x10  # One code of the reference board's converter.

    tamper(lib.ZB_MSG_SAMPLES, flip)
    assert checked(name).passed is False


def test_a_disagreement_that_does_not_come_again_accuses_nobody(tamper):
    factors = [1.0, 1.01]
    tamper(lib.ZB_MSG_POINTS, lambda b: b.points.part == 2 and scaled("real_ohm", factors.pop())(b))
    assert (checked().passed, factors) == (True, [])


def test_lost_samples_are_named(tamper):
    tamper(lib.ZB_MSG_SAMPLES, lambda body: body.samples.first == 400)
    check = checked()
    assert (check.passed, check.figure) == (None, "40 of the board's 1212 samples did not arrive")


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("reference", {"baud": 38_400}, "38400 baud is too slow"),
        ("pack", {"ripple": [(10, 100)], "cell": "lfp280"}, "load moved"),
    ],
)
def test_what_hides_the_samples_is_named(name, changes, words):
    check = checked(name, **changes)
    assert (check.passed, words in check.figure) == (None, True)


@pytest.mark.parametrize("amplitude_a", [0.05, 0.01])
def test_a_burst_that_drowns_in_the_packs_sensor_neither_passes_nor_fails(amplitude_a):
    board = connect("sim", simulation=Simulation(board="pack"))
    check = check_arithmetic(board, Burst(prime=101, amplitude_a=amplitude_a))
    assert (check.passed, "small" in check.figure) == (None, True)


def test_firmware_of_another_version_is_not_judged_and_drives_nothing():
    board = connect("sim")
    board.info = replace(board.info, firmware_version="0.1.0")
    check = check_arithmetic(board, Burst(prime=101))
    assert (check.passed, "0.1.0" in check.figure, board.status().run_count) == (None, True, 0)


@pytest.mark.parametrize(
    ("board", "passed"), [("reference", True), ("pack", True), ("bleed", True), ("stack", None)]
)
def test_the_command_ends_with_it(capsys, board, passed):
    assert main(["selftest", "--port=sim", f"--board={board}", "--json"]) == 0
    last = json.loads(capsys.readouterr().out)["checks"][-1]
    assert (last["name"], last["passed"]) == ("arithmetic", passed)


def test_its_failure_fails_the_command(tamper, capsys):
    tamper(lib.ZB_MSG_POINTS, scaled("real_ohm", 1.001))
    assert main(["selftest", "--port=sim"]) == 1
    assert capsys.readouterr().err == "zburst: The self-test failed: arithmetic.\n"
