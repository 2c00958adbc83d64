"""Count what the paper's burst costs on the emulated STM32F407, beside a CMSIS-DSP build."""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from hil.bench.cost import Cost, measure_cost
from hil.bench.peer import FIRST_STAGES, TAP_COUNTS, Design, build_peer
from hil.emulator.chip import CYCLES_PER_INSTRUCTION
from hil.image import Image
from zburst.errors import ZburstError
from zburst.link.burst import DRIFTS, Burst
from zburst.virtual.options import add_cell_options, simulation_from_options
from zburst.virtual.simulation import Simulation

LABELS = {
    "longest_interrupt_instructions": "Longest interrupt",
    "instructions_after_last_sample": "From last sample to result",
    "lost_samples": f"Samples lost at {CYCLES_PER_INSTRUCTION:g} cycles each",
    "ram_bytes": "RAM, bytes",
    "static_ram_bytes": "  static",
    "stack_peak_bytes": "  stack peak",
    "flash_bytes": "Flash, bytes",
    "rms_error_percent": "Error above 1 Hz, % rms",
    "worst_error_percent": "  at worst",
}


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m hil.bench", description=__doc__)
    add = parser.add_argument
    add("--elf", type=Path, help="the image (default: the board's, in build/)")
    add("--drift", choices=DRIFTS, default=Burst.drift, help="the estimator")
    add("--functions", action="store_true", help="list functions, not stages")
    add("--json", action="store_true", help="print one JSON object")
    add = parser.add_argument_group("CMSIS-DSP build").add_argument
    add("--no-peer", action="store_true", help="leave it out, and download nothing")
    add("--peer-stage", choices=FIRST_STAGES, default=Design.first_stage, help="its first filter")
    add("--peer-taps", choices=TAP_COUNTS, type=int, default=Design.taps, metavar="N")
    add_cell_options(parser)
    return parser.parse_args(arguments)


def rows(costs: list[Cost], by_function: bool) -> Iterator[tuple[str, list[float]]]:
    yield "Instructions a burst", [cost.instructions_per_burst for cost in costs]
    parts = [c.instructions_by_function if by_function else c.instructions_by_stage for c in costs]
    for name in dict.fromkeys(name for part in parts for name in part):
        yield f"  {name}", [part.get(name, 0) for part in parts]
    for key, label in LABELS.items():
        yield label, [getattr(cost, key) for cost in costs]


def table(costs: list[Cost], by_function: bool) -> str:
    lines = [" " * 36 + "".join(f"{name:>12}" for name in ("zburst", "CMSIS-DSP")[: len(costs)])]
    for label, values in rows(costs, by_function):
        cells = (
            f"{value:12.3f}" if isinstance(value, float) else f"{value:12,}" for value in values
        )
        lines.append(f"{label:<36}{''.join(cells)}")
    if len(costs) > 1:
        share = costs[0].instructions_per_burst / costs[1].instructions_per_burst
        lines.append(f"zburst takes {share:.1%} of the CMSIS-DSP build's instructions.")
    return "\n".join([*lines, "Emulated. The counts are instructions, not cycles."])


def as_json(ours: Cost, peer: Cost | None = None) -> str:
    comparison = {
        "cmsis_dsp_instructions_per_burst": peer and peer.instructions_per_burst,
        "cmsis_dsp": peer and asdict(peer),
    }
    return json.dumps(asdict(ours) | comparison, indent=2)


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    try:
        cell = simulation_from_options(options) or Simulation()
        if options.cell is None and options.dc_current_a is None:
            cell = replace(cell, cell="paper", dc_current_a=2.5)
        images = [Image(options.elf, cell.board)]
        if not options.no_peer:
            design = Design(options.peer_stage, options.peer_taps)
            images.append(build_peer(images[0], design))
        costs = [measure_cost(image, Burst(drift=options.drift), cell) for image in images]
    except ZburstError as error:
        print(f"hil.bench: {error}", file=sys.stderr)
        return 1
    print(as_json(*costs) if options.json else table(costs, options.functions))
    return 0


if __name__ == "__main__":
    sys.exit(main())
