"""Count what the paper's burst costs on the emulated STM32F407."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

from hil.bench.cost import Cost, measure_cost
from hil.emulator.chip import CYCLES_PER_INSTRUCTION
from hil.image import Image
from zburst.errors import ZburstError
from zburst.link.burst import DRIFTS, Burst


def table(cost: Cost, by_function: bool) -> str:
    parts = cost.instructions_by_function if by_function else cost.instructions_by_stage
    rows = [
        ("Instructions a burst", cost.instructions_per_burst),
        *((f"  {name}", count) for name, count in parts.items()),
        ("Longest interrupt", cost.longest_interrupt_instructions),
        ("From last sample to result", cost.instructions_after_last_sample),
        (f"Samples lost at {CYCLES_PER_INSTRUCTION:g} cycles an instruction", cost.lost_samples),
        ("RAM, bytes", cost.ram_bytes),
        ("  static", cost.static_ram_bytes),
        ("  stack peak", cost.stack_peak_bytes),
        ("Flash, bytes", cost.flash_bytes),
    ]
    lines = [f"{name:<44}{value:>12,}" for name, value in rows]
    return "\n".join([*lines, "Emulated. The counts are instructions, not cycles."])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil.bench", description=__doc__)
    parser.add_argument("--elf", type=Path, help="the image (default: build/zburst.elf)")
    parser.add_argument("--drift", choices=DRIFTS, default=Burst.drift, help="the estimator")
    parser.add_argument("--functions", action="store_true", help="list functions, not stages")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    options = parser.parse_args(arguments)
    try:
        cost = measure_cost(Image(options.elf), Burst(drift=options.drift))
    except ZburstError as error:
        print(f"hil.bench: {error}", file=sys.stderr)
        return 1
    print(json.dumps(asdict(cost), indent=2) if options.json else table(cost, options.functions))
    return 0


if __name__ == "__main__":
    sys.exit(main())
