"""The model of cycles, against sums from ARM's and ST's tables and against a disassembler."""

import json
from collections import OrderedDict
from itertools import pairwise

import capstone
import pytest
import unicorn
from capstone import arm

import zburst
from hil.board import EmulatedBoard
from hil.emulator.peripherals.nvic import SYSTICK
from hil.image import FLASH
from zburst import Burst
from zburst.cli import main
from zburst.virtual.plant import Plant

SPARE = FLASH.stop - 0x1000
NOP, REFILL, WAIT_STATES = b"\x00\xbf", 3, 5


def cycles_a_turn(emulated, body):
    """Of a loop that is the body, in 16-bit instructions, and a branch back."""
    chip = emulated.chip
    back = 0xE000 | (-(len(body) + 4) // 2 & 0x7FF)
    chip.memory.write(SPARE, body + back.to_bytes(2, "little"))
    jump = b"\x00\x48\x00\x47" + (SPARE | 1).to_bytes(4, "little")  # ldr r0, [pc]; bx r0
    handler = chip.scb.vector(SYSTICK) & ~1
    chip.memory.write(handler, NOP * (handler % 4 // 2) + jump)
    chip.engine.ctl_flush_tb()
    emulated.sleep(0.011)
    before = chip.cpu.count
    emulated.sleep(0.02)
    spent = chip.cpu.count.since(before)
    assert spent.cycles == pytest.approx(0.02 * 168e6, rel=1e-3)  # Cycles keep the time.
    return spent.cycles / spent.instructions * (len(body) // 2 + 1)


@pytest.mark.parametrize(
    ("body", "cycles"),
    [
        (b"", 0),
        (b"\x00\x99" * 4, 4 * 2),  # ldr r1, [sp]
        (b"\x0e\xb4\x0e\xbc", 2 * (1 + 3)),  # push and pop {r1-r3}
        (b"\x00\x49", 3),  # ldr r1, [pc], from the data cache
        (NOP * 500, 500),  # 1,000 bytes fit the cache
        (NOP * 599, 599 + 76 * WAIT_STATES),  # 1,200 do not, and then every line is fetched anew
    ],
    ids=["a branch", "loads", "multiples", "a literal", "cached", "too long"],
)
def test_a_loop_takes_what_the_tables_say(emulated, body, cycles):
    assert cycles_a_turn(emulated, body) == pytest.approx(cycles + 1 + REFILL, rel=2e-3)


def table_cycles(instruction):
    """Table 3-1 of the Cortex-M4's manual by mnemonic, without a taken branch's refill."""
    name, operands = instruction.insn_name(), instruction.operands
    if name in ("push", "pop"):
        return 1 + len(operands)
    if name.startswith(("ldm", "stm")):
        return len(operands)  # The first is the address.
    if name in ("ldrd", "strd"):
        return 3
    if name.startswith(("ldr", "str")):
        return 3 if operands[1].mem.base == arm.ARM_REG_PC else 2
    if name in ("dsb", "dmb", "isb"):
        return 1 + REFILL
    return {"udiv": 12, "sdiv": 12, "tbb": 2, "tbh": 2, "mrs": 2, "msr": 2, "cps": 2}.get(name, 1)


class Cache(OrderedDict):
    def __init__(self, lines):
        super().__init__()
        self.lines, self.misses = lines, 0

    def read(self, address, size):
        for line in range(address // 16, (address + size - 1) // 16 + 1):
            self.misses += self.pop(line, None) is None
            self[line] = True
            if len(self) > self.lines:
                self.popitem(last=False)


def test_a_whole_burst_takes_what_a_disassembler_adds_up(image, dummy):
    emulated = EmulatedBoard(Plant(dummy), image)
    board, chip = zburst.connect(emulated), emulated.chip
    state, runs, code, data = chip.cpu.meter.state, [], Cache(64), Cache(8)
    disassembler = capstone.Cs(
        capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB + capstone.CS_MODE_MCLASS
    )
    disassembler.detail = True

    def on_run(_engine, address, size, _data):
        if not state.stopped:
            runs.append((address, size))
            code.read(address, size + 12)

    def on_read(_engine, _kind, address, size, *_):
        data.read(address, size)

    chip.engine.hook_add(unicorn.UC_HOOK_BLOCK, on_run, None, FLASH[0], FLASH[-1])
    chip.engine.hook_add(unicorn.UC_HOOK_MEM_READ, on_read, None, FLASH[0], FLASH[-1])
    chip.engine.ctl_flush_tb()
    before = chip.cpu.meter.spent.copy()
    board.measure(Burst(prime=7))
    cycles, waits = (int((chip.cpu.meter.spent[n] - before[n]).sum()) for n in ("cycles", "waits"))

    tabled = {
        run: sum(map(table_cycles, disassembler.disasm(chip.memory.read(*run), run[0])))
        for run in set(runs)
    }
    taken = sum(sum(run) != following[0] for run, following in pairwise(runs))
    expected = sum(map(tabled.get, runs)) + REFILL * taken
    assert waits == pytest.approx(WAIT_STATES * (code.misses + data.misses), rel=0.01)
    # The rest is for the interrupts' entries, and the registers on slow buses.
    assert expected < cycles - waits < 1.02 * expected


def test_a_board_reports_its_own_count_of_the_last_run(emulated):
    board = zburst.connect(emulated)
    assert board.last_cycles() is None
    for prime in (101, 7):
        before = emulated.chip.cpu.count
        board.measure(Burst(prime=prime))
        spent, counted = emulated.chip.cpu.count.since(before).cycles, board.last_cycles()
        assert 0.95 * spent < counted < spent
    emulated.sleep(0.1)
    assert board.last_cycles() == counted


def test_a_board_with_no_counter_says_so(capsys):
    assert main(["info", "--port", "sim", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["last_cycles"] is None
