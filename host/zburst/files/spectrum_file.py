"""The spectrum CSV: notes, then frequency, Re Z, Im Z and sigma, which is nan where unknown."""

import numpy as np

from zburst.errors import ZburstError
from zburst.files.disk import FilePath, reading, replacing
from zburst.files.table import Format, Table, comment_lines, read_table
from zburst.spectrum import Spectrum

FORMAT = Format("spectrum", 1)
COLUMNS = ("frequency_hz", "z_real_ohm", "z_imag_ohm", "z_sigma_ohm")
LIMIT_BYTES = 100_000_000


def spectrum_text(spectrum: Spectrum) -> str:
    notes = [*spectrum.metadata.items(), *(("warning", text) for text in spectrum.warnings)]
    sigma = np.full(len(spectrum), np.nan) if spectrum.sigma_ohm is None else spectrum.sigma_ohm
    z = spectrum.impedance_ohm
    rows = np.column_stack([spectrum.frequency_hz, z.real, z.imag, sigma])
    lines = [f"# {','.join(COLUMNS)}", *(",".join(f"{x:.9g}" for x in row) for row in rows)]
    return comment_lines(FORMAT.stamp(notes)) + "\n".join(lines) + "\n"


def write_spectrum(spectrum: Spectrum, path: FilePath) -> None:
    """Save a spectrum as CSV, with its metadata and warnings."""
    with replacing(path) as file:
        file.write(spectrum_text(spectrum).encode(errors="replace"))


def read_spectrum(path: FilePath) -> Spectrum:
    """Load a spectrum CSV, or three bare columns of hertz, Re Z and Im Z in ohms."""
    with reading(path, LIMIT_BYTES) as file:
        return _spectrum_from(read_table(file, FORMAT, COLUMNS))


def _spectrum_from(table: Table) -> Spectrum:
    width = table.rows.shape[1]
    names = table.names or COLUMNS[:3]
    if names not in (COLUMNS, COLUMNS[:3]) or width != len(names):
        raise ZburstError(
            f"Its {width} columns are not those of a spectrum. Give three bare columns, or name "
            f"them {','.join(COLUMNS)}."
        )
    frequency, real, imag, *sigma = table.rows.T
    impedance = real.astype(np.complex128)
    impedance.imag = imag
    return Spectrum(
        frequency,
        impedance,
        sigma[0] if sigma and not np.isnan(sigma[0]).all() else None,
        {key: value for key, value in table.notes if key != "warning"},
        tuple(value for key, value in table.notes if key == "warning"),
    )
