import numpy as np
import pytest

from zburst import Record, ZburstError, read_record, write_record

T = np.arange(60) / 10
AMPS = np.where((T > 1) & (T < 4), -1.5, 0.0)
VOLTS = 3.7 + 0.03 * AMPS - 1e-4 * T
HEADER = "time_s,current_a,voltage_v"


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""]).lstrip("\n")


def assert_is_the_pulse(record):
    assert record.time_s == pytest.approx(T, abs=1e-6)
    assert record.current_a == pytest.approx(AMPS)
    assert record.voltage_v == pytest.approx(VOLTS)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (table(HEADER, T, AMPS, VOLTS), ""),
        (table("U [mV],T (°C),t (min),I/µA", 1e3 * VOLTS, 25 - T, T / 60, 1e6 * AMPS), ""),
        (table("timestamp_s,current_m_a,Cell Voltage (V)", 1.7e9 + T, 1e3 * AMPS, VOLTS), ""),
        (table("Zeit (s),Strom (A),Spannung (V)", T, AMPS, VOLTS), "'Strom (A)' was taken"),
        (table("time,current,voltage", T, AMPS, VOLTS), "No unit is named"),
        (table(HEADER, T, -AMPS, VOLTS), "positive in discharge"),
        (table(HEADER, T[::-1], AMPS[::-1], VOLTS[::-1]), "newest to the oldest"),
        (table("", T, AMPS, VOLTS, T), "2 was taken as the current"),
        (table("", T, VOLTS, AMPS), "3 was taken as the current"),
        (table("Date,current_a,voltage_v", 4e4 + T / 86400, AMPS, VOLTS), "count of days"),
    ],
    ids=range(10),
)
def test_a_table_is_read_and_what_was_inferred_is_told(saved, text, told):
    record = read_record(saved(text))
    assert_is_the_pulse(record)
    assert told in record.metadata["reading"] if told else "reading" not in record.metadata


@pytest.mark.parametrize(
    ("text", "words", "options"),
    [
        (
            table("time_s,current_a,voltage", T, AMPS, 1e3 * VOLTS),
            "--voltage-scale",
            {"voltage_scale": 1e-3},
        ),
        (
            table("time,current,voltage", 1.7e12 + 1e3 * T, AMPS, VOLTS),
            "--time-scale",
            {"time_scale": 1e-3},
        ),
        (
            table("t,Current (C),voltage", T, AMPS / 3, VOLTS),
            "'C'.*--current-scale",
            {"current_scale": 3},
        ),
        (table("current_a,voltage_v", AMPS, VOLTS), "--sample-rate", {"sample_rate_hz": 10}),
        (table("", VOLTS, AMPS), "--sample-rate", {"sample_rate_hz": 10}),
        (table(HEADER, T % 2, AMPS, VOLTS), "backwards after sample 20", {"sample_rate_hz": 10}),
        (
            table("t,i,V1 (V),V2 (V)", T, AMPS, VOLTS + 1, VOLTS),
            "--columns",
            {"columns": {"voltage": "V2"}},
        ),
        (
            table("", T, 25 + np.sin(T), AMPS, VOLTS),
            "do not move together",
            {"columns": {"time": 1, "current": 3, "voltage": 4}},
        ),
    ],
    ids=range(8),
)
def test_an_unclear_table_is_refused_until_the_named_option_is_given(saved, text, words, options):
    with pytest.raises(ZburstError, match=words):
        read_record(saved(text))
    assert_is_the_pulse(read_record(saved(text), **options))


@pytest.mark.parametrize(("mark", "other"), [(",", "point"), (".", "comma")])
def test_a_mark_before_three_digits_alone_is_ambiguous(saved, mark, other):
    path = saved(f"time_s;current_mA;voltage_mV\n0;0;3{mark}700\n1;1{mark}234;3{mark}750\n")
    with pytest.raises(ZburstError, match="--decimal"):
        read_record(path)
    assert read_record(path, decimal=other).current_a[1] == pytest.approx(1.234)


def test_thousands_are_read_where_the_column_shows_them(saved):
    path = saved("time_s;current_a;voltage_v\n999,5;0;3,700\n1.000;0;3,700\n1.000,5;0;3,700\n")
    record = read_record(path)
    assert (record.time_s.tolist(), record.voltage_v[0]) == ([999.5, 1000, 1000.5], 3.7)


@pytest.mark.parametrize(
    ("first", "second", "seconds"),
    [
        ("2024-03-31T01:59:59.5+01:00", "2024-03-31T03:00:00+02:00", 0.5),
        ("12/31/2023 11:59:59 PM", "1/1/2024 12:00:01 AM", 2),
        ("01.02.2024 23:59:58", "02.02.2024 00:00:01", 3),
        ("02/01/2024 23:59:58", "02/02/2024 00:00:01", 3),
        ("28-Feb-24 12:00:00", "01-Mar-24 12:00:00", 2 * 86400),
        ("2024/02/01 10:00", "2024/02/01 10:01", 60),
        ("09.10.11", "09.10.13", 2),
        ("01.02.24 23.59.58.5", "02.02.24 00.00.01.0", 2.5),
        ("0:00:01:250", "0:00:02:000", 0.75),
        ('="0:00:01.0"', '="0:00:02.5"', 1.5),
        ("23:59:59", "1.00:00:01", 2),
        ("23:59:59.9", "00:00:00.1", 0.2),
        ("23:59:59", "25:00:00", 3601),
        ("0d 23:59:59.50", "1d 00:00:00.25", 0.75),
    ],
)
def test_clocks_and_dates(saved, first, second, seconds):
    record = read_record(saved(table("time,current_a,voltage_v", [first, second], [0, 1], [3, 4])))
    assert np.diff(record.time_s) == pytest.approx([seconds])


def test_a_meter_that_changes_its_range_writes_units_in_cells(saved):
    text = "t (s);Current;Voltage (mV)\n0;250 mA;3,7 V\n1;1,5 A;3750 mV\n2;500mA;3710\n"
    record = read_record(saved(text))
    assert record.current_a == pytest.approx([0.25, 1.5, 0.5])
    assert record.voltage_v == pytest.approx([3.7, 3.75, 3.71])
    with pytest.raises(ZburstError, match="Line 3 has '1,5 V'"):
        read_record(saved(text.replace("1,5 A", "1,5 V")))


def test_a_quoted_line_break_keeps_the_line_numbers_and_stray_quotes_hide_no_row(saved):
    text = f'{HEADER},note\n0,0,3.7,"a ""b""\nc"\n1,x,3.7,\n'
    with pytest.raises(ZburstError, match="Line 4 has 'x'"):
        read_record(saved(text + "2,0,3.7,\n"))
    assert len(read_record(saved(f'{HEADER},note\n0,0,3.7,"\n1,0,3.7,"\n2,0,3.7,\n'))) == 3


def test_a_title_may_be_json(saved):
    assert_is_the_pulse(read_record(saved('{"cell": 7}\n' + table(HEADER, T, AMPS, VOLTS))))


def test_a_date_and_a_time_of_day_in_two_columns(saved):
    text = "Date,Time,I (A),U (V)\n2024-02-01,9:00:00,0,3.7\n2024-02-03,9:00:01,1,3.8\n"
    assert read_record(saved(text)).time_s.tolist() == [0, 2 * 86400 + 1]


def test_jitter_gaps_and_repeated_stamps_are_kept_and_a_range_cuts(saved):
    path = saved(table(HEADER, [0, 0.11, 0.11, 0.19, 3600], range(5), range(5)))
    assert read_record(path).time_s.tolist() == [0, 0.11, 0.11, 0.19, 3600]
    assert read_record(path, time_range_s=(0.11, 10)).current_a.tolist() == [1, 2, 3]
    with pytest.raises(ZburstError, match="within 0 to 3600 s"):
        read_record(path, time_range_s=(1, 10))


def test_a_bad_row_deep_in_a_long_file_is_named_and_leaves_a_gap(saved):
    lines = table(HEADER, range(40_000), [1.5] * 40_000, [3.7] * 40_000).split("\n")
    lines[30_001] = "30000,1.5,OVERLOAD"
    with pytest.raises(ZburstError, match="Line 30002 has 'OVERLOAD'"):
        read_record(saved("\n".join(lines)))
    record = read_record(saved("\n".join(lines)), skip_bad_rows=True, sample_rate_hz=1)
    assert record.time_s[29_999:30_001].tolist() == [29_999, 30_001]
    assert "1 of 40000" in record.metadata["reading"]


def test_an_instruments_mark_for_an_overload_is_no_reading(saved):
    with pytest.raises(ZburstError, match=r"Line 3 has '9\.9E37'"):
        read_record(saved(f"{HEADER}\n0,1,3.7\n1,9.9E37,3.7\n"))


def test_a_bad_first_row_is_not_taken_for_a_title(saved):
    text = "time,current_a,voltage_v\n10:00:00,n/a,3.7\n10:00:01,1,3.7\n10:00:02,1,3.7\n"
    with pytest.raises(ZburstError, match="Line 2 has 'n/a'"):
        read_record(saved(text))


def test_a_current_without_its_sign_is_noticed(saved):
    current = np.tile(np.repeat([0, 1, 0, -1], 10), 3)
    with pytest.raises(ZburstError, match="never negative"):
        read_record(saved(table(HEADER, range(120), abs(current), 3.7 + 0.03 * current)))


def test_a_stated_sign_is_obeyed(saved):
    path = saved(table(HEADER, T, -AMPS, VOLTS))
    assert read_record(path, current_sign="charge-positive").current_a == pytest.approx(-AMPS)
    assert_is_the_pulse(read_record(path, current_sign="discharge-positive"))


def test_a_falling_current_on_a_rising_voltage_is_not_turned(saved):
    time, noise = np.arange(500.0), np.random.default_rng(0).normal(0, 1e-4, (2, 500))
    text = table(HEADER, time, 2 - 1e-3 * time + noise[0], 3.7 + 1e-3 * time + noise[1])
    record = read_record(saved(text))
    assert record.current_a.min() > 0 and "do not show" in record.metadata["reading"]


@pytest.mark.parametrize(
    ("delay", "jitter", "error"), [(3.5e-3, 0, 1e-4), (-0.4e-3, 0, 1e-4), (3.5e-3, 0.3, 0.03)]
)
def test_a_delay_between_the_channels_is_taken_out(tmp_path, delay, jitter, error):
    time = (np.arange(400) + np.random.default_rng(0).uniform(-jitter, jitter, 400)) / 1000
    omega = 2 * np.pi * (30 if jitter else 300)
    write_record(
        Record(time, np.sin(omega * time), np.sin(omega * (time - delay))), tmp_path / "r.npz"
    )
    record = read_record(tmp_path / "r.npz", voltage_delay_s=delay)
    assert len(record) == pytest.approx(400 - 1000 * abs(delay), abs=1)
    assert abs(record.voltage_v - record.current_a)[20:-20].max() < error


@pytest.mark.parametrize(
    "options",
    [
        {"sample_rate_hz": 0},
        {"current_scale": float("nan")},
        {"time_range_s": (2, 1)},
        {"voltage_delay_s": 70},
        {"current_sign": "up"},
        {"columns": {"amps": 2}},
        {"columns": {"time": 4}},
        {"columns": {"current": 2, "voltage": 2}},
        {"table": "Sheet1"},
    ],
    ids=str,
)
def test_an_impossible_option_is_refused(saved, options):
    with pytest.raises(ZburstError):
        read_record(saved(table(HEADER, T, AMPS, VOLTS)), **options)
