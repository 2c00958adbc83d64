"""The pack board's CAN frames, through python-can and the DBC file, against its serial results."""

import runpy
import sys
from collections import defaultdict

import can
import cantools
import numpy as np
import pytest

import zburst
from hil.__main__ import main as hil
from hil.board import EmulatedBoard
from hil.can_log import message_from
from hil.emulator.chip import Chip
from hil.image import ROOT, Image
from hil.panel.timing import watch_turns
from hil.tests.test_strictness import put
from zburst import BoardError, Burst, Schedule, Sweep
from zburst.cli import main
from zburst.virtual.cells import CELLS, Arc, Cell
from zburst.virtual.plant import Plant

DBC = ROOT / "firmware/zburst.dbc"
DATABASE = cantools.database.load_file(DBC)
SHORT = Burst(prime=23, gain_range=1)
CAN1, GPIOD = 0x4000_6400, 0x4002_0C00


@pytest.fixture
def power_up(images):
    boards = []

    def make(cell=CELLS["nmc"], **conditions):
        plant = Plant(cell, board="pack", **conditions)
        boards.append(emulated := EmulatedBoard(plant, images("pack")))
        emulated.chip.can_bus.bitrate = 500_000
        return plant, emulated, zburst.connect(emulated)

    yield make
    assert [board.chip.faults for board in boards] == [[]] * len(boards)


def decode(messages, database=DATABASE):
    """The signals of each frame, by the name of its message."""
    found = defaultdict(list)
    for message in messages:
        kind = database.get_message_by_frame_id(message.arbitration_id, message.is_extended_id)
        signals = kind.decode(message.data).items()
        named = {name: getattr(value, "name", value) for name, value in signals}
        found[kind.name.removeprefix("Zburst")].append(named | {"time_s": message.timestamp})
    return found


def received(emulated, database=DATABASE):
    """What a node on the bus has got since the last call."""
    emulated.sleep(0.05)
    frames, options = emulated.chip.can_bus.frames, {"interface": "virtual", "channel": "zburst"}
    with can.Bus(**options, preserve_timestamps=True) as sender, can.Bus(**options) as listener:
        for frame in frames:
            sender.send(message_from(frame))
        frames.clear()
        return decode(iter(lambda: listener.recv(0), None), database)


def within_half(step, expected):
    return pytest.approx(expected, abs=0.5001 * step, rel=0)


def assert_carries(found, run, cell, spectrum):
    """The steps are the released ones, written out here so that no change to the DBC hides one."""
    ours = {name: [frame for frame in found[name] if frame["Run"] == run] for name in list(found)}
    (outcome,), notes = ours["Outcome"], spectrum.metadata
    assert (outcome["Cell"], outcome["Error"], outcome["Bands"]) == (cell, "none", len(spectrum))
    voltage_v = outcome[f"Cell{cell:02}_Voltage"]
    assert voltage_v == within_half(2e-4, float(notes["cell_voltage_v"]))  # both are rounded
    assert outcome["Current"] == within_half(0.011, float(notes["dc_current_a"]))
    for name in ("Band", "Impedance"):
        assert [frame["Band"] for frame in ours[name]] == list(range(len(spectrum)))
    bands = [band | z for band, z in zip(ours["Band"], ours["Impedance"], strict=True)]
    bands.sort(key=lambda band: band["Frequency"])
    frequency, milliohms = spectrum.frequency_hz, 1e3 * spectrum.impedance_ohm
    for signal, step, expected in [
        ("Frequency", 1e-4, frequency),
        ("Real", 1e-4, milliohms.real),
        ("Imaginary", 1e-4, milliohms.imag),
    ] + [("Sigma", 1e-5, 1e3 * spectrum.sigma_ohm)] * (notes["method"] == "dst"):
        assert [band[signal] for band in bands] == within_half(step, list(expected)), signal
    for name, hz in (("Resistance1kHz", 1000), ("Resistance1Hz", 1)):
        (frame,), k = ours[name], np.argmin(abs(np.log(frequency / hz)))
        assert frame["Frequency"] == within_half(1e-4, frequency[k])
        assert frame[f"Cell{cell:02}_{name}"] == within_half(1e-4, milliohms[k].real)
        doubtful = bands[k]["Sigma"] > milliohms[k].real / 100
        assert frame["Doubtful"] == ("yes" if doubtful else "no")


@pytest.mark.parametrize(
    ("cell", "load_a", "excitation"),
    [
        (CELLS["lfp280"], -50.0, Burst(prime=167, amplitude_a=3.0, gain_range=4)),
        (Cell(0.9, (Arc(0.3, 0.003),)), 0.0, Burst(prime=23, amplitude_a=0.1, gain_range=1)),
        (CELLS["nmc"], 1.0, Sweep(amplitude_a=0.3, frequencies_hz=[100])),
    ],
    ids=["a quarter of a milliohm", "an ohm", "a sweep"],
)
def test_the_frames_equal_the_serial_result(power_up, cell, load_a, excitation):
    _, emulated, board = power_up(cell, load=lambda time_s: load_a)
    spectrum = board.measure(excitation)
    found = received(emulated)
    assert_carries(found, 1, 1, spectrum)
    statuses = found["Status"]
    assert [status["Counter"] for status in statuses] == list(range(len(statuses)))
    states = list(dict.fromkeys(status["State"] for status in statuses))
    assert (states, statuses[-1]["Progress"]) == (["idle", "checking", "running", "finishing"], 100)
    assert statuses[-1]["Temperature"] == pytest.approx(board.status().temperature_c, abs=0.1)
    running = [status["time_s"] for status in statuses if status["State"] == "running"]
    assert max(np.diff(running), default=0.25) == pytest.approx(0.25, abs=0.002)


def test_each_cell_of_a_string_has_its_own_signals(power_up):
    """At 20 kbit/s, so that each spectrum is still leaving while the next run goes on."""
    cells = [Cell(0.02 + 0.001 * n) for n in range(16)]
    volts = [4.3 if n == 8 else 3.5 + 0.01 * n for n in range(16)]
    _, emulated, board = power_up(cells, voltage_v=volts)
    emulated.chip.can1.set_field("BTR", "BRP", 149)
    emulated.chip.can_bus.bitrate = 20_000
    spectra = {2: board.measure(SHORT, cell=2)}
    with pytest.raises(BoardError, match="too high"):
        board.measure(SHORT, cell=9)
    spectra[16] = board.measure(SHORT, cell=16)
    emulated.sleep(0.25)
    found = received(emulated)
    assert_carries(found, 1, 2, spectra[2])
    assert_carries(found, 3, 16, spectra[16])
    refused = found["Outcome"][1]
    assert (refused["Run"], refused["Error"], refused["Bands"]) == (2, "overvoltage", 0)
    assert refused["Cell09_Voltage"] == pytest.approx(4.3, abs=0.05)
    assert refused["time_s"] < max(z["time_s"] for z in found["Impedance"] if z["Run"] == 1)


def test_a_schedule_puts_its_cells_on_the_bus_with_no_host(power_up):
    cells = (1, 5, 16)
    _, emulated, board = power_up([Cell(0.02 + 0.002 * n) for n in range(16)])
    board.configure(schedule=Schedule(every_s=60, burst=SHORT, cells=cells))
    frames, outcome = emulated.chip.can_bus.frames, DATABASE.get_message_by_name("ZburstOutcome")
    while sum(frame.identifier == outcome.frame_id for frame in frames) < len(cells):
        assert emulated.now() < 10
        emulated.sleep(0.1)
    found = received(emulated)
    for cell, frame in zip(cells, found["Resistance1Hz"], strict=True):
        assert frame[f"Cell{cell:02}_Resistance1Hz"] == pytest.approx(18 + 2 * cell, rel=0.02)
    assert_carries(found, len(cells), 16, board.last_spectrum())


def test_a_cell_that_was_not_read_does_not_get_the_last_ones_voltage(power_up):
    plant, emulated, board = power_up([CELLS["nmc"]] * 2)
    board.measure(SHORT, cell=1)
    plant.inject("welded-switch", cell=1)
    with pytest.raises(BoardError):
        board.measure(SHORT, cell=2)
    found = received(emulated)
    assert found["Outcome"][-1]["Cell02_Voltage"] == "no value"
    assert found["Status"][-1]["Fault"] == "welded"


def test_a_value_that_does_not_fit_says_so(power_up):
    _, emulated, board = power_up(Cell(2.0))
    spectrum = board.measure(Burst(prime=23, amplitude_a=0.1, gain_range=1))
    assert min(spectrum.impedance_ohm.real) > 2**24 * 1e-7
    found = received(emulated)
    assert {frame["Real"] for frame in found["Impedance"]} == {"no value"}
    assert found["Resistance1Hz"][0]["Cell01_Resistance1Hz"] == "no value"
    imaginary = [frame["Imaginary"] for frame in found["Impedance"]]
    assert imaginary == within_half(1e-4, list(1e3 * spectrum.impedance_ohm.imag))


def test_a_fault_goes_out_at_once_and_a_failed_run_has_no_bands(power_up):
    plant, emulated, board = power_up()
    board.measure(SHORT)
    received(emulated)
    board.on_status = lambda status: status.progress and setattr(plant, "temperature_c", 60.0)
    with pytest.raises(BoardError, match="too hot"):
        board.measure(Burst(prime=167, gain_range=1))
    found = received(emulated)
    first = next(status for status in found["Status"] if status["Fault"] == "too-hot")
    assert 0 < first["time_s"] - emulated.chip.front_end.stage_edges_s[-1] < 0.002
    assert first["Temperature"] == pytest.approx(60.0, abs=0.3)
    assert [(o["Run"], o["Error"], o["Bands"]) for o in found["Outcome"]] == [(2, "too-hot", 0)]
    assert set(found) == {"Status", "Outcome"}


@pytest.mark.parametrize("trouble", ["open", "shorted", "dominant", "another speed"])
def test_a_failed_bus_delays_nothing_and_gets_no_old_news(power_up, trouble):
    _, emulated, board = power_up()
    chip, bus = emulated.chip, emulated.chip.can_bus
    if trouble == "another speed":
        bus.bitrate = 250_000
    else:
        bus.condition = trouble
    chip.power_up()  # with the trouble there from the start
    bus.frames.clear()
    emulated.sleep(0.1)
    turns, board = watch_turns(chip), zburst.connect(emulated)
    assert len(board.measure(SHORT)) > 5
    emulated.sleep(0.3)
    assert 0 < turns.longest_gap_s < 0.002
    assert (bus.frames, chip.lost_samples, board.status().fault) == ([], 0, None)
    assert (chip.can1.times_off > 0) == (trouble in ("shorted", "another speed"))
    assert (chip.can1.mode == "sleep") == (trouble == "dominant")

    bus.condition, bus.bitrate = "sound", 500_000
    spectrum = board.measure(SHORT)
    found = received(emulated)
    assert_carries(found, 2, 1, spectrum)
    assert {frame["Run"] for name in found if name != "Status" for frame in found[name]} == {2}


def test_a_spectrum_that_is_cut_short_shows_it(power_up):
    _, emulated, board = power_up()
    chip, step = emulated.chip, emulated.chip.step

    def jamming(until_s):
        step(until_s)
        if len(chip.can_bus.frames) == 12:
            chip.can_bus.condition, chip.step = "dominant", step

    chip.step = jamming
    spectrum = board.measure(SHORT)
    emulated.sleep(0.3)
    chip.can_bus.condition = "sound"
    found = received(emulated)
    assert 0 < len(found["Impedance"]) < found["Outcome"][0]["Bands"] == len(spectrum)
    assert found["Status"][-1]["State"] == "idle"


def test_without_its_crystal_the_board_stays_off_the_bus(power_up):
    _, emulated, _ = power_up()
    emulated.chip.can_bus.frames.clear()
    emulated.chip.rcc.stop_crystal()
    emulated.sleep(0.5)
    assert zburst.connect(emulated).status().fault == "clock"
    assert emulated.chip.can_bus.frames == []
    emulated.chip.faults.remove("the firmware reset the chip")


def instead(register, other):
    return lambda at, value: (other if at == register else at, value)


@pytest.fixture
def mistaken(monkeypatch, images):
    """A board whose register writes are changed on their way."""

    def make(mistake):
        write = Chip._write

        def tampered(chip, engine, offset, size, value, start):
            at, value = mistake(start + offset, value)
            write(chip, engine, at - start, size, value, start)

        monkeypatch.setattr(Chip, "_write", tampered)
        return EmulatedBoard(Plant(CELLS["nmc"], board="pack"), images("pack"))

    return make


@pytest.mark.parametrize(
    ("mistake", "complaint"),
    [
        (put(0x4002_3840, 25, 1, 0), "CAN1: accessed with its clock off"),
        (put(CAN1, 1, 1, 1), "without clearing SLEEP"),
        (put(CAN1, 7, 1, 1), "no model for bits 0x80 of MCR"),
        (put(CAN1 + 0x1C, 20, 3, 7), "sample point"),
        (put(CAN1 + 0x1C, 24, 2, 3), "jump width"),
        (put(CAN1 + 0x1C, 0, 10, 0), "over 1 Mbit/s"),
        (instead(CAN1 + 0x184, CAN1 + 0x1C), "BTR written outside initialisation"),
        (lambda at, v: (CAN1 + 0x180, 1) if at == CAN1 + 0x184 else (at, v), "not empty"),
        (put(GPIOD + 0x20, 0, 4, 7), "pin 0 is not on alternate function 9"),
        (put(GPIOD + 0x20, 4, 4, 7), "pin 1 is not on alternate function 9"),
    ],
)
def test_the_model_names_a_drivers_mistake(mistaken, mistake, complaint):
    assert complaint in " ".join(mistaken(mistake).chip.faults)


def test_the_model_sends_by_identifier_unless_told_otherwise(mistaken):
    emulated = mistaken(put(CAN1, 2, 1, 0))
    zburst.connect(emulated).measure(SHORT)
    emulated.sleep(0.02)
    base = DATABASE.get_message_by_name("ZburstStatus").frame_id
    bands = [frame.identifier - base for frame in emulated.chip.can_bus.frames]
    bands = [offset for offset in bands if offset >= 4]
    assert sorted(bands) == sorted([4, 5] * (len(bands) // 2))
    assert bands != [4, 5] * (len(bands) // 2)


def test_the_model_stays_off_the_bus_unless_told_to_recover(mistaken):
    emulated = mistaken(put(CAN1, 6, 1, 0))
    emulated.chip.can_bus.frames.clear()
    for condition in ("shorted", "sound"):
        emulated.chip.can_bus.condition = condition
        emulated.sleep(0.26)
    assert (emulated.chip.can_bus.frames, emulated.chip.can1.times_off) == ([], 1)


def test_the_rig_logs_the_frames(images, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    log, command = tmp_path / "frames.log", ["--", sys.executable, "-S", "-c", ""]
    assert hil(["--board", "pack", "--can-log", str(log), *command]) == 0
    with can.LogReader(log) as messages:
        assert [status["Counter"] for status in decode(messages)["Status"]][:2] == [0, 1]
    assert hil(["--can-log", str(log), *command]) == 1
    assert hil(["--board", "pack", "--can-log", str(tmp_path / "frames.doc"), *command]) == 1
    assert ["no CAN bus" in (said := capsys.readouterr().err), ".asc" in said] == [True, True]


def dbc_tool():
    return runpy.run_path(str(ROOT / "firmware/tools/make_dbc.py"))


def test_the_dbc_file_is_current():
    tool, remedy = dbc_tool(), "python firmware/tools/make_dbc.py > firmware/zburst.dbc"
    fresh = cantools.database.load_string(tool["dbc_text"](tool["default_base"]()))
    assert DATABASE.as_dbc_string() == fresh.as_dbc_string(), remedy


def test_the_reference_board_links_none_of_it(images):
    linked = {name: dict(images(name).functions) for name in ("reference", "pack")}
    assert [name for name in linked if "watch" in linked[name]] == ["pack"]


@pytest.mark.slow
def test_an_image_for_another_bus(images, tmp_path):
    options = ["--can-bitrate", "250000", "--can-base", "0x18FF5080"]
    assert main(["firmware", "--board", "pack", *options, "-o", str(tmp_path / "bus.elf")]) == 0
    image = Image(tmp_path / "bus.elf")
    emulated = EmulatedBoard(Plant(CELLS["nmc"], board="pack"), image)
    emulated.chip.can_bus.bitrate = 250_000
    spectrum = zburst.connect(emulated).measure(SHORT)
    database = cantools.database.load_string(dbc_tool()["dbc_text"](0x18FF_5080))
    assert_carries(received(emulated, database), 1, 1, spectrum)


def test_a_dummy_load_is_not_sent_as_a_cells_spectrum(power_up):
    _, emulated, board = power_up(Cell(0.01), voltage_v=0.0)
    assert len(board.measure(Burst(prime=23, gain_range=1, offset_a=1.0, dummy_load=True)))
    found = received(emulated)
    assert [(frame["Error"], frame["Bands"]) for frame in found["Outcome"]] == [("none", 0)]
    assert set(found) == {"Status", "Outcome"}
    assert found["Outcome"][0]["Cell01_Voltage"] == "no value"
