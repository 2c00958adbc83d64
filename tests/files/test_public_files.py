"""Every public file, against numbers picked from it by position."""

import re

import numpy as np
import pytest
import scipy.io

from zburst import ZburstError, read_record, read_spectra, read_spectrum

PY, PROBE = "instrument-exports/impedance-py/exampleData", "instrument-exports/pyprobe/"
YADG, GAMRY = "instrument-exports/yadg/", "instrument-exports/gamry-parser/"

# The last text before the rows, the separator, the columns from 0, and their factors.
SPECTRA = {
    f"{PY}.csv": ("", ",", (0, 1, 2), (1, 1, 1)),
    f"{PY}Autolab.txt": ("Range", ",", (0, 4, 5), (1, 1, 1)),
    f"{PY}BioLogic.mpt": ("freq/Hz", "\t", (0, 1, 2), (1, 1, -1)),
    f"{PY}CHInstruments.txt": ("Phase/deg", ",", (0, 1, 2), (1, 1, 1)),
    f"{PY}Gamry.DTA": ("Hz\tohm", "\t", (3, 4, 5), (1, 1, 1)),
    f"{PY}GamryABORT.DTA": ("Hz\tohm", "\t", (3, 4, 5), (1, 1, 1)),
    f"{PY}Parstat.txt": ("Zre", "\t", (3, 4, 5), (1, 1, 1)),
    f"{PY}Powersuite.txt": ("Zre", "\t", (0, 1, 2), (1, 1, 1)),
    f"{PY}VersaStudio.par": ("Definition", ",", (9, 14, 15), (1, 1, 1)),
    f"{PY}ZPlot.z": ("End Comments", "\t", (0, 4, 5), (1, 1, 1)),
    f"{PY}ZPlot_noComments.z": ("Range", ",", (0, 4, 5), (1, 1, 1)),
    f"{YADG}geis.issue_149.mpt": ("freq/Hz", "\t", (0, 1, 2), (1, 1, -1)),
    f"{YADG}peis.issue_149.mpt": ("freq/Hz", "\t", (0, 1, 2), (1, 1, -1)),
    "panasonic-18650pf/spectrum-25degC-50soc.csv": ("z_real", ",", (0, 1, 2), (1, 1, 1)),
    "warwick-ageing/warwick_dib_long.csv": ("freq_Hz", ",", (5, 6, 7), (1, 1, 1)),
}
SWEEPS = {"geis.issue_149.mpt": 4, "peis.issue_149.mpt": 4, "warwick_dib_long.csv": 360}
RECORDS = {
    f"{GAMRY}chronoa_data.dta": ("vs. Ref.\tA", "\t", (2, 4, 3), (1, 1, 1)),
    f"{GAMRY}chronoa_de_data.dta": ("vs. Ref.\tA", "\t", (2, 4, 3), (1, 1, 1)),
    f"{PROBE}Sample_data_biologic_CA1.txt": ("time/s", "\t", (2, 4, 3), (1, 1e-3, 1)),
    f"{PROBE}Sample_data_biologic_no_header.mpt": ("time/s", "\t", (8, 11, 10), (1, 1e-3, 1)),
    f"{PROBE}sample_data_arbin.csv": ("Data Point", ",", (2, 9, 10), (1, 1, 1)),
    f"{PROBE}sample_data_basytec.txt": ("DataSet", "\t", (0, 8, 7), (1, 1, 1)),
    f"{PROBE}sample_data_maccor.csv": ("Rec,", ",", (3, 7, 8), (1, 1, 1)),
    f"{PROBE}sample_data_novonix.csv": ("Run Time (h)", ",", (3, 5, 6), (3600, 1, 1)),
    f"{YADG}gcpl.issue_149.mpt": ("time/s", "\t", (7, 21, 11), (1, 1e-3, 1)),
    "solid-state-steps/CP_SSB.txt": ("time/s", "\t", (0, 2, 1), (1, 1e-3, 1)),
}
# The last text before the rows, and the time of the first two samples.
SCOPES = {
    "DS1052E.csv": ("Voltage (V)", 0, 2e-9),
    "DS1054Z-A.csv": ("Sequence", -3e-7, -2.995e-7),
    "DS1102E-D.csv": ("Second", -5.9999997e-4, -5.9800001e-4),
    "DS2072A-1.csv": ("Sequence", -3.5e-3, -3.495e-3),
}
# Closed formats, and the name that the refusal must give.
CLOSED = {"instrument-exports/battery-data-format/PEIS-0.mpr": "BioLogic"}
# Read by the formats extra: the count of rows, and two of them by their index.
BINARY = {
    "instrument-exports/battery-data-format/legacy.bdf.parquet": (
        5000,
        {1: (1, 0, 0.241364), -1: (148781.953, 0.000158, 4.026608)},
    ),
    "instrument-exports/newarenda/123456789012_Unit27_Example_Data_File.ndax": (
        301,
        {0: (0, 0, 2.982991), -1: (300, 0, 2.982875)},
    ),
    "instrument-exports/newarenda/new_nda_file.nda": (
        439,
        {2: (0.2, -2.94e-5, -0.0936), -1: (721.6, 0, -0.0951)},
    ),
}


def picked(path, marker, separator, columns, factors):
    text = path.read_bytes().decode("latin-1")
    lines = re.split("[\r\n]+", text[text.rindex(marker) if marker else 0 :])
    rows = []
    for line in lines[bool(marker) :]:
        if not re.match(r"\s*-?\d", line):
            break
        cells = line.split(separator)
        rows.append([float(cells[n].replace(",", ".")) for n in columns])
    return np.array(rows) * factors


def assert_equal(spectrum, rows):
    frequency, real, imag = rows[np.argsort(rows[:, 0])].T
    np.testing.assert_allclose(spectrum.frequency_hz, frequency, rtol=1e-12)
    np.testing.assert_allclose(spectrum.impedance_ohm, real + 1j * imag, rtol=1e-12)
    assert not spectrum.warnings


def samples(record):
    return np.column_stack([record.time_s, record.current_a, record.voltage_v])


@pytest.mark.parametrize("name", CLOSED)
def test_a_closed_format_is_named(data, name):
    with pytest.raises(ZburstError, match=CLOSED[name]):
        read_record(data / name)


@pytest.mark.parametrize("name", BINARY)
def test_binary_records_whatever_their_name(data, name, saved):
    count, rows = BINARY[name]
    record = read_record(saved((data / name).read_bytes()))
    assert len(record) == count and "reading" not in record.metadata
    for row, expected in rows.items():
        assert samples(record)[row] == pytest.approx(expected, rel=1e-6, abs=5e-7)


def test_no_export_is_left_out(data):
    known = {*SPECTRA, *RECORDS, *CLOSED, *BINARY}
    known |= {f"instrument-exports/rigol/{name}" for name in SCOPES}
    paths = [path for path in data.glob("instrument-exports/*/*") if path.stem != "LICENSE"]
    assert paths and {path.relative_to(data).as_posix() for path in paths} <= known


@pytest.mark.parametrize("name", SPECTRA)
def test_spectra(data, name):
    rows = picked(data / name, *SPECTRA[name])
    sweeps = np.split(rows[rows[:, 0] > 0], SWEEPS.get((data / name).name, 1))
    for spectrum, sweep in zip(read_spectra(data / name), sweeps, strict=True):
        assert_equal(spectrum, sweep)


@pytest.mark.parametrize("name", RECORDS)
def test_records(data, name):
    expected = picked(data / name, *RECORDS[name])
    record = read_record(data / name)
    np.testing.assert_allclose(samples(record), expected, rtol=1e-12)
    assert "reading" not in record.metadata  # No cross-check cries wolf.


@pytest.mark.parametrize("name", SCOPES)
def test_scopes_hold_no_current_until_one_is_named(data, name):
    path, (marker, *times) = data / "instrument-exports/rigol" / name, SCOPES[name]
    for read in (read_record, read_spectrum):
        with pytest.raises(ZburstError, match="neither a spectrum nor current and voltage"):
            read(path)
    record = read_record(
        path, columns={"current": 2, "voltage": 3}, current_scale=2, current_sign="charge-positive"
    )
    assert record.time_s[:2] == pytest.approx(times, rel=1e-9)
    np.testing.assert_allclose(samples(record)[:, 1:], picked(path, marker, ",", (1, 2), (2, 1)))


def test_digatron_spectra(data):
    paths = sorted(data.glob("panasonic-18650pf/*/eis/*_EIS*.csv"))
    assert len(paths) == 26
    for path in paths:
        rows = picked(path, "[EIS]", ";", (24, 22, 23), (1, 1e-3, 1e-3))
        assert_equal(read_spectrum(path), np.unique(rows, axis=0))
    with pytest.raises(ZburstError, match="holds no spectrum"):
        read_spectrum(data / "panasonic-18650pf/25degC/eis/3541_TS003152.csv")


def test_matlab_logs(data):
    paths = sorted(data.glob("panasonic-18650pf/*/*.mat"))
    assert len(paths) == 5
    for path in paths:
        struct = scipy.io.loadmat(path)["meas"][0, 0]
        expected = np.hstack([struct[name] for name in ("Time", "Current", "Voltage")])
        np.testing.assert_array_equal(samples(read_record(path)), expected)


@pytest.mark.parametrize("band", ["1-10", "10-100", "100-1000"])
def test_multisines_need_only_their_rate(data, band):
    path = data / f"multisine-during-charge/C-DEIS_{band}Hz.txt"
    expected = np.loadtxt(path)[:, :3]
    expected[:, 0] = np.arange(len(expected)) / 4000
    np.testing.assert_array_equal(samples(read_record(path, sample_rate_hz=4000)), expected)
