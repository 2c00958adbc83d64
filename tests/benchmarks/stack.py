"""The simulated `stack` board, which measures every cell of a string in one burst.

The parts are typical, and the cells differ by 3 %. The small cells have a current sensor of 10 A,
and the large ones one of 100 A. The sensor's gain, which all cells share, is fitted to each burst
and set apart. The spectra leave out the cells' inductance, and so does the truth here. Ripple
brings some of it back in. Without ripple, the large cells' warnings say that points too uncertain
to report were dropped.
"""

from dataclasses import dataclass, field, replace

import numpy as np

import zburst
from tests.benchmarks.packs import JOINT_OHM
from tests.benchmarks.printing import percent, row, run_parts, say, table
from tests.simulators.boards import cell_of, random_load
from zburst.client.scan import scan
from zburst.virtual.board import VirtualBoard
from zburst.virtual.boards import design
from zburst.virtual.cells import Arc
from zburst.virtual.circuit import Tone
from zburst.virtual.plant import Plant

SPREAD = 0.03  # of each resistance, from cell to cell


@dataclass(frozen=True)
class Case:
    cell: tuple = ("nmc", 30e-3)
    count: int = 8
    switch_ohm: float = 30.0
    sensor_a: float = 10.0
    seconds: float = 6.0
    listen: bool = False
    load: object = field(default=lambda seed: lambda t: 0.0)
    ripple_a: float = 0.0


LARGE = Case(("lfp280", 0.25e-3), 16, 10.5, 100.0, 30.0)
DRIVEN = replace(LARGE, load=lambda seed: random_load(seed, 50.0))
CASES = {
    "Eight of 30 mΩ, 1 A, 6 s": Case(),
    "… as a charge of 2.5 A begins": Case(load=lambda seed: lambda t: 2.5 * (t > 0)),
    "Sixteen of 0.25 mΩ, 5 A, 30 s": LARGE,
    "… under a load within ±50 A": DRIVEN,
    "… under 10 A of 100 Hz ripple": replace(LARGE, ripple_a=10.0),
    "… only listening to that load": replace(DRIVEN, listen=True),
}


def unlike(cell, rng):
    def drawn(ohms):
        return ohms * (1 + SPREAD * rng.standard_normal())

    arcs = tuple(Arc(drawn(ohms), tau) for ohms, tau in cell.arcs)
    return replace(cell, resistance_ohm=drawn(cell.resistance_ohm), arcs=arcs)


def burst(case, seed, joint_at=None):
    """Each cell's spectrum, and the plant."""
    rng = np.random.default_rng([seed, 3])
    cells = [unlike(cell_of(*case.cell), rng) for _ in range(case.count)]
    if joint_at is not None:
        loose = cells[joint_at]
        cells[joint_at] = replace(loose, resistance_ohm=loose.resistance_ohm + JOINT_OHM)
    parts = {"switch_ohm": case.switch_ohm, "pack_sensor_a": case.sensor_a}
    plant = Plant(
        cells,
        board="stack",
        front_end=replace(design("stack").front_end, **parts),
        load=case.load(seed),
        tones=[Tone(100 + rng.uniform(-0.1, 0.1), amperes=case.ripple_a)] * bool(case.ripple_a),
        seed=seed,
    )
    board = zburst.connect(VirtualBoard(plant))
    results = scan(board, zburst.StringBurst(case.seconds, case.listen))
    return [result.spectrum for result in results], plant


def errors(spectra, plant):
    """From 1 Hz up, for each cell: frequencies, errors and sigmas as fractions. And the gain."""
    rows = []
    for spectrum, cell in zip(spectra, plant.cells, strict=True):
        used = spectrum.frequency_hz > 0.99
        hertz = spectrum.frequency_hz[used]
        truth = replace(cell, inductance_h=0.0).impedance(hertz, plant.load(plant.time_s))
        rows.append(
            (hertz, spectrum.impedance_ohm[used] / truth, spectrum.sigma_ohm[used] / abs(truth))
        )
    _, ratios, sigmas = map(np.concatenate, zip(*rows, strict=True))
    gain = np.average(ratios.real, weights=sigmas**-2)
    return [(hertz, abs(ratio / gain - 1), sigma) for hertz, ratio, sigma in rows], gain


def rms_percent(rows, up_to_hz):
    return [100 * np.sqrt(np.mean(error[hertz <= up_to_hz] ** 2)) for hertz, error, _ in rows]


def accuracy(seeds=range(20)):
    say(f"Each row is {len(seeds)} strings. Errors are a cell's rms, from 1 Hz up.")
    table(
        "Cells, switched current and time", "Median cell to 100 Hz, %", "Worst cell to 100 Hz, %",
        "Median cell to 400 Hz, %", "Within two sigmas", "Largest error of gain, in its sigmas",
        "Spectra that warn", "Bursts that failed",
    )  # fmt: skip
    for name, case in CASES.items():
        rows, gains, warned, ended = [], [], 0, []
        for seed in seeds:
            try:
                spectra, plant = burst(case, seed)
            except zburst.ZburstError as error:
                ended.append(f"{getattr(error, 'cause', error)} on seed {seed}")
                continue
            found, gain = errors(spectra, plant)
            rows += found
            gains.append(abs(gain - 1) / float(spectra[0].metadata["gain_sigma_percent"]) * 100)
            warned += sum(bool(spectrum.warnings) for spectrum in spectra)
        covered = np.concatenate([error < 2 * sigma for _, error, sigma in rows]).mean()
        low = rms_percent(rows, 101)
        row(
            name,
            *(f"{each:.2f}" for each in (np.median(low), max(low))),
            f"{np.median(rms_percent(rows, 400)):.2f}",
            percent(covered),
            f"{max(gains):.1f}",
            f"{warned} of {len(rows)}",
            ", ".join(ended) or "none",
        )


def named(seed, joint_at=None):
    spectra, _ = burst(LARGE, seed, joint_at)
    comparison = zburst.compare_spectra({str(k): one for k, one in enumerate(spectra)})
    return {int(outlier.name): outlier.kinds for outlier in comparison.outliers}


def joints(seeds=range(100)):
    places = {seed: seed % LARGE.count for seed in seeds}
    found = sum(named(seed, at) == {at: ("ohmic",)} for seed, at in places.items())
    accused = sum(bool(named(len(seeds) + seed)) for seed in seeds)
    say(
        f"In strings of sixteen large cells at rest, `compare` names a joint of "
        f"{1e6 * JOINT_OHM:.0f} µΩ, and nothing else, in {found} of {len(seeds)}. It accuses a "
        f"cell in {accused} of {len(seeds)} sound strings."
    )


if __name__ == "__main__":
    run_parts(accuracy, joints)
