"""What Unicorn lets pass and a real Cortex-M4 would not."""

import re
from collections import Counter

import capstone
import pytest
import unicorn
from unicorn import arm_const as arm

import zburst
from hil.board import EmulatedBoard
from hil.emulator.memory import SRAM
from hil.image import FLASH
from zburst import Burst, Pulse, Sweep
from zburst.virtual.plant import Plant

DISASSEMBLER = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB | capstone.CS_MODE_MCLASS)
SPARE_FLASH = FLASH.stop - 16
LOOKS = 30  # at each instruction, which keeps the inner loops quick


def watch(chip, code):
    """Gives a set that gathers each instruction run there which is a usage fault on silicon.

    Those are the FPU's, since it is left off, and unaligned accesses of several words.
    """
    faulting, looks, hooks = set(), Counter(), {}

    def visit(engine, address, _size, suspect):
        name, base = suspect
        if base is None or engine.reg_read(getattr(arm, f"UC_ARM_REG_{base.upper()}")) % 4:
            faulting.add(name)
        looks[address] += 1
        if looks[address] == LOOKS:
            engine.hook_del(hooks[address])

    for at in code[::2]:  # What only looks like an instruction is never run.
        for _, _, name, operands in DISASSEMBLER.disasm_lite(chip.memory.read(at, 4), at, 1):
            base = re.match(
                r"(?:(?:ldm|stm)\S* |(?:ldrd|strd).*\[)(?!pc|sp)(\w+)", f"{name} {operands}"
            )
            if base or name.startswith("v"):
                suspect = name, base and base[1]
                hooks[at] = chip.engine.hook_add(unicorn.UC_HOOK_CODE, visit, suspect, at, at)
    chip.engine.ctl_flush_tb()
    return faulting


def test_no_instruction_that_runs_would_fault(image, emulated):
    (_, first), *_, (_, last) = image.functions
    faulting = watch(emulated.chip, range(first.start, last.stop))
    board = zburst.connect(emulated)
    board.measure(Burst(prime=23, chip_rate_hz=1000, periods=2))
    board.measure(Burst(sequence="qrt", prime=53))
    board.measure(Sweep(frequencies_hz=[1000]))
    board.measure(Pulse(on_time_s=0.02, rest_s=0.2))
    board.balance(current_a=-1.0, duration_s=0.05)
    assert faulting == set()


@pytest.mark.parametrize(
    ("name", "code"), [("ldm", "06c8"), ("ldrd", "d0e90023"), ("vmov", "00ee100a")]
)
def test_one_that_would_fault_is_seen(emulated, name, code):
    chip = emulated.chip
    chip.memory.write(SPARE_FLASH, bytes.fromhex(code + "fee7"))  # and then `b .`
    faulting = watch(chip, range(SPARE_FLASH, SPARE_FLASH + 2))
    chip.engine.reg_write(arm.UC_ARM_REG_R0, SRAM.start + 2)
    chip.cpu.jump(SPARE_FLASH)
    emulated.sleep(0.0101)  # The next tick wakes it.
    assert faulting == {name}


@pytest.mark.parametrize("board", ["reference", "pack"])
def test_the_tightest_burst_leaves_three_tenths_of_each_block(images, dummy, board):
    """Short DSTs have the longest interrupts, and this rate nearly the shortest blocks."""
    emulated = EmulatedBoard(Plant(dummy, board=board), images(board))
    spectrum, _ = zburst.connect(emulated).measure_with_samples(Burst(prime=101, chip_rate_hz=1499))
    assert len(spectrum) > 5
    assert emulated.chip.cpu.longest_interrupt.cycles <= 0.7 * 168e6 / (2 * 1499)
    assert emulated.chip.lost_samples == 0
    assert emulated.chip.faults == []
