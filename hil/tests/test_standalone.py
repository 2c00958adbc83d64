"""The drivers that a board needs on its own: flash, the thermistor, the button and the LEDs."""

from dataclasses import replace

import pytest

import zburst
from hil.board import EmulatedBoard
from hil.emulator.peripheral import Alarm
from zburst import Burst, Schedule
from zburst.link.causes import LinkError
from zburst.virtual.plant import Plant


def press(emulated):
    for down in (True, False):
        emulated.chip.front_end.button_down = down
        emulated.sleep(0.1)


def test_the_button_starts_and_stops_a_burst_and_the_leds_follow(emulated):
    panel = emulated.chip.front_end
    assert panel.leds == {"ready"}
    press(emulated)
    assert (panel.leds, panel.stage_enabled) == ({"output"}, True)
    press(emulated)
    assert (panel.leds, panel.stage_enabled) == ({"ready"}, False)


def test_the_thermistor_is_read_while_idle(image, dummy):
    plant = Plant(dummy)
    board = zburst.connect(EmulatedBoard(plant, image))
    plant.temperature_c = 41.0
    assert board.status().temperature_c == pytest.approx(41.0, abs=0.3)


def test_a_schedule_outlives_a_power_cut_and_the_slowest_erase(emulated):
    zburst.connect(emulated).configure(schedule=Schedule(every_s=3, burst=Burst(prime=23)))
    emulated.chip.power_up()
    emulated.chip.front_end.stage_edges_s.clear()
    emulated.sleep(7.0)
    first, second = emulated.chip.front_end.stage_edges_s[::2][:2]
    assert second - first == pytest.approx(3.0, abs=0.02)


@pytest.mark.parametrize("cut_s", [0.2, 0.515, 0.52, 0.8, 1.03])
def test_a_power_cut_during_a_save_leaves_the_old_settings_or_the_new(emulated, cut_s):
    chip, board = emulated.chip, zburst.connect(emulated)
    old = board.configure(limits=board.limits_for("lfp")).limits
    new = replace(old, max_duration_s=77)

    def cut():
        chip.power_up()
        raise LinkError("The host lost its power too.")

    Alarm(chip, cut).set(chip.now + 0.02 + cut_s)
    with pytest.raises(LinkError):
        board.configure(limits=new)
    board = zburst.connect(emulated)
    assert board.settings().limits in (old, new)
    assert board.status().fault is None
