"""Mains hum and an inverter's ripple can be larger than the cell's response, so the core looks for
such tones and takes them out.

Here it is given a burst of 1 A on a simulated 30 mΩ cell on a 2.5 A charge, with 0.5 mV and 2 mA of
noise at 150 kHz, and no converter. Hum and ripple are 5 mV at 50 Hz in the voltage leads, with 2 A
at 100 Hz and 0.6 A at 200 Hz that the current sensor does not see. The mains lies up to 50 mHz off,
and drifts by 20 mHz during the burst. The 0.25 mΩ cell has a burst of 3 A, a 120th of the noise and
a step of 100 A, and its sensor is 1 % high and 10 µs late.
"""

from dataclasses import dataclass, replace

import numpy as np

from tests.benchmarks.burst import score
from tests.benchmarks.printing import percent, row, say, table
from tests.simulators.bursts import CASES, DIFFUSION_CELL, Case, random_case, switch
from zburst import Burst, Record, Simulation, connect
from zburst.core import burst as core
from zburst.methods.ternary import estimate_ternary
from zburst.virtual.board import VirtualBoard

SEEDS = range(20)
BURST_S = 6.668
CELL = DIFFUSION_CELL.scaled(0.03 / abs(DIFFUSION_CELL.impedance(100.0)))
CHARGING = replace(CASES["B"], cell=CELL)


@dataclass(frozen=True)
class Tone:
    """Hum in the voltage leads or ripple through the cell, locked to the mains."""

    hz: float
    volts: float = 0.0
    amperes: float = 0.0
    sensed: float = 0.0  # the current sensor's gain for it. That sensor is 10 µs late.
    drift_hz: float = 0.02  # of the mains, at 50 Hz, in the time of a full-size burst

    def peak_v(self, cell):
        return abs(self.volts + self.amperes * cell.impedance(self.hz))


HUM_AND_RIPPLE = (Tone(50, volts=5e-3), Tone(100, amperes=2), Tone(200, amperes=0.6))


def disturbed(case, tones, seed, noise_v=0.5e-3, mains_off_hz=None):
    """A record of the case with the tones. The seed draws the mains' frequency and every phase."""
    time, current, voltage = case.samples(seed, noise_v=noise_v, noise_a=2e-3)
    random = np.random.default_rng([seed, 2])
    off_hz = random.uniform(-0.05, 0.05) if mains_off_hz is None else mains_off_hz
    for tone in tones:
        mains = (50 + off_hz) * time + tone.drift_hz * (time - time.mean()) ** 2 / 2 / BURST_S
        wave = np.exp(2j * np.pi * (tone.hz / 50 * mains + random.uniform()))
        voltage = voltage + ((tone.volts + tone.amperes * case.cell.impedance(tone.hz)) * wave).real
        late = np.exp(-2j * np.pi * tone.hz * 10e-6)
        current = current + (tone.sensed * tone.amperes * late * wave).real
    return Record(time, current, voltage)


def estimate(case, record, **options):
    """The spectrum, and its score."""
    spectrum = estimate_ternary(
        record, sequence=case.kind, prime=case.prime, periods=case.periods, **options
    )
    return spectrum, score(case, spectrum.frequency_hz, spectrum.impedance_ohm, spectrum.sigma_ohm)


def noted(spectrum, note="tones_hz"):
    return [float(word) for word in spectrum.metadata.get(note, "").split()]


def _row(name, scores, counts):
    sigmas = np.concatenate([s.error / s.sigma for s in scores])
    row(
        name,
        f"{max(s.rms for s in scores):.2g} / {max(s.worst for s in scores):.3g}",
        percent(np.mean(sigmas < 2)),
        f"{sigmas.max():.1f}",
        f"{np.mean(counts):.3g}",
    )


def accuracy():
    say(f"Errors are of the points above 1 Hz, each from the worst of {len(SEEDS)} bursts.")
    table(
        "Interference", "Error, rms / worst point, %", "Within two sigmas",
        "Largest error, in sigmas", "Tones named, on average",
    )  # fmt: skip
    quick = replace(CHARGING, samples_per_chip=20)
    big = Case(CELL.scaled(1 / 120), switch(0.37, 0, -100), amplitude=3, samples_per_chip=20)
    rows = {
        "None": (CHARGING, ()),
        "Hum and ripple": (CHARGING, HUM_AND_RIPPLE),
        "The same at 60 Hz": (CHARGING, [replace(t, hz=1.2 * t.hz) for t in HUM_AND_RIPPLE]),
        "2 A at both 100 and 120 Hz": (quick, [Tone(100, amperes=2), Tone(120, amperes=2)]),
        "Hum, ripple and a fourth tone": (quick, [*HUM_AND_RIPPLE, Tone(300, amperes=0.5)]),
        "2 A at 100 Hz that moves by 0.5 Hz": (quick, [Tone(100, amperes=2, drift_hz=0.25)]),
        "0.25 mΩ, 10 A at 100 Hz, sensed": (big, [Tone(100, amperes=10, sensed=1.01)]),
        "Prime 167, none": (replace(CHARGING, prime=167), ()),
        "Prime 167, hum and ripple": (replace(CHARGING, prime=167), HUM_AND_RIPPLE),
        "QRT, none": (replace(CHARGING, kind="qrt"), ()),
        "QRT, hum and ripple": (replace(CHARGING, kind="qrt"), HUM_AND_RIPPLE),
    }
    for name, (case, tones) in rows.items():
        # The same noise in each hertz at any rate, and in proportion to the cell.
        noise_v = 0.5e-3 * np.sqrt(case.samples_per_chip / 100) * case.cell.r0 / CELL.r0
        results = [estimate(case, disturbed(case, tones, seed, noise_v)) for seed in SEEDS]
        _row(name, [s for _, s in results], [len(noted(spectrum)) for spectrum, _ in results])
    scores = []
    for seed in SEEDS:
        record = disturbed(CHARGING, HUM_AND_RIPPLE, seed)
        bands = core.estimate(record.voltage_v, record.current_a, "dst", 1667, 100, 1, "auto")
        scores.append(score(CHARGING, bands.line / BURST_S, bands.impedance, bands.sigma))
    _row("Hum and ripple, with the search off", scores, [0])


def tones_in(case, seed):
    """What the core finds from 40 Hz to 1 kHz where there is no tone."""
    _, current, voltage = case.samples(seed, noise_v=0.2e-3, noise_a=1e-3)
    lines = range(int(40 * case.period_s), int(1000 * case.period_s) + 2)
    settings = case.kind, case.prime, case.samples_per_chip, case.periods
    return core.estimate(voltage, current, *settings, "auto", lines).tones


def any_case(seed, **changes):
    return replace(random_case(seed), samples_per_chip=4, **changes)


def _short(seed):
    kind, prime = [("dst", 29), ("dst", 101), ("dst", 401), ("qrt", 401), ("qrt", 1667)][seed % 5]
    return any_case(seed, kind=kind, prime=prime, sensor_sees_load=bool(seed // 20 % 2))


def on_a_board(simulation, burst):
    return connect(VirtualBoard(simulation.plant())).measure(burst)


def _through_a_converter(seed):
    """At rest, charging and discharging in turn, so that the voltage drifts across the codes."""
    grade, amperes = ("typical", "worst")[seed % 2], (0.0, 2.5, -4.0)[seed % 3]
    simulation = Simulation(seed=seed, converter=grade, dc_current_a=amperes)
    return noted(on_a_board(simulation, Burst(amplitude_a=(1.0, 2.0)[seed // 2 % 2])))


def false_alarms():
    distorting = replace(CASES["F"], samples_per_chip=20)
    trials = {
        "Random loads of up to 5 A": (1000, lambda seed: tones_in(any_case(seed), seed)),
        "Unseen by the sensor": (1000, lambda s: tones_in(any_case(s, sensor_sees_load=False), s)),
        "Primes of 29 to 401, and QRTs, under those loads": (
            1000,
            lambda seed: tones_in(_short(seed), seed),
        ),
        "A distorting cell under a fifth of those loads": (
            100,
            lambda seed: tones_in(replace(distorting, load=_gentle(seed)), seed),
        ),
        "The `reference` firmware, on typical and worst converters": (100, _through_a_converter),
    }
    say("The search should also find nothing where there is nothing.")
    table("With no tone", "Bursts", "Bursts that report a tone")
    for name, (count, trial) in trials.items():
        row(name, count, sum(bool(trial(s)) for s in range(count)))


def _gentle(seed):
    """A fifth of a random load on the distorting cell's charge, for which its solver converges."""
    load = random_case(seed).load
    return lambda x: 2.5 + load(x) / 5


if __name__ == "__main__":
    accuracy()
    false_alarms()
