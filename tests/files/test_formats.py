"""Binary formats: those that the formats extra reads, and those that are only named."""

import io
import struct
import sys
import warnings
import zipfile
import zlib
from datetime import UTC, datetime, timedelta

import matio
import numpy as np
import pandas as pd
import polars as pl
import pytest

from zburst import ZburstError, read_record, read_spectrum

TIME, AMPS, VOLTS = [0.0, 1.5, 3, 4.5], [0.0, -1.5, -1.5, 0], [3.7, 3.65, 3.64, 3.69]
DURATIONS = [timedelta(seconds=t) for t in TIME]
DATES = [datetime(2024, 1, 1, tzinfo=UTC) + each for each in DURATIONS]


def assert_is_the_pulse(record):
    read = np.array([record.time_s, record.current_a, record.voltage_v])
    assert read == pytest.approx(np.array([TIME, AMPS, VOLTS]))


def parquet(columns):
    pl.DataFrame(columns).write_parquet(file := io.BytesIO())
    return file.getvalue()


def matlab(folder, version, **variables):
    with warnings.catch_warnings(action="ignore"):
        matio.save_to_mat(folder / "log.mat", variables, version=version)
    return (folder / "log.mat").read_bytes()


def nda():
    """Version 29: a header, and records of 86 bytes in ms, 0.1 mV and the range's steps."""
    rows = []
    for n, (t, i, v) in enumerate(zip(TIME, AMPS, VOLTS, strict=True), start=1):
        row = struct.pack(
            "<BxIIHBBQii", 0x55, n, 0, 1, 2, 1, round(1e3 * t), round(1e4 * v), round(1e4 * i)
        )
        rows.append(row.ljust(70, b"\0") + struct.pack("<H5Bxi4x", 2024, 1, 1, 0, 0, int(t), 6000))
    return b"NEWARE20240101\x1d".ljust(1024, b"\0") + b"".join(rows)


def ndax():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("data.ndc", bytes(100))
    return file.getvalue()


@pytest.mark.parametrize(
    "time",
    [TIME, DURATIONS, DATES, [str(each) for each in DURATIONS]],
    ids=["seconds", "durations", "dates", "h:m:s"],
)
def test_parquet(saved, time):
    columns = {"Time": time, "State": list("RDDR"), "Current (A)": np.abs(AMPS), "U (V)": VOLTS}
    assert_is_the_pulse(read_record(saved(parquet(columns | {"Tags": [[1]] * 4}))))


def test_a_spectrum_in_parquet_and_a_missing_value(saved):
    columns = {"f_hz": [1, 10, 20], "re_mohm": [30, 20, None], "im_mohm": [-4, -1, -1]}
    with pytest.raises(ZburstError, match="Value 3 of 're_mohm'"):
        read_spectrum(saved(parquet(columns)))
    spectrum = read_spectrum(saved(parquet(columns)), skip_bad_rows=True)
    assert spectrum.impedance_ohm == pytest.approx([0.03 - 0.004j, 0.02 - 0.001j])


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_tables(saved, tmp_path, version):
    columns = {"Current_mA_": 1e3 * np.abs(AMPS), "Voltage_V_": VOLTS, "State": list("RDDR")}
    frame = pd.DataFrame(columns)
    timed = frame.set_index(pd.to_timedelta(TIME, unit="s").astype("timedelta64[ms]"))
    content = matlab(tmp_path, version, cell={"log": frame.assign(Time_s_=TIME)}, timed=timed)
    for name in ("cell.log", "timed"):
        assert_is_the_pulse(read_record(saved(content), table=name))


def test_a_struct_in_matlab_7_3(saved, tmp_path):
    log = {"t": np.array(TIME), "i": np.array(AMPS), "v": np.array(VOLTS), "rate": 2.0}
    assert_is_the_pulse(read_record(saved(matlab(tmp_path, "v7.3", meas=log))))


def test_neware(saved):
    record = read_record(saved(nda()))
    assert_is_the_pulse(record)
    assert record.metadata["file_format"] == "Neware"


@pytest.mark.parametrize(
    "content", [nda()[:500], ndax(), parquet({"t": TIME})[:-9]], ids=["nda", "ndax", "parquet"]
)
def test_a_damaged_file_is_refused(saved, content):
    with pytest.raises(ZburstError, match="not a sound"):
        read_record(saved(content))
    with pytest.raises(zlib.error):  # which other readers rely on, and fastnda would change
        zlib.decompress(b"\0")


def test_without_the_extra_the_refusal_names_it(saved, tmp_path, monkeypatch):
    frame = pd.DataFrame({"t": TIME, "i": AMPS, "v": VOLTS})
    contents = [nda(), ndax(), parquet({"t": TIME})]
    contents += [matlab(tmp_path, version, log=frame) for version in ("v7", "v7.3")]
    beside = matlab(
        tmp_path, "v7", notes=frame, t=np.array(TIME), i=np.array(AMPS), v=np.array(VOLTS)
    )
    for name in ("fastnda", "polars", "matio"):
        monkeypatch.setitem(sys.modules, name, None)
    for content in contents:
        with pytest.raises(ZburstError, match=r'pip install "zburst\[formats\]"'):
            read_record(saved(content))
    assert_is_the_pulse(read_record(saved(beside)))


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a", b"\0\1\0\0Standard Jet DB", "Arbin's .res.*Export"),
        ("a", b"TDSm\x0e", "TDMS.*CSV"),
        ("a", b"\x80\x04\x95", "pickle.*CSV"),
        ("a.ism", b"\xff\xff\xff\xff\xff\xfe", "Zahner.*Export"),
        ("a.041", b"\1\2", "Maccor.*Export"),
        ("a.xyz", b"\1\2", "no binary format that is known. Export"),
    ],
)
def test_any_other_binary_format_is_named(tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start + bytes(200))
    with pytest.raises(ZburstError, match=words):
        read_record(tmp_path / name)
