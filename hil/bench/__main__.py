"""What does a burst cost the emulated STM32F407, beside a build with ARM's CMSIS-DSP library?

The count runs from the host's request to the last byte of the spectrum, with all interrupts and
safety checks. Instructions are counted, those that their condition skips included. Cycles come from
a model that takes the slower timing wherever the manuals give a range, at 168 MHz. With no options
this is the default burst on `reference`, with typical converters and the cell of Sihvo's paper on a
steady charge of 2.5 A.

The other two builds show what the core's own filters are worth. They are the same firmware, cell
and noise, with the library's dot product, FIR filter and FFT in their place, built for speed. One
calls the library, and in the other the linker inlines it, as it does the core. Both share the fold
and the fits, for which the library has nothing. Their first filter has 51 coefficients, the fewest
that are nearly as accurate as the core's 75. The library's sources are downloaded on first use.
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from hil.bench.cost import Cost, measure_cost
from hil.bench.peer import FIRST_STAGES, LENGTHS, Design, build_peer
from hil.image import Image
from zburst.errors import ZburstError
from zburst.link.burst import DRIFTS, Burst
from zburst.link.string_burst import StringBurst
from zburst.virtual.boards import design as design_of
from zburst.virtual.options import add_cell_options, simulation_from_options
from zburst.virtual.simulation import Simulation

COLUMNS = ("zburst", "CMSIS-DSP", "Inlined")
UNITS = ("cycles", "instructions")
LABELS = {
    "processor_percent": "% of the processor's time",
    "flash_wait_cycles": "Cycles waiting for the flash",
    "cycles_by_firmware_counter": "Cycles by the firmware's counter",
    "longest_interrupt_cycles": "Longest interrupt, cycles",
    "longest_interrupt_percent": "… % of its time",
    "longest_interrupt_instructions": "… instructions",
    "cycles_after_last_sample": "Last sample to result, cycles",
    "instructions_after_last_sample": "… instructions",
    "lost_samples": "Samples lost",
    "ram_bytes": "RAM, bytes",
    "static_ram_bytes": "… static",
    "stack_peak_bytes": "… stack peak",
    "flash_bytes": "Flash, bytes",
    "rms_error_percent": "Error above 1 Hz, % rms",
    "worst_error_percent": "… at worst",
}


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m hil.bench", description=__doc__)
    add = parser.add_argument
    add("--elf", type=Path, help="the image (default: the board's, in build/)")
    add("--drift", choices=DRIFTS, default=Burst.drift, help="the estimator")
    add("--duration", type=float, default=StringBurst.duration_s, help="on stack, in seconds")
    add("--functions", action="store_true", help="list functions, not stages")
    add("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("CMSIS-DSP build").add_argument
    add("--no-peer", action="store_true", help="leave it out, and download nothing")
    add("--peer-stage", choices=FIRST_STAGES, default=Design.first_stage, help="its first filter")
    add("--peer-taps", choices=LENGTHS, type=int, default=Design.length, metavar="N")
    add_cell_options(parser)
    return parser.parse_args(arguments)


def rows(costs: list[Cost], by_function: bool) -> Iterator[tuple[str, list[float]]]:
    for unit in UNITS:
        yield f"{unit.title()} a burst", [getattr(cost, f"{unit}_per_burst") for cost in costs]
        key = f"{unit}_by_{'function' if by_function else 'stage'}"
        parts = [getattr(cost, key) for cost in costs]
        for name in dict.fromkeys(name for part in parts for name in part):
            yield f"… {name}", [part.get(name, 0) for part in parts]
    for key, label in LABELS.items():
        yield label, [getattr(cost, key) or 0 for cost in costs]


def line(label: str, cells: Sequence[str]) -> str:
    """A row of Markdown that also lines up in a terminal."""
    return f"| {label:<36} |{''.join(f' {cell:>11} |' for cell in cells)}"


def table(costs: list[Cost], by_function: bool) -> str:
    names = COLUMNS[: len(costs)]
    lines = [line("Emulated", names), f"|{'-' * 38}|{('-' * 12 + ':|') * len(names)}"]
    for label, values in rows(costs, by_function):
        lines.append(
            line(label, [f"{x:.2f}" if isinstance(x, float) else f"{x:,}" for x in values])
        )
    for unit in UNITS if len(costs) > 1 else ():
        ours, peer, inlined = (getattr(cost, f"{unit}_per_burst") for cost in costs)
        lines.append(
            f"\nzburst takes {100 * ours / peer:.1f} % of the CMSIS-DSP build's {unit}, "
            f"and {100 * ours / inlined:.1f} % if the linker inlines that library too."
        )
    return "\n".join([*lines, "\nInstructions are counted, and cycles are modelled."])


def as_json(ours: Cost, peer: Cost | None = None, inlined: Cost | None = None) -> str:
    comparison = {
        "cmsis_dsp_cycles_per_burst": peer and peer.cycles_per_burst,
        "cmsis_dsp_instructions_per_burst": peer and peer.instructions_per_burst,
        "cmsis_dsp": peer and asdict(peer),
        "cmsis_dsp_inlined": inlined and asdict(inlined),
    }
    return json.dumps(asdict(ours) | comparison, indent=2)


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    try:
        cell = simulation_from_options(options) or Simulation()
        of_a_string = design_of(cell.board).has_monitor  # whose fit the library has nothing for
        burst = StringBurst(options.duration) if of_a_string else Burst(drift=options.drift)
        if not of_a_string and options.cell is None and options.dc_current_a is None:
            cell = replace(cell, cell="paper", dc_current_a=2.5)
        images = [Image(options.elf, cell.board)]
        # The peer has one decimator, and takes no dither out.
        if not (options.no_peer or of_a_string or design_of(cell.board).spec.dither_codes):
            design = Design(options.peer_stage, options.peer_taps)
            images += [build_peer(images[0], design, inlined=each) for each in (False, True)]
        costs = [measure_cost(image, burst, cell) for image in images]
    except ZburstError as error:
        print(f"hil.bench: {error}", file=sys.stderr)
        return 1
    print(as_json(*costs) if options.json else table(costs, options.functions))
    return 0


if __name__ == "__main__":
    sys.exit(main())
