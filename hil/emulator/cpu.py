"""The Cortex-M4: Unicorn runs the instructions, and this keeps time and takes the exceptions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from unicorn import arm_const as arm
from unicorn.unicorn_py3.unicorn import UcContext, UcError

from hil.emulator.memory import CCM, SRAM, SYSTEM
from hil.emulator.meter import Meter
from hil.emulator.peripherals.nvic import HARD_FAULT, NMI
from hil.image import FLASH

if TYPE_CHECKING:
    from hil.emulator.chip import Chip

# Handlers return to a WFI here, which hands control back to Python and is not counted.
RETURN = SYSTEM.stop - 4
WFI = b"\x30\xbf"
FRAME_BYTES = 32
ENTRY_CYCLES, RETURN_CYCLES = 12, 10  # of an exception; no chaining of one to the next is assumed
NOWHERE = 0xFFFF_FFFE


class Count(NamedTuple):
    instructions: int = 0
    cycles: int = 0

    def since(self, earlier: Count) -> Count:
        return Count(self.instructions - earlier.instructions, self.cycles - earlier.cycles)


class Interrupted(NamedTuple):
    context: UcContext
    pc: int
    next_in_line: int
    begun: Count


class Cpu:
    def __init__(self, chip: Chip, cycles_per_instruction: float | None) -> None:
        self._chip, self._engine = chip, chip.engine
        self._cycles_per_pace = cycles_per_instruction or 1.0
        pace = "instructions" if cycles_per_instruction else "cycles"
        self.meter = Meter(chip.engine, chip.memory, pace)
        self._state = self.meter.state
        self._pace = self._state.pace
        self._at_reset = self._engine.context_save()
        self._epoch_s, self._epoch_pace, self._pace_s = 0.0, 0, 0.0
        self.longest_interrupt = Count()  # with any that pre-empted it
        chip.memory.write(RETURN, WFI)

    def reset(self) -> None:
        self._engine.context_restore(self._at_reset)
        self._engine.reg_write(arm.UC_ARM_REG_SP, self._chip.memory.word(FLASH.start))
        self._pc = self._chip.memory.word(FLASH.start + 4)
        self._interrupted: list[Interrupted] = []
        self._asleep = False
        self._stalled_until_s = 0.0
        self._state.conditional = 0

    @property
    def instructions(self) -> int:
        return int(self._state.instructions)

    @property
    def count(self) -> Count:
        return Count(self._state.instructions, self._state.cycles)

    @property
    def asleep(self) -> bool:
        return self._asleep

    @property
    def now(self) -> float:
        return self._epoch_s + (int(self._pace[0]) - self._epoch_pace) * self._pace_s

    def set_clock(self, hz: float) -> None:
        self._set_time(self.now)
        self._pace_s = self._cycles_per_pace / hz
        self.pause()

    def pause(self) -> None:
        """Return from `run` at the next branch, because something else is due."""
        self._state.limit = 0

    def stall(self, seconds: float) -> None:
        """Fetch nothing for that long, not even a handler."""
        self._stalled_until_s = self.now + seconds
        self.pause()

    def jump(self, address: int) -> None:
        """Go on from there, with interrupts allowed, as a debugger could make it."""
        self._engine.reg_write(arm.UC_ARM_REG_PRIMASK, 0)
        self._pc = address | 1

    def run(self, until_s: float) -> None:
        """Advance to that time or to an earlier pause, taking an exception first if one is due."""
        if self._stalled_until_s and self.now < self._stalled_until_s:
            self._set_time(min(until_s, self._stalled_until_s))
            return
        exception = self._chip.nvic.most_urgent()
        if exception is not None:
            self._asleep = False
            if exception != NMI and self._engine.reg_read(arm.UC_ARM_REG_PRIMASK):
                self._execute(1)
                return
            self._enter(exception)
        if self._asleep:
            self._set_time(until_s)
        else:
            self._execute(math.ceil((until_s - self.now) / self._pace_s))

    def _set_time(self, seconds: float) -> None:
        self._epoch_s, self._epoch_pace = seconds, self._pace[0]

    def _execute(self, budget: int) -> None:
        state = self._state
        state.limit, state.stopped = self._pace[0] + budget, False
        if not self._pc & 1:
            self._fault(f"a jump to {self._pc:#010x}, which lacks the Thumb bit")
            return
        try:
            self._engine.emu_start(self._pc, NOWHERE)
        except UcError as error:
            self._fault(f"{error} near {self._engine.reg_read(arm.UC_ARM_REG_PC):#010x}")
            return
        self._pc = self._engine.reg_read(arm.UC_ARM_REG_PC) | 1
        if state.stopped:
            return
        if self._pc == RETURN + len(WFI) | 1:
            self._leave()
        else:
            self._asleep = True

    def _enter(self, exception: int) -> None:
        engine, chip = self._engine, self._chip
        context = engine.context_save()
        self._interrupted.append(Interrupted(context, self._pc, self._state.next, self.count))
        frame = (engine.reg_read(arm.UC_ARM_REG_SP) - FRAME_BYTES) & 0xFFFF_FFF8
        if chip.memory.holds(frame, FRAME_BYTES, CCM, SRAM):
            chip.memory.write(frame, bytes(FRAME_BYTES))  # It only has to take up the room.
        engine.reg_write(arm.UC_ARM_REG_SP, frame)
        engine.reg_write(arm.UC_ARM_REG_LR, RETURN | 1)
        chip.nvic.activate(exception)
        self._pc = chip.scb.vector(exception)
        self.meter.begin_at(self._pc, ENTRY_CYCLES)

    def _leave(self) -> None:
        context, self._pc, self._state.next, count = self._interrupted.pop()
        masked = self._engine.reg_read(arm.UC_ARM_REG_PRIMASK)
        self._engine.context_restore(context)
        if masked:
            self._engine.reg_write(arm.UC_ARM_REG_PRIMASK, masked)
        self._chip.nvic.deactivate()
        self.meter.add(RETURN_CYCLES)
        self.longest_interrupt = Count(*map(max, self.longest_interrupt, self.count.since(count)))
        self._asleep = not self._interrupted and self._chip.scb.sleeps_on_exit

    def _fault(self, cause: str) -> None:
        self._state.conditional = 0
        if {HARD_FAULT, NMI} & set(self._chip.nvic.active):
            self._chip.complain(f"lock-up: {cause}")
            self.stall(math.inf)
            return
        self._chip.complain(f"hard fault: {cause}")
        stack = self._engine.reg_read(arm.UC_ARM_REG_SP)
        self._engine.context_restore(self._at_reset)  # The fault may have cut an IT block short.
        self._engine.reg_write(arm.UC_ARM_REG_SP, stack)
        self._enter(HARD_FAULT)
