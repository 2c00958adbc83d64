"""Runs one burst on the emulated chip, and accounts for every instruction and byte."""

from collections import Counter
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

import zburst
from hil.board import EmulatedBoard
from hil.image import FLASH, Image
from zburst.errors import ZburstError
from zburst.link.burst import Burst
from zburst.virtual.simulation import Simulation

CHARGING_CELL = Simulation(cell="diffusion", dc_current_a=2.5)
LIBRARY = "compiler's library, or no source named"


@dataclass(frozen=True)
class Cost:
    """The names are the keys of ``--json``. Counts are instructions, not cycles."""

    instructions_per_burst: int
    instructions_by_stage: dict[str, int]
    instructions_by_function: dict[str, int]
    longest_interrupt_instructions: int
    instructions_after_last_sample: int
    lost_samples: int
    ram_bytes: int
    static_ram_bytes: int
    stack_peak_bytes: int
    flash_bytes: int


def stage_of(source: str | None) -> str:
    """Each file of the core is a stage, and so is each folder of the firmware."""
    parts = PurePath(source or "").parts
    if "c_core" in parts[-4:]:
        return f"core: {PurePath(parts[-1]).stem}"
    if "stm32f407" in parts[-2:]:
        return "drivers"
    return "application" if "firmware" in parts[-4:] else LIBRARY


def profile(image: Image, spent: NDArray[np.uint64]) -> tuple[dict[str, int], dict[str, int]]:
    """Instructions by stage and by function, dearest first. Inlined code counts as its caller's."""
    stages, functions = Counter[str](), Counter[str]()
    for name, span in image.functions:
        count = int(spent[(span.start - FLASH.start) // 2 : (span.stop - FLASH.start) // 2].sum())
        stages[stage_of(image.sources.get(span.start))] += count
        functions[name] += count
    unnamed = int(spent.sum()) - stages.total()  # Assembly routines may state no size.
    stages[LIBRARY] += unnamed
    functions["(no symbol)"] += unnamed
    return dict((+stages).most_common()), dict((+functions).most_common())


def measure_cost(image: Image, burst: Burst) -> Cost:
    """Everything from the host's request to the last byte of the spectrum."""
    emulated = EmulatedBoard(CHARGING_CELL.plant(), image)
    chip, cpu = emulated.chip, emulated.chip.cpu
    try:
        with zburst.connect(emulated) as board:
            before = cpu.meter.spent.copy()
            board.measure(burst)
    finally:
        if chip.faults:
            raise ZburstError(f"The image faulted, so it has no cost: {'; '.join(chip.faults)}.")
    stages, functions = profile(image, cpu.meter.spent - before)
    last_sample = chip.front_end.instructions_at_last_sample
    return Cost(
        instructions_per_burst=cpu.instructions - int(before.sum()),
        instructions_by_stage=stages,
        instructions_by_function=functions,
        longest_interrupt_instructions=cpu.longest_interrupt,
        instructions_after_last_sample=cpu.instructions - last_sample,
        lost_samples=chip.lost_samples,
        ram_bytes=image.static_ram_bytes + chip.memory.stack_peak_bytes(),
        static_ram_bytes=image.static_ram_bytes,
        stack_peak_bytes=chip.memory.stack_peak_bytes(),
        flash_bytes=image.flash_bytes,
    )
