"""How long does the current go on flowing after something breaks?

Each fault is injected into the emulated board in each state where it can occur: idle, checking the
cell, during every kind of output, and calculating. It strikes just after a block's last sample,
which is the worst moment. In every trial the host must name the cause. Times come from modelled
cycles, and run until the power stage's enable pin is low. On `stack` the simulated relays must have
opened too.

An open lead shows only when current is asked for, so it is timed from the first set-point above a
third of the amplitude. A switch that sticks is timed from when it is next told to open. A FET that
is stuck on passes 3 A. Where only the watchdog ends a hang, the emulator gives it the fastest clock
that the datasheet allows, and a real chip may take nearly three times as long. On those boards
a debugger's halt leaves the stage on, so it is not tried.
"""

import argparse
import sys
from pathlib import Path

from hil.faults.catalogue import FAULTS, OUTPUTS, faults_of
from hil.faults.trial import states_for, try_fault
from hil.image import Image
from zburst.converters import GRADES
from zburst.errors import ZburstError
from zburst.virtual.boards import BOARDS

MOMENTS = 6  # in each output, a block apart: a whole turn of the DST's pattern


def survey(image: Image, converter: str, moments: int) -> bool:
    print("| Fault | Trials | Longest on, ms | In the state | Named as |\n|---|--:|--:|---|---|")
    all_good, count = True, 0
    for name in faults_of(image.board):
        fault = FAULTS[name]
        trials = [
            (try_fault(image, name, state, delay, converter=converter, seed=delay), state)
            for state in states_for(name, image.board)
            for delay in range(moments if state in OUTPUTS else 1)
        ]
        worst, state = max(trials, key=lambda trial: trial[0].on_s)
        causes = {result.cause for result, _ in trials}
        good = all(map(fault.is_named, causes)) and worst.on_s <= fault.within_s(image.board)
        good &= all(result.outputs_off for result, _ in trials)
        named = ", ".join(sorted(f"`{cause}`" for cause in causes)) + ("" if good else " FAILED")
        print(
            f"| {name} | {len(trials)} | {1e3 * worst.on_s:.2f} | {state} | {named} |", flush=True
        )
        all_good &= good
        count += len(trials)
    print(
        f"\nThese are {count} trials on the emulated `{image.board}` board with {converter} "
        f"converters, at {moments} moments in each output."
    )
    return all_good


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil.faults", description=__doc__)
    parser.add_argument("--elf", type=Path, help="the image (default: the board's, in build/)")
    parser.add_argument("--board", choices=BOARDS, default="reference")
    parser.add_argument("--converter", choices=list(GRADES), default="typical")
    parser.add_argument("--moments", type=int, default=MOMENTS, help="to try in each output")
    options = parser.parse_args(arguments)
    try:
        image = Image(options.elf, options.board)
        return 0 if survey(image, options.converter, max(options.moments, 1)) else 1
    except ZburstError as error:
        print(f"hil.faults: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
