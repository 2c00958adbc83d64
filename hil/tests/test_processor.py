"""The emulated processor's counting, interrupts and faults, under the real image."""

import re
from collections import Counter

import capstone
import pytest
import unicorn
from unicorn import arm_const as arm

import zburst
from hil.board import EmulatedBoard
from hil.emulator.memory import CCM
from hil.emulator.peripheral import Alarm
from hil.emulator.peripherals.nvic import FIRST_IRQ, SYSTICK
from hil.image import FLASH
from zburst import Burst, ZburstError
from zburst.virtual.cells import CELLS
from zburst.virtual.circuit import Tone
from zburst.virtual.plant import Plant

BLOCK_EXCEPTION, SERIAL_EXCEPTION = FIRST_IRQ + 56, FIRST_IRQ + 70


def test_the_count_is_that_of_a_hook_on_every_instruction(emulated):
    chip, visits = emulated.chip, Counter()

    def visit(_engine, address, _size, _data):
        visits[address] += 1

    chip.engine.hook_add(unicorn.UC_HOOK_CODE, visit, None, FLASH[0], FLASH[-1])
    chip.engine.ctl_flush_tb()
    before = chip.cpu.instructions
    zburst.connect(emulated).measure(Burst(prime=7, drift="none"))
    # The hook misses what an IT block skips, which the processor still has to fetch.
    disassembler = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB)
    for address, times in list(visits.items()):
        first, *following = disassembler.disasm_lite(chip.memory.read(address, 20), address)
        if re.fullmatch("it[te]*", first[2]):
            for conditional, *_ in following[: len(first[2]) - 1]:
                visits[conditional] = times
    assert chip.cpu.instructions - before == visits.total() > 50_000


def test_a_block_pre_empts_a_background_handler_but_not_the_reverse(emulated):
    nvic = emulated.chip.nvic
    zburst.connect(emulated).status()
    nvic.write("ISER1", 1 << 56 - 32)
    for running, pending, taken in [
        (SYSTICK, BLOCK_EXCEPTION, BLOCK_EXCEPTION),
        (BLOCK_EXCEPTION, SYSTICK, None),
    ]:
        nvic.activate(running)
        nvic.pend(pending)
        assert nvic.most_urgent() == taken
        nvic.deactivate()


def test_pre_emption_all_over_the_calculation_changes_no_bit(image, dummy):
    def measure(period_s):
        emulated = EmulatedBoard(Plant(dummy), image)
        chip = emulated.chip

        def interrupt():
            alarm.set(chip.now + period_s)
            chip.nvic.pend(SERIAL_EXCEPTION)  # Its handler bears being run for nothing.

        alarm = Alarm(chip, interrupt)
        interrupt()
        return zburst.connect(emulated).measure(Burst(prime=7)).impedance_ohm.tolist()

    assert measure(13e-6) == measure(1.0)


def test_a_stack_overflow_during_a_burst_turns_the_output_off_and_resets(image, dummy):
    emulated = EmulatedBoard(Plant(dummy), image)
    chip, board = emulated.chip, zburst.connect(emulated)

    def exhaust_the_stack(fraction):
        if chip.front_end.stage_enabled:
            chip.engine.reg_write(arm.UC_ARM_REG_SP, CCM.start)
            emulated.sleep(0.001)
            assert not chip.front_end.stage_enabled

    with pytest.raises(ZburstError):
        board.measure(Burst(prime=211), progress=exhaust_the_stack)
    assert chip.faults[0].startswith("hard fault")
    assert chip.faults[1:] == ["the firmware reset the chip"]
    assert board.status().state == "idle"


@pytest.mark.slow
def test_the_longest_calculation_does_not_meet_the_watchdog(images):
    """Three tones close together under a changing load, on a processor two thirds slower."""
    plant = Plant(
        CELLS["lfp280"],
        board="pack",
        load=lambda time_s: -30.0 * (time_s % 2.2 > 1),
        tones=[Tone(90, volts=2e-3), Tone(100, volts=3e-3, amperes=10), Tone(110, volts=2e-3)],
    )
    emulated = EmulatedBoard(plant, images("pack"), cycles_per_instruction=3.5)
    spectrum = zburst.connect(emulated).measure(Burst(gain_range=4))
    assert len(spectrum.metadata["tones_hz"].split()) == 3
    assert emulated.now() - emulated.chip.front_end.stage_edges_s[-1] > 0.7
    assert emulated.chip.faults == []
