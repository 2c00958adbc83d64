"""Can the guard tell a broken power stage from a restless load?

The guard is simulated alone, with the `reference` board's scales and the worst converter. It plays
nine kinds of output with a peak of 1 A, and a stuck FET passes 3 A. When in doubt it tests the
stage by turning it off for a block of samples. Of two times, the first is the median and the
second the longest. A sound stage that latches a fault is a false alarm, which ends the
output. Pulses about as long as a block can cause one, if they begin during the output.
"""

import numpy as np

from tests.benchmarks.printing import row, say, table
from tests.firmware.guard.bare import BLOCK_HZ
from tests.firmware.guard.outputs import FAULTS, LOADS, OUTPUTS, play, pulses, ripple

SOUND_S = 6.7  # a burst
STRIKE_S = (0.5, 0.58, 0.66)


def seconds_to_find(output, load, fault, at_s, seed):
    for wait_s in (0.5, 2, 10):  # The short ones only save time.
        outcome = play(output, at_s + wait_s, load, fault=fault, at_s=at_s, seed=seed)
        if outcome.cause:
            assert outcome.cause == "not-following" and outcome.end_s > at_s
            return outcome.end_s - at_s
    return np.inf


def summary(load, faults):
    cases = [(output, fault, at_s) for output in OUTPUTS for fault in faults for at_s in STRIKE_S]
    times = [seconds_to_find(o, load, f, at_s, seed) for seed, (o, f, at_s) in enumerate(cases)]
    return f"{np.median(times):.2f} / {max(times):.2f}"


def main():
    table(
        "Load", "Sound stages that latch", "Most blocks lost to tests, %", "Stuck FET found in, s",
        "Open lead found in, s",
    )  # fmt: skip
    for name, load in LOADS.items():
        sound = [play(output, SOUND_S, load, seed=seed) for seed, output in enumerate(OUTPUTS)]
        latches = sum(outcome.cause is not None for outcome in sound)
        off = 100 * max(outcome.off_blocks for outcome in sound) / (SOUND_S * BLOCK_HZ)
        stuck, open_lead = summary(load, list(FAULTS)[1:]), summary(load, ["open lead"])
        row(name, f"{latches} of {len(sound)}", f"{off:.1f}", stuck, open_lead)

    random, outputs, latches = np.random.default_rng(0), list(OUTPUTS), 0
    for seed in range(3000):
        count = 1 + seed % 3
        tones = np.exp(random.uniform(np.log([0.05, 40]), np.log([6 / count, 5000]), (count, 2)))
        load = ripple(*tones, from_s=random.uniform(0.02, 0.03))
        latches += play(random.choice(outputs), 0.08, load, seed=seed).cause is not None
    say("A load may also begin in the middle of an output.")
    table("Load that begins", "Sound stages that latch")
    row("One to three tones of 40 Hz to 5 kHz", f"{latches} of 3000")
    for width_ms in (0.1, 0.3, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1.3, 3):
        load = pulses(-2, width_ms / 1000, 217, from_s=0.005)
        latches = sum(play("burst", 0.06, load, seed=seed).cause is not None for seed in range(200))
        row(f"2 A pulses of {width_ms} ms at 217 Hz", f"{latches} of 200")


if __name__ == "__main__":
    main()
