import io
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
import scipy.io
import xlsxwriter

from zburst import ZburstError, read_record, read_spectrum
from zburst.files import record_file

COLUMNS = {"Time": [0.0, 1, 2], "Current": [0, 1.234, 1.234], "Voltage": [3.701, 3.751, 3.752]}
LABELS = ["Total Time", "Current(A)", "Voltage(V)"]


def samples(record):
    return dict(
        zip(COLUMNS, map(list, (record.time_s, record.current_a, record.voltage_v)), strict=True)
    )


def workbook(sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        forms = {
            datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
            timedelta: book.add_format({"num_format": "[h]:mm:ss"}),
        }
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for y, row in enumerate(rows, start=1):
                for x, cell in enumerate(row, start=1):
                    sheet.write(y, x, cell, forms.get(type(cell)))
    return file.getvalue()


def matlab(**variables):
    scipy.io.savemat(file := io.BytesIO(), variables, do_compression=True)
    return file.getvalue()


def npz(**arrays):
    np.savez_compressed(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    "clock",
    [
        float,
        lambda s: timedelta(seconds=s),
        lambda s: datetime(2024, 1, 1, 23, 59, 59) + timedelta(seconds=s),
    ],
    ids=["seconds", "durations", "dates"],
)
def test_a_workbook_whose_record_runs_over_sheets(saved, clock):
    rows = [[clock(t), i, v] for t, i, v in zip(*COLUMNS.values(), strict=True)]
    notes = [["Cell", 7], ["Limits", 2.5, 4.2]]
    content = workbook({"notes": notes, "record": [LABELS, *rows[:2]], "more": [LABELS, rows[2]]})
    assert samples(read_record(saved(content))) == COLUMNS


def test_sheets_that_do_not_follow_on_need_a_choice(saved):
    rows = [LABELS, *zip(*COLUMNS.values(), strict=True)]
    path = saved(workbook({"A": rows[:3], "B": rows}))
    with pytest.raises(ZburstError, match=r"'A', 'B'.*--table"):
        read_record(path)
    assert samples(read_record(path, table="B")) == COLUMNS


@pytest.mark.parametrize(
    "content",
    [
        matlab(meas=COLUMNS | {"Stamp": np.array(["a", "b", "c"], object), "Rate": 1}),
        matlab(test={"cell": {"log": COLUMNS}}),
        matlab(**COLUMNS),
        matlab(data=np.array(list(COLUMNS.values())).T),
        npz(t=[0, 1, 2], i=COLUMNS["Current"], v=COLUMNS["Voltage"], notes=np.array([{}])),
    ],
    ids=["struct", "nested", "variables", "matrix", "npz"],
)
def test_named_arrays(saved, content):
    assert samples(read_record(saved(content))) == COLUMNS


def test_an_array_of_structs_needs_a_choice(saved):
    path = saved(matlab(cycle=np.array([{"data": COLUMNS}] * 2, object)))
    with pytest.raises(ZburstError, match="--table"):
        read_record(path)
    assert samples(read_record(path, table="cycle(2).data")) == COLUMNS


def test_a_complex_array_is_an_impedance(saved):
    spectrum = read_spectrum(saved(matlab(f=[1, 10], Z_mohm=[30 - 4j, 20 - 1j])))
    assert spectrum.impedance_ohm == pytest.approx([0.03 - 0.004j, 0.02 - 0.001j])


def archive(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as bundle:
        bundle.writestr(name, "text")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (matlab(meas=COLUMNS)[:-20], "not a sound MATLAB"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "-v7"),
        (npz(**COLUMNS | {"Time": [0, 1]}), "differ in length"),
        (npz(**COLUMNS | {"Voltage": [1, np.nan, 2]}), "Value 2 of 'Voltage'"),
        (archive("a.npy"), "not a sound"),
        (archive("xl/workbook.xml"), "not a sound workbook"),
        (archive("a.txt"), "Unpack it"),
        (b"BIO-LOGIC MODULAR FILE\x1a\0\0", "Export it as text"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_says_why(saved, content, words):
    with pytest.raises(ZburstError, match=words):
        read_record(saved(content))


def test_the_size_limit_holds_for_a_file_and_for_what_it_unpacks_to(saved, monkeypatch):
    assert record_file.LIMIT_BYTES > 40 * 60 * 10_000 * 3 * 8
    monkeypatch.setattr(record_file, "LIMIT_BYTES", 1_000_000)
    with pytest.raises(ZburstError, match="has 2 MB and the limit is 1 MB"):
        read_record(saved(bytes(2_000_000)))
    with pytest.raises(ZburstError, match="unpacks to 2 MB"):
        read_record(saved(npz(time_s=np.zeros(250_000))))
