"""Each refusal's advice is followed as it is printed, and must lead to the right numbers."""

import io
import re

import numpy as np
import pytest
import scipy.io

from zburst import read_record, read_spectrum
from zburst.cli import main, reading

T = np.arange(120) / 10
AMPS = np.tile(np.repeat([0, -1.5], 10), 6)
VOLTS = 3.7 + 0.03 * AMPS
F = np.logspace(3, -1, 17)
Z = 0.02 + 0.01 / (1 + 0.06j * F)
LOG, SWEEP = "time_s,current_a,voltage_v", "f_hz,re_ohm,im_ohm"
LONG = "a_name_of_thirty_letters_or_so"


def table(header, *columns):
    rows = (",".join(f"{x:.15g}" for x in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""]).lstrip("\n")


def structs():
    logs = {name: {"t": T, "i": AMPS, "v": VOLTS + n} for n, name in enumerate("ab")}
    scipy.io.savemat(file := io.BytesIO(), {LONG: logs})
    return file.getvalue()


# A file, and what to type. A pattern is copied from the refusal. A pair is the refusal's words,
# and what a user who knows the file makes of them.
RECORDS = {
    "millivolts": (table(LOG, T, AMPS, 1e3 * VOLTS), r"--voltage-scale [\d.]+"),
    "milliseconds since 1970": (
        table("time,current_a,voltage_v", 1.7e12 + 1e3 * T, AMPS, VOLTS),
        ("--time-scale, such as 0.001", "--time-scale 0.001"),
    ),
    "a C-rate": (
        table("time_s,Current (C),voltage_v", T, AMPS / 3, VOLTS),
        ("in A with --current-scale", "--current-scale 3"),
    ),
    "even steps that restart": (table(LOG, T % 2, AMPS, VOLTS), r"--sample-rate [\d.]+"),
    "a second clock": (
        table("Test Time (s),current_a,voltage_v,t (ms)", T % 2, AMPS, VOLTS, 1e3 * T),
        r"--columns time=\d+",
    ),
    "a stray time": (table(LOG, T, AMPS, VOLTS).replace("\n5,", "\n0,0,3\n5,"), "--skip-bad-rows"),
    "a wild time": (table(LOG, T, AMPS, VOLTS).replace("\n5,", "\n99,0,3\n5,"), "--skip-bad-rows"),
    "a bad cell": (table(LOG, T, AMPS, VOLTS) + "12,#N/A,3\n", "--skip-bad-rows"),
    "a time that stands": (table(LOG, 0 * T, AMPS, VOLTS), ("--sample-rate", "--sample-rate 10")),
    "no time": (table("current_a,voltage_v", AMPS, VOLTS), ("--sample-rate", "--sample-rate 10")),
    "two bare columns": (table("", AMPS, VOLTS), ("--sample-rate", "--sample-rate 10")),
    "a time by another name": (
        table("Test,Zeit,current_a,voltage_v", 41 + 0 * T, T, AMPS, VOLTS),
        ("--columns time=N", "--columns time=Zeit"),
    ),
    "a column with no number": (
        table(f"{LOG},Aux", T, AMPS, np.nan * T, VOLTS),
        ("name another column with --columns", "--columns voltage=Aux"),
    ),
    "no voltage": (
        table(f"{LOG},Aux", T, AMPS, 0 * T, VOLTS),
        ("--columns voltage=N", "--columns voltage=4"),
    ),
    "two voltages": (
        table(f"{LOG},Voltage (V)", T, AMPS, VOLTS, VOLTS + 1),
        r"--columns voltage=\d+",
    ),
    "labels with commas": (
        table('"Zeit, s","Strom, A","Spannung"', T, AMPS, VOLTS),
        ("--columns time=N,current=N,voltage=N", ["--columns", "current=Strom, A,voltage=3"]),
    ),
    "a probe": (
        table("Time (s),CH1 (V),CH2 (V)", T, AMPS / 10, VOLTS),
        ("--columns current=N,voltage=M", "--columns current=2,voltage=3 --current-scale 10"),
    ),
    "two tables": (
        structs(),
        (f"'{LONG}.a', '{LONG}.b'. Choose one with --table", f"--table {LONG}.a"),
    ),
    "thousands or decimals": (
        "time_s;current_mA;voltage_mV\n"
        + "".join(
            f"{n}e-1;{1e3 * i:,.0f};{1e3 * v:,.0f}\n"
            for n, (i, v) in enumerate(zip(AMPS, VOLTS, strict=True))
        ),
        "--decimal point",
    ),
}
SPECTRA = {
    "mega or milli": (
        table("f_hz,Re (MΩ),Im (MΩ)", F, 1e3 * Z.real, 1e3 * Z.imag),
        ("--impedance-scale", "--impedance-scale 0.001"),
    ),
    "mhz": (
        table("f (mhz),re_ohm,im_ohm", 1e3 * F, Z.real, Z.imag),
        ("--frequency-scale", "--frequency-scale 0.001"),
    ),
    "a false minus": (table("f,re,-im", F, Z.real, Z.imag), "--imag-sign as-written"),
    "an unknown unit of phase": (
        table("f_hz,z_ohm,Phase (grd)", F, abs(Z), np.angle(Z, deg=True)),
        ("--phase-unit", "--phase-unit deg"),
    ),
    "bare and polar": (
        table("", F, abs(Z), np.angle(Z, deg=True)),
        ("modulus=N,phase=N", "--columns frequency=1,modulus=2,phase=3"),
    ),
    "two sweeps": (table(SWEEP, *np.tile([F, Z.real, Z.imag], 2)), "--sweep 1"),
}


def followed(arguments, advice, capsys):
    assert main(arguments) != 0
    refusal = capsys.readouterr().err
    if isinstance(advice, str):
        typed = re.search(advice, refusal)[0].rstrip(".")
    else:
        words, typed = advice
        assert words in refusal
    return [*arguments, *(typed.split() if isinstance(typed, str) else typed)]


@pytest.mark.parametrize("name", RECORDS)
def test_advice_on_a_record(name, saved, tmp_path, capsys):
    (content, advice), output = RECORDS[name], str(tmp_path / "out.csv")
    arguments = ["convert", str(saved(content)), "--record", "-o", output]
    assert main(followed(arguments, advice, capsys)) == 0
    record = read_record(output)
    read = np.array([record.time_s, record.current_a, record.voltage_v])
    assert read == pytest.approx(np.array([T, AMPS, VOLTS]), abs=1e-6)


@pytest.mark.parametrize("name", SPECTRA)
def test_advice_on_a_spectrum(name, saved, tmp_path, capsys):
    (content, advice), output = SPECTRA[name], str(tmp_path / "out.csv")
    arguments = ["convert", str(saved(content)), *([] if name == "two sweeps" else ["-o", output])]
    assert main([*followed(arguments, advice, capsys), "-o", output]) == 0
    spectrum = read_spectrum(output)
    assert spectrum.frequency_hz == pytest.approx(F[::-1])
    assert spectrum.impedance_ohm == pytest.approx(Z[::-1])


def test_advice_on_a_current_without_its_sign(saved, tmp_path, capsys):
    current, output = np.tile(np.repeat([0, -1, 0, 1], 10), 3), str(tmp_path / "out.csv")
    path = saved(table(LOG, T, abs(current), 3.7 + 0.03 * current))
    advice = (
        "--current-sign and a --time-range",
        "--current-sign discharge-positive --time-range 0 2.5",
    )
    assert main(followed(["convert", str(path), "--record", "-o", output], advice, capsys)) == 0
    assert read_record(output).current_a.tolist() == current[:26].tolist()


def test_advice_on_a_range_and_a_delay(saved, tmp_path, capsys):
    arguments = ["convert", str(saved(table(LOG, T, AMPS, VOLTS))), "--record", "-o"]
    arguments.append(output := str(tmp_path / "out.csv"))
    assert main([*arguments, "--time-range", "50", "60"]) != 0
    ends = re.search(r"--time-range within (\S+) to (\S+) s", capsys.readouterr().err).groups()
    assert main([*arguments, "--time-range", *ends]) == 0
    assert len(read_record(output)) == len(T)
    assert main([*arguments, "--voltage-delay", "100"]) != 0
    assert "--voltage-delay in seconds" in capsys.readouterr().err
    assert main([*arguments, "--voltage-delay", "0.1"]) == 0
    assert read_record(output).voltage_v[:100] == pytest.approx(VOLTS[1:101])


def test_advice_that_comes_in_two_steps_adds_up(saved, tmp_path, capsys):
    path = saved(table("f,re,im,re,im", F, Z.real, Z.imag, F, F))
    arguments = ["convert", str(path), "-o", output := str(tmp_path / "out.csv")]
    for _ in ("real", "imag"):
        arguments = followed(arguments, r"--columns \S+", capsys)
    assert main(arguments) == 0
    assert read_spectrum(output).impedance_ohm == pytest.approx(Z[::-1])


def test_no_option_is_left_out():
    followed_here = str([advice for _, advice in (RECORDS | SPECTRA).values()])
    flags = {*reading._SHARED, *reading._RECORD, *reading._SPECTRUM}
    left = {flag for flag in flags if flag not in followed_here}
    assert left == {"--current-sign", "--time-range", "--voltage-delay"}  # Followed above.
