"""`pulse` on short simulated logs with one or two faulty rows at either edge of the pulse.

A spectrum is wrong if a point is more than five sigmas off. The advice on `--step-lead`, which a
current without noise gets, does not count as a warning.
"""

import sys
from collections import Counter

import numpy as np

from tests.benchmarks.cycler import STYLES, cycler_log
from tests.benchmarks.printing import row, say, table
from tests.simulators.records import Circuit
from zburst import Record, ZburstError, estimate_pulses

FAULTS = (
    "early voltage",
    "stale voltage",
    "stale current",
    "current dropout",
    "voltage dropout",
    "missing",
    "doubled",
    "repeated",
)
SILENT_SIGMAS = 5


def clean_log(random, style):
    taus = 10 ** (np.array([-0.2, 0.8]) + random.uniform(-0.4, 0.4, 2))
    cell = Circuit(0.02, tuple(zip(random.uniform(0.003, 0.02, 2), taus, strict=True)), 1e-4)
    fast = random.choice([0.1, 0.2])
    rest = random.choice([fast, fast, 1])
    amperes = random.choice([-1, 1]) * random.uniform(1, 5)
    steps = [(0, 10, rest), (amperes, random.choice([4, 10]), fast), (0, 30, rest)]
    noise_v = 10 ** random.uniform(-5, -3.5)
    return cell, cycler_log(cell, steps, style, noise_v, random.integers(2**32))[0]


def spoilt(log, fault, random):
    """One or two rows, at the pulse's start, at its end, or at both."""
    table = np.stack([log.time_s, log.current_a, log.voltage_v])
    on, off = 1 + np.flatnonzero(np.diff(log.current_a))
    count, shift = random.choice([1, 1, 2]), random.integers(3)
    for edge in [[on], [off], [off, on]][random.integers(3)]:
        first, near = edge + np.arange(count), edge + np.arange(count) + shift
        match fault:
            case "early voltage":
                table[2, first - count] = table[2, edge]
            case "stale voltage":
                table[2, first] = table[2, edge - 1]
            case "stale current":
                table[1, first] = table[1, edge - 1]
            case "current dropout":
                table[1, near if edge == on else near - count - 2] = 0
            case "voltage dropout":
                table[2, near - 1] = 0
            case "missing":
                table = np.delete(table, near - count, axis=1)
            case "doubled":
                table = np.insert(table, near - 1, table[:, near - 1], axis=1)
            case "repeated":  # under the next stamp
                table[1:, edge + shift - 1] = table[1:, edge + shift - 2]
    return Record(*table)


def outcome(seed, is_spoilt=True):
    """The fault, what came of it, and the worst point's error in sigmas."""
    random, fault = np.random.default_rng(seed), FAULTS[seed % len(FAULTS)]
    cell, log = clean_log(random, STYLES[seed // len(FAULTS) % len(STYLES)])
    try:
        spectra = estimate_pulses(spoilt(log, fault, random) if is_spoilt else log)
    except ZburstError:
        return fault, "refused", 0.0
    worst = max(
        (abs(s.impedance_ohm - cell.impedance(s.frequency_hz)) / s.sigma_ohm).max() for s in spectra
    )
    # A current without noise gets the advice on the step's timing, which names no fault.
    warned = all({w.code for w in s.warnings} - {"step-timing"} for s in spectra)
    verdict = "wrong" if worst > SILENT_SIGMAS else "right"
    return fault, f"{verdict}, {'warned' if warned else 'silent'}", worst


if __name__ == "__main__":
    logs = int(sys.argv[1]) if sys.argv[1:] else 2000
    outcomes = [outcome(seed) for seed in range(logs)]
    tallies = {name: Counter(v for fault, v, _ in outcomes if fault == name) for name in FAULTS}
    tallies["all of those"] = sum(tallies.values(), Counter())
    tallies["none"] = Counter(outcome(seed, False)[1] for seed in range(logs // 4))
    verdicts = "right, silent", "right, warned", "refused", "wrong, warned", "wrong, silent"
    table("Faulty rows", "Logs", *map(str.capitalize, verdicts))
    for name, tally in tallies.items():
        row(name, tally.total(), *(tally[verdict] for verdict in verdicts))
    for seed, (fault, verdict, sigmas) in enumerate(outcomes):
        if verdict == "wrong, silent":
            say(f"Seed {seed} ({fault}) is {sigmas:.1f} sigmas off in silence.")
