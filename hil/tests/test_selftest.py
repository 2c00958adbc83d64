"""The self-test on the real image, where it can also time the processor."""

import math
import struct

import pytest

import zburst
from hil.board import EmulatedBoard
from hil.image import Image
from zburst.virtual.boards import BOARDS
from zburst.virtual.cells import CELLS
from zburst.virtual.plant import Plant


def checks_of(image, **speed):
    emulated = EmulatedBoard(Plant(CELLS["nmc"], board=image.board), image, **speed)
    return emulated.chip, {check.name: check for check in zburst.connect(emulated).selftest()}


@pytest.mark.parametrize("board_name", [name for name in BOARDS if name != "stack"])
def test_each_image_passes_and_knows_its_longest_interrupt(images, board_name):
    chip, checks = checks_of(images(board_name))
    assert [name for name, check in checks.items() if not check.passed] == ["known resistor"]
    assert chip.faults == []
    percent = float(checks["timing margin"].figure.split("%")[0].split()[-1])
    block_cycles = 168e6 / (2 * 1499)
    assert percent == pytest.approx(100 * chip.cpu.longest_interrupt.cycles / block_cycles, abs=2)


def test_the_stack_board_passes_too(images):
    """It has no fast sampling to time, and takes no known resistor."""
    chip, checks = checks_of(images("stack"))
    assert checks["arithmetic"].passed
    assert all(check.passed for check in checks.values())
    assert chip.faults == []


def test_a_slow_processor_fails_the_timing(image):
    assert checks_of(image, cycles_per_instruction=6)[1]["timing margin"].passed is False


def test_a_wrong_bit_in_the_images_cosines_fails_the_arithmetic_before_any_current(image, tmp_path):
    elf = bytearray(image.path.read_bytes())
    eighth = elf.index(struct.pack("<i", round((2**31 - 1) * math.cos(math.pi / 4))))
    elf[eighth + 2] ^= 1  # by 43 ppm of that one value
    (tmp_path / "spoilt.elf").write_bytes(elf)
    checks = checks_of(Image(tmp_path / "spoilt.elf"))[1]
    assert [name for name, check in checks.items() if check.passed is False] == ["arithmetic"]
    assert checks["channels and steps"].passed is None
