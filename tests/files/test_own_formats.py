import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings, strategies

from zburst import (
    Record,
    Spectrum,
    ZburstError,
    read_record,
    read_spectrum,
    write_record,
    write_spectrum,
)
from zburst.files.disk import replacing

FROZEN = Path(__file__).parent / "frozen"


def test_version_1_of_the_spectrum_opens_and_is_what_is_written(tmp_path):
    spectrum = read_spectrum(FROZEN / "spectrum-1.csv")
    assert spectrum.frequency_hz.tolist() == [1.5, 1000]
    assert spectrum.impedance_ohm.tolist() == [0.04 - 0.002j, 0.025 + 0.001j]
    assert spectrum.sigma_ohm.tolist() == [1e-5, 2e-5]
    assert spectrum.metadata == {"source": "simulated", "finished": "2026-01-02T03:04:05+00:00"}
    assert spectrum.warnings == ("Too little signal.",)
    write_spectrum(spectrum, tmp_path / "z.csv")
    assert (tmp_path / "z.csv").read_text() == (FROZEN / "spectrum-1.csv").read_text()


@pytest.mark.parametrize("name", ["record-1.csv", "record-1.npz"])
def test_version_1_of_the_record_opens(name):
    record = read_record(FROZEN / name)
    columns = [record.time_s.tolist(), record.current_a.tolist(), record.voltage_v.tolist()]
    assert columns == [[0, 0.5], [1, -1], [3.75, 3.65]]
    assert record.metadata == {"source": "simulated"}
    assert read_record(FROZEN / name, sample_rate_hz=10).time_s.tolist() == [0, 0.1]


@pytest.mark.parametrize("name", ["r.csv", "r.npz"])
def test_a_record_survives_the_disk(tmp_path, name):
    record = Record(np.arange(9) / 3000, np.sin(range(9)), np.cos(range(9)), {"cell": "Ω 7"})
    write_record(record, tmp_path / name)
    again = read_record(tmp_path / name)
    for column in ("time_s", "current_a", "voltage_v"):
        assert getattr(again, column) == pytest.approx(getattr(record, column), rel=1e-14)
    assert again.metadata == record.metadata


def test_odd_metadata_and_an_unknown_sigma_keep_the_file_loadable(tmp_path):
    write_spectrum(Spectrum([1.0], [2 - 3j], metadata={"note": "a\n1,2,3"}), tmp_path / "z.csv")
    assert np.loadtxt(tmp_path / "z.csv", delimiter=",")[:3].tolist() == [1, 2, -3]
    assert read_spectrum(tmp_path / "z.csv").sigma_ohm is None


def test_three_bare_columns_are_a_spectrum(tmp_path):
    (tmp_path / "z.csv").write_bytes(b"\xef\xbb\xbf10, 1, -2\r\n\r\n1,3,-4\r\n")
    assert read_spectrum(tmp_path / "z.csv").impedance_ohm.tolist() == [3 - 4j, 1 - 2j]


@pytest.mark.parametrize(
    ("read", "content", "words"),
    [
        (read_spectrum, b"", "no rows"),
        (read_spectrum, b"# format: zburst-spectrum 2\nanything", "Upgrade"),
        (read_spectrum, b"1,2,3\n2,3\n", "Line 2"),
        (read_spectrum, b"1,2,nan\n", "not a finite number"),
        (read_spectrum, b"1,2,3,4,5\n", "5 columns"),
        (read_spectrum, b"time_s,current_a,voltage_v\n1,2,3\n", "but a record"),
        (read_spectrum, b"\x89PNG\0\xff", "not plain text"),
        (read_record, b"# format: zburst-spectrum 1\n1,2,3\n", "holds a spectrum"),
        (read_record, b"time_s,current_a,voltage_v\n# format: zburst-record 2\n1,2,3", "Upgrade"),
        (read_record, b"time_s,current_a\n1,2\n", "voltage=N"),
        (read_record, b"time_s,current_a,voltage_v\n0,1,2,5,3,7\n", "6 columns"),
        (read_record, b"PK\x03\x04cut short", "not a sound"),
    ],
)
def test_bad_files_are_refused_by_name(tmp_path, read, content, words):
    (tmp_path / "bad").write_bytes(content)
    with pytest.raises(ZburstError, match=f"bad: .*{words}"):
        read(tmp_path / "bad")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "z.csv").write_text("old")
    with pytest.raises(ZburstError, match="No space"), replacing(tmp_path / "z.csv") as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_version_1_opens_in_its_other_forms(ending):
    spectrum = read_spectrum(FROZEN / f"spectrum-1.{ending}")
    assert spectrum.impedance_ohm.tolist() == [0.04 - 0.002j, 0.025 + 0.001j]
    assert spectrum.sigma_ohm.tolist() == [1e-5, 2e-5]
    assert (spectrum.metadata, spectrum.warnings) == ({"name": "b,=1+1, 5%41"}, ("Too little.",))


def test_a_percent_sign_is_an_escape_only_in_a_file_that_says_so(tmp_path):
    for mark, name in ("", "a%2Cb"), ("# escaped: percent-encoding\n", "a,b"):
        text = f"# format: zburst-spectrum 1\n{mark}# name: a%2Cb\n1,2,-3\n"
        (tmp_path / "z.csv").write_text(text)
        assert read_spectrum(tmp_path / "z.csv").metadata == {"name": name}


PIECES = [*',;\t\n\r "=+-@%#:\\\0\ufeff\udcff電', "%2C", "1", "_x000D_", "EXPLAIN TAG"]


@settings(max_examples=60)
@given(text=strategies.lists(strategies.sampled_from(PIECES), max_size=12).map("".join))
@example(text="x, frequency (Hz), real (ohm), imag (ohm), time (s), current (A), voltage (V)")
@example(text='18" leads,"=1+1')
def test_any_note_reads_back_and_opens_no_formula(tmp_path_factory, text):
    folder, notes = tmp_path_factory.mktemp("notes"), {"note": text, f"key{text}": "1"}
    for name in "z.csv", "z.xlsx", "z.json":
        write_spectrum(Spectrum([1.0, 2.0], [2 - 3j, 2 - 1j], metadata=notes), folder / name)
        again = read_spectrum(folder / name)
        assert (again.metadata, again.impedance_ohm.tolist()) == (notes, [2 - 3j, 2 - 1j])
    write_record(Record([0, 1], [1, 0], [3.75, 3.7], notes), folder / "r.csv")
    assert read_record(folder / "r.csv").metadata == notes
    for name, mark in itertools.product(["z.csv", "r.csv"], ",;\t"):
        with (folder / name).open(encoding="utf-8", newline="") as file:
            rows = list(csv.reader(file, delimiter=mark, skipinitialspace=True))
        cells = [cell for row in rows[:-2] for cell in row]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == []
        assert len(rows) == (folder / name).read_bytes().count(b"\n")
