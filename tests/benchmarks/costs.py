"""The same count for each board, and for what makes a burst cost more.

The `pack` board has a third channel and a display, and a block's code does not fit the flash's
cache. The `stack` board measures all cells in one burst, so its figures include every cell's fit.
Tones that lie close together are fitted again and again. All converters are typical.

These bursts have the default rate. The longest interrupts come with short primes at 1,499 steps a
second, where the board samples twice as fast, and with the samples sent to the host. The sampling
rate sets the floor: half of it, with blocks twice as long, would halve the cost of the filters and
of the interrupts, at the price of 40 % more noise and a slower shutdown.
"""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from hil.bench.cost import measure_cost
from hil.image import Image
from tests.benchmarks.printing import row, run_parts, say, skip, table
from zburst import Burst, Simulation, StringBurst
from zburst.building.compiling import Build

CLOCK_HZ = 168e6
GCC = "arm-none-eabi-gcc"
REFERENCE = Simulation(cell="paper", dc_current_a=2.5)
PACK = Simulation(board="pack", cell="lfp280")
STACK = Simulation(board="stack", cell_count=18)
BOARDS = {
    "`reference`, as above": (REFERENCE, Burst()),
    "`bleed`, the same cell": (replace(REFERENCE, board="bleed"), Burst()),
    "`pack`, a 280 Ah cell at rest": (PACK, Burst()),
    "`stack`, eighteen 18650s, 6 s": (STACK, StringBurst(6)),
}
CLOSE_TONES = [(0.005, 50), (0.005, 60), (0.005, 70)]
CLOSE_RIPPLE = [(2, 100), (2, 110), (2, 120)]
STEP = "time_s,current_a\n0,0\n3,0\n3.001,-30\n100,-30\n"


def dearer(load):
    stepping = replace(PACK, load=load)
    return {
        "`stack`, sixteen 280 Ah cells, 30 s": (
            replace(STACK, cell="lfp280", cell_count=16),
            StringBurst(30),
        ),
        "`reference`, with 5 mV of hum at 50 Hz": (
            replace(REFERENCE, hum=CLOSE_TONES[:1]),
            Burst(),
        ),
        "… at 50, 60 and 70 Hz": (replace(REFERENCE, hum=CLOSE_TONES), Burst()),
        "`pack`, under a load that steps by 30 A": (stepping, Burst()),
        "… with 2 A at 100, 110 and 120 Hz": (replace(stepping, ripple=CLOSE_RIPPLE), Burst()),
    }


def show(cases, image_of):
    table(
        "Board and cell", "Cycles a burst, millions", "Share of the processor, %",
        "Longest interrupt, % of its time", "Last sample to result, ms", "Samples lost",
        "RAM with the stack, KiB", "Flash, KiB",
    )  # fmt: skip
    for title, (simulation, burst) in cases.items():
        cost = measure_cost(image_of(simulation.board), burst, simulation)
        row(
            title,
            f"{cost.cycles_per_burst / 1e6:.1f}",
            f"{cost.processor_percent:.1f}",
            f"{cost.longest_interrupt_percent:.0f}",
            f"{1e3 * cost.cycles_after_last_sample / CLOCK_HZ:.0f}",
            cost.lost_samples,
            f"{cost.ram_bytes / 1024:.0f}",
            f"{cost.flash_bytes / 1024:.0f}",
        )


def clang():
    """These are the usual images, built by the Clang that comes with Zig."""
    with TemporaryDirectory() as folder:
        (load := Path(folder, "step.csv")).write_text(STEP)
        show(BOARDS | dearer(load), lambda board: Image(board=board))


def gcc():
    if not shutil.which(GCC):
        skip(f"{GCC} is not installed.")
    version = subprocess.check_output([GCC, "-dumpversion"], text=True).strip()
    say(f"These images are built by GCC {version}.")
    with TemporaryDirectory() as folder:

        def built(board):
            (path := Path(folder, f"{board}.elf")).write_bytes(Build(board, compiler="gcc").elf())
            return Image(path)

        show(BOARDS, built)


if __name__ == "__main__":
    run_parts(clang, gcc)
