"""Does zburst notice a channel that saturates? Simulated records of a 47 mΩ cell, for each method.

A share of the range is cut off one side of a channel, and noise of 0.2 mV and 2 mA is added before
the cut or after it. Each entry counts the records, of ten, that warn of clipping or are refused.
Where some do neither, the brackets say how far their worst point lies beyond its two sigmas, as a
share of its impedance. A cut in a current that is flat anyway shows only if the noise stops.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

import zburst
from tests.benchmarks.printing import row, say, table
from tests.simulators.bursts import CHIP_RATE, chips, lines_between
from tests.simulators.records import CELL, drive, errors, levels, noisy, sweep_current
from zburst.methods.faults.clipping import noting_clipping

NOISE = (2e-3, 0.2e-3)  # amperes and volts
DEPTHS = (0.02, 0.05, 0.1, 0.2, 0.4)  # of the range
STEPS = [(hz, 4) for hz in (100, 30, 10, 3, 1)]


def _driven(current, interval):
    return current, CELL.voltage(current, interval), interval


def _burst(random, load_a):
    current = np.repeat(chips("dst", 101), 20).astype(float)
    load = lines_between(random.uniform(-load_a, load_a, 4))(np.linspace(0, 1, len(current)))
    return _driven(current + load, 1 / (20 * CHIP_RATE))


def _sweep(random, waveform):
    return _driven(random.uniform(0.8, 2) * sweep_current(waveform, STEPS, 2e-4), 2e-4)


def _pulse(random):
    pulse = random.choice([-2, 2]), random.uniform(0.3, 2)
    return _driven(levels(1e-3, (0, 1), pulse, (0, 5)), 1e-3)


def _drive(random):
    record = drive(random.integers(1000), seconds=4, rate=5000, noise=(0, 0))
    return record.current_a, record.voltage_v, 1 / 5000


# Each kind's current, voltage and interval without noise, and its method.
KINDS = {
    "dst": (lambda r: _burst(r, 0), lambda r: zburst.estimate_ternary(r, prime=101)),
    "dst on a load": (lambda r: _burst(r, 1), lambda r: zburst.estimate_ternary(r, prime=101)),
    "square": (lambda r: _sweep(r, "square"), zburst.estimate_sweep),
    "sine": (lambda r: _sweep(r, "sine"), lambda r: zburst.estimate_sweep(r, waveform="sine")),
    "pulse": (_pulse, lambda r: zburst.estimate_pulses(r)[0]),
    "passive": (_drive, lambda r: zburst.estimate_passive(r)[0]),
}


def cut(samples, depth, sides):
    """Without ``depth`` of the range at each of the sides, which are -1 and 1."""
    lost = depth * np.ptp(samples)
    return samples.clip(samples.min() + lost * (-1 in sides), samples.max() - lost * (1 in sides))


def clipped_record(kind, channel, depth, sides, noise_after, seed):
    """A side of 1 is the one that the current reaches furthest towards."""
    current, voltage, interval = KINDS[kind][0](np.random.default_rng(seed))
    sides = np.multiply(sides, 1 if current.max() >= -current.min() else -1)
    clean = zburst.Record(np.arange(len(current)) * interval, current, voltage)
    record = clean if noise_after else noisy(current, voltage, interval, NOISE, seed)
    name = {"voltage": "voltage_v", "current": "current_a"}[channel]
    record = replace(record, **{name: cut(getattr(record, name), depth, sides)})
    return (
        noisy(record.current_a, record.voltage_v, interval, NOISE, seed) if noise_after else record
    )


def alarms(spectrum):
    return [warning for warning in spectrum.warnings if warning.code == "clipping"]


def _kinetic(current, interval, random, noise=NOISE):
    """A cell whose charge transfer follows Butler and Volmer, with any curvature and asymmetry."""
    knee_v, ohms, tau = random.uniform(0.01, 0.05), random.uniform(0.01, 0.05), 0.02
    share = random.uniform(0.35, 0.65)
    eta, etas = 0.0, []
    for amperes in current.tolist():
        up, down = math.exp(2 * share * eta / knee_v), math.exp(2 * (share - 1) * eta / knee_v)
        slope = (share * up + (1 - share) * down) / tau
        eta += (ohms * amperes - knee_v * (up - down) / 2) / tau / (1 / interval + slope)
        etas.append(eta)
    return noisy(current, CELL.voltage(current, interval) + etas, interval, noise, random)


def _constant_voltage(random):
    """Rest, a constant current up to 4.2 V, that voltage, and rest, on a curved OCV."""
    amperes, soc, eta, rows = random.uniform(2, 6), random.uniform(0.5, 0.9), 0.0, []
    for second in range(6000):
        inner = 3.4 + 0.5 * soc + 0.31 * soc**4 + eta
        current = min(amperes, (4.2 - inner) / 0.03) if 600 <= second < 4500 else 0.0
        rows.append((current, inner + 0.03 * current))
        soc, eta = soc + current / 9000, eta + (0.015 * current - eta) / 40
    return noisy(*np.transpose(rows), 1.0, NOISE, random)


def unclipped_records(kind, seed):
    """Records with flat tops, or other looks of clipping, by name."""
    random = np.random.default_rng(seed)
    current, voltage, interval = KINDS[kind][0](random)
    plain = noisy(current, voltage, interval, NOISE, seed)
    yield "without noise", noisy(current, voltage, interval, (0, 0), seed)
    yield "with noise", plain
    edge = np.argmax(abs(np.diff(current)))
    hole = slice(max(edge - 150, 0), edge + 250)
    columns = plain.time_s, plain.current_a, plain.voltage_v
    yield "with a hole", zburst.Record(*(np.delete(column, hole) for column in columns))
    yield "a resistor", noisy(current, 3.7 + 0.03 * current, interval, NOISE, seed)
    yield "a set-point for a current", replace(plain, current_a=current)
    for step in 1e-3, 5e-3:
        yield (
            f"in steps of {step} V",
            replace(
                plain,
                current_a=np.round(plain.current_a / (10 * step)) * 10 * step,
                voltage_v=np.round(plain.voltage_v / step + random.uniform()) * step,
            ),
        )
    yield "a cell that is not linear", _kinetic(current, interval, random)
    yield "the same on a charge", _kinetic(current + 1, interval, random)
    if kind in ("pulse", "passive"):
        yield "constant current, then voltage", _constant_voltage(random)
        both = levels(1e-3, (0, 0.5), (-3, 0.5), (0, 2), (2.25, 0.5), (0, 2))
        yield "a discharge and a charge", _kinetic(both, 1e-3, random)


def outcome(kind, *conditions):
    """The warnings of clipping, and how far the worst point lies beyond its two sigmas.

    A record that is refused has no points, and its error stands for the warning.
    """
    record = clipped_record(kind, *conditions)
    try:
        spectrum = KINDS[kind][1](record)
    except zburst.ZburstError as error:
        return [str(error)], None
    beyond = errors(spectrum, CELL) - 2 * spectrum.sigma_ohm / abs(spectrum.impedance_ohm)
    return alarms(spectrum), max(0, beyond.max())


def false_alarms(kind, seed):
    anything = zburst.Spectrum([1.0], [1.0])
    records = unclipped_records(kind, seed)
    return {name: alarms(noting_clipping(anything, record)) for name, record in records}


def main():
    seeds = range(100, 110)
    table("Record", "Channel", "Noise", *(f"{100 * depth:.0f} % cut" for depth in DEPTHS))
    for kind, channel, after in itertools.product(KINDS, ("voltage", "current"), (False, True)):
        cells = []
        for depth in DEPTHS:
            runs = [outcome(kind, channel, depth, [1], after, seed) for seed in seeds]
            silent = [100 * beyond for warnings, beyond in runs if not warnings]
            cells.append(
                f"{len(runs) - len(silent)}" + (f" ({max(silent):.1f} %)" if silent else "")
            )
        noise = "after" if after else "before"
        row(kind, channel, noise, *cells)
    runs = [w for k in KINDS for seed in seeds for w in false_alarms(k, seed).values()]
    say(
        f"Of {len(runs)} records that do not clip, but have flat tops, coarse steps, gaps or cells "
        f"far from linear, {sum(map(bool, runs))} get a false alarm."
    )


if __name__ == "__main__":
    main()
