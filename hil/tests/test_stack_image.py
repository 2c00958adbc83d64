"""The stack board's image: its bytes to the monitor chip, and its agreement with the host build."""

import json
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

import zburst
from hil.bench.__main__ import main as bench
from hil.board import EmulatedBoard
from hil.emulator.monitor_port import MonitorPort
from tests.simulators.boards import cell_of
from zburst.client.scan import balance_to_lowest, scan
from zburst.virtual.board import VirtualBoard
from zburst.virtual.boards import design
from zburst.virtual.circuit import Tone
from zburst.virtual.plant import Plant

CELL = cell_of("nmc", 30e-3)
SHORT = zburst.StringBurst(duration_s=1.0)

# Commands with their PEC, from the datasheet and from independent drivers.
WRCFGA, RDCFGA, RDCFGB, WRCFGB = "00013d6e", "00022b0a", "00262cc8", "0024b19e"
CVST, CLRCELL = "0327b41c", "0711c9c0"
RDCV = ["000407c2", "00069a94", "00085e52", "000ac304", "0009d560", "000b4836"]
NO_BLEEDING, CELL_1_BLEEDING = "fc00000000004f82", "fc0000000100c7ce"
LISTEN = "ff" * 8


@pytest.fixture
def image(images):
    return images("stack")


def spectra(transport):
    return [result.spectrum for result in scan(zburst.connect(transport), SHORT)]


def assert_near_the_truth(spectrum):
    ratios = spectrum.impedance_ohm / CELL.impedance(spectrum.frequency_hz)
    assert np.median(abs(ratios - 1)) < 0.05  # with the sensor's gain


def share_a_tape(recorder, player, name, asked):
    """The player must be asked what the recorder was, and gives the recorder's answers."""
    tape, real = deque(), getattr(recorder, name)
    also = getattr(player, name)

    def record(*arguments):
        tape.append((asked(*arguments), answer := real(*arguments)))
        return answer

    def play(*arguments):
        also(*arguments)  # which keeps its time
        question, answer = tape.popleft()
        assert asked(*arguments) == question
        return answer

    setattr(recorder, name, record)
    setattr(player, name, play)
    return tape


def test_chip_and_host_send_the_same_bytes_and_get_the_same_bits(image):
    recorder, player = (
        Plant([CELL] * 18, board="stack", seed=seed, load=lambda time_s: np.sin(9 * time_s))
        for seed in (1, 2)
    )
    blocks = share_a_tape(recorder, player, "block", lambda words, on: [*map(bool, words), on])
    share_a_tape(recorder.monitor, player.monitor, "exchange", lambda time_s, mosi: mosi)
    emulated = EmulatedBoard(recorder, image)
    chip, host = spectra(emulated), spectra(VirtualBoard(player))
    assert not blocks
    assert (emulated.chip.faults, emulated.chip.lost_samples) == ([], 0)
    assert len(chip) == 18
    for ours, theirs in zip(chip, host, strict=True):
        assert_near_the_truth(ours)
        for column in ("frequency_hz", "impedance_ohm", "sigma_ohm"):
            assert getattr(ours, column).tolist() == getattr(theirs, column).tolist()


def test_the_wire_carries_the_published_bytes(image):
    plant = Plant([CELL] * 6, board="stack", voltage_v=[3.8, *[3.7] * 5])
    plant.monitor.frames = []
    emulated = EmulatedBoard(plant, image)
    list(balance_to_lowest(zburst.connect(emulated), duration_s=0.05))
    emulated.sleep(0.02)
    frames = [mosi.hex() for _, mosi in plant.monitor.frames if len(mosi) > 1]
    assert frames[0] == WRCFGA + NO_BLEEDING
    assert frames[1].startswith(WRCFGB + "0f0000000000")
    assert frames[2:5] == [RDCFGA + LISTEN, RDCFGB + LISTEN, CVST]
    assert frames[5:13] == [*(read + LISTEN for read in RDCV), CLRCELL, RDCV[0] + LISTEN]
    assert WRCFGA + CELL_1_BLEEDING in frames
    assert (plant.monitor.bleeding, emulated.chip.faults) == (0, [])


def test_an_ltc6811_measures_its_twelve_cells(image):
    front_end = replace(design("stack").front_end, monitor_channels=12)
    emulated = EmulatedBoard(Plant([CELL] * 12, board="stack", front_end=front_end), image)
    measured = spectra(emulated)
    assert len(measured) == 12
    for spectrum in measured:
        assert_near_the_truth(spectrum)
    assert (emulated.chip.faults, emulated.chip.lost_samples) == ([], 0)


def test_ripple_leaves_every_interrupt_time_to_spare(image):
    """It makes the most points of the current, and with no edges no row is skipped."""
    plant = Plant([cell_of("lfp280", 0.25e-3)] * 18, board="stack", tones=[Tone(100, amperes=8)])
    emulated = EmulatedBoard(plant, image)
    board = zburst.connect(emulated)
    with pytest.raises(zburst.BoardError, match="stopped"):
        burst = zburst.StringBurst(duration_s=30, listen=True)
        list(scan(board, burst, progress=lambda done: done > 0.05 and board.stop()))
    assert (emulated.chip.faults, emulated.chip.lost_samples) == ([], 0)
    assert 0.3 < emulated.chip.cpu.longest_interrupt.cycles / (100 * 1120) < 0.75


@pytest.mark.slow
def test_eighteen_cells_take_a_tenth_of_the_processor(image, capsys):
    assert bench(["--json", "--board=stack", "--cell-count=18"]) == 0
    cost = json.loads(capsys.readouterr().out)
    assert cost["cycles_per_burst"] <= {"zig": 0.1, "gcc": 0.13}[image.compiler] * 168e6 * 6
    assert cost["ram_bytes"] <= 128 * 1024
    assert cost["lost_samples"] == 0


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ({}, None),
        ({"mode": 0}, "the clock is not in mode 3"),
        ({"hz": 1.3125e6}, "the clock is over 1 MHz"),
        ({"lead_s": 0.9e-6}, "clocked too soon"),
        ({"lag_s": 0.7e-6}, "deselected too soon"),
        ({"gap_s": 0.6e-6}, "selected again too soon"),
    ],
)
def test_the_emulator_holds_a_driver_to_the_datasheets_times(mistake, words):
    def drive(mode=3, hz=656250, lead_s=1.1e-6, lag_s=0.9e-6, gap_s=0.7e-6):
        port.select(0.0, True)
        port.transfer(lead_s, b"\xff", hz, mode)
        port.select(end_s := lead_s + 8 / hz + lag_s, False)
        port.select(end_s + gap_s, True)

    port = MonitorPort(bytes, (complaints := []).append)
    drive(**mistake)
    assert complaints == ([f"monitor: {words}"] if words else [])


def test_the_parts_that_were_chosen_are_the_boards_settings_too(image):
    chosen = zburst.Simulation(board="stack", switch_resistance_ohm=30, sensor_range_a=24.5)
    settings = zburst.connect(EmulatedBoard(chosen.plant(), image)).settings()
    assert (settings.switch_ohm, settings.pack_sensor_a) == (30, 24.5)
