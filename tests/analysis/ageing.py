"""Ageing data: Chen's table 1, simulated cells, and the Warwick cells as a manifest."""

import numpy as np

from tests.analysis.spectra import impedance
from zburst import SohSample, Spectrum, write_spectrum

# Chen et al., Batteries 11 (2025) 91, table 1: one cell, and the height of its DRT peak S1.
CHEN_CYCLE = np.arange(50.0, 351, 50)
CHEN_SOH = np.array([98.86, 96.95, 95.89, 94.59, 93.34, 92.45, 91.23])
CHEN_S1_OHM = np.array([4.75, 4.99, 5.32, 5.46, 5.66, 5.73, 5.85]) * 1e-3

FREQUENCY_HZ = np.logspace(-1, 3, 33)


def aged(soh, random, *, temperature_c=25, contact_ohm=0.0, leads_h=2e-7):
    """The slow arc grows by 4 % a point of health lost, and by 2 % a degree of cooling."""
    r2 = 0.01 * (1 + 0.04 * (100 - soh)) * np.exp(0.02 * (25 - temperature_c))
    values = [leads_h, 0.02 + contact_ohm, 0.005, 0.3, 0.85, r2, 0.05**0.85 / r2, 0.85, 0.002]
    noise = 5e-4 * random.normal(size=2 * len(FREQUENCY_HZ)).view(complex)
    return Spectrum(FREQUENCY_HZ, impedance(values, FREQUENCY_HZ) * (1 + noise))


def fleet(cells=6, temperatures=(25,)):
    """Cells that fade at different rates, each with contacts of its own."""
    random, samples = np.random.default_rng(0), []
    for cell in range(cells):
        rate, contact = random.uniform(0.028, 0.032), random.uniform(0, 0.004)
        for cycle in range(0, 601, 150):
            for degrees in temperatures:
                soh = 100 - rate * cycle
                spectrum = aged(soh, random, temperature_c=degrees, contact_ohm=contact)
                labels = {"soh_percent": soh, "cycle": cycle, "temperature_c": degrees}
                samples.append(SohSample(spectrum=spectrum, cell=f"c{cell}", **labels))
    return samples


def warwick(data):
    """Faraji-Niri et al.: 24 cells at three temperatures and five states of charge."""
    rows = np.loadtxt(data / "warwick-ageing/warwick_dib_long.csv", delimiter=",", skiprows=1)
    labels, sweep = np.unique(rows[:, :5], axis=0, return_inverse=True)
    samples = []
    for k, (cell, _, soh, degrees, soc) in enumerate(labels.tolist()):
        frequency, real, imag = rows[sweep.ravel() == k, 5:].T
        known = {"soh_percent": soh, "temperature_c": degrees, "soc_percent": soc}
        spectrum = Spectrum(frequency, real + 1j * imag)
        samples.append(SohSample(spectrum=spectrum, cell=f"{cell:g}", **known))
    return samples


def write_manifest(samples, folder, *columns):
    columns = ("cell", "soh_percent", *columns)
    lines = [",".join(("file", *columns))]
    for k, sample in enumerate(samples):
        write_spectrum(sample.spectrum, folder / f"z{k}.csv")
        lines.append(",".join([f"z{k}.csv", *(str(getattr(sample, key)) for key in columns)]))
    (folder / "manifest.csv").write_text("\n".join(lines) + "\n")
    return folder / "manifest.csv"
