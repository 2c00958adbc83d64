"""Does the display delay the safety checks? The emulated `pack` board draws its whole screen while
current flows.

A turn of the main loop includes the interrupts inside it. The loop wakes every millisecond, and
each turn gives the keep-alive pin an edge. Times come from modelled cycles.
"""

from dataclasses import dataclass

import zburst
from hil.board import EmulatedBoard
from hil.emulator.chip import Chip
from hil.image import Image
from zburst import Burst, Sweep
from zburst.virtual.cells import CELLS
from zburst.virtual.plant import Plant

# Each lasts for about as long as the first screen takes. The flag is whether samples are sent.
OUTPUTS: dict[str, tuple[Burst | Sweep, bool]] = {
    "burst": (Burst(prime=167, gain_range=4), False),
    "burst at 3000 Hz": (Burst(prime=331, chip_rate_hz=3000, gain_range=4), False),
    "burst at 1499 Hz, with its samples": (Burst(prime=167, chip_rate_hz=1499, gain_range=4), True),
    "sine, with its samples": (Sweep(waveform="sine", frequencies_hz=[1000]), True),
}


@dataclass
class Turns:
    """A turn runs from an edge of the keep-alive pin to sleep, with the interrupts inside it."""

    longest_s: float = 0.0
    longest_gap_s: float = 0.0  # between edges
    pixels: int = 0  # drawn with the stage on


def watch_turns(chip: Chip) -> Turns:
    """The result is kept up to date from now on."""
    turns, step, front_end = Turns(), chip.step, chip.front_end
    pin = front_end.pins["KEEP_ALIVE"]
    level, edge_s, awake = False, chip.now, False

    def drawn() -> int:
        return front_end.display.pixels_written if front_end.display else 0

    def watched(until_s: float) -> None:
        nonlocal level, edge_s, awake
        before = drawn()
        step(until_s)
        if front_end.stage_enabled:
            turns.pixels += drawn() - before
            turns.longest_gap_s = max(turns.longest_gap_s, chip.now - edge_s)
            turns.longest_s = max(turns.longest_s, awake * (chip.now - edge_s))
        awake = awake and not chip.cpu.asleep
        if chip.gpio[pin.port].drives_high(pin.number) != level:
            level, edge_s, awake = not level, chip.now, True

    chip.step = watched  # type: ignore[method-assign]
    return turns


def time_turns(image: Image, output: str, cycles: float | None = None) -> Turns:
    plant = Plant(CELLS["lfp280"], board=image.board, load=lambda time_s: -20.0)
    emulated = EmulatedBoard(plant, image, cycles_per_instruction=cycles)
    turns, board = watch_turns(emulated.chip), zburst.connect(emulated)
    method, with_samples = OUTPUTS[output]
    if with_samples:
        board.measure_with_samples(method)
    else:
        board.measure(method)
    return turns


if __name__ == "__main__":
    print("| Output | Longest turn, ms | Longest gap between edges, ms | Pixels drawn |")
    print("|---|--:|--:|--:|")
    for name in OUTPUTS:
        found = time_turns(Image(board="pack"), name)
        print(
            f"| {name} | {1e3 * found.longest_s:.2f} | {1e3 * found.longest_gap_s:.2f} "
            f"| {found.pixels:,} |"
        )
