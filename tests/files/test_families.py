"""Each instrument's layout, filled with the same few numbers."""

import json
import random

import pytest

from zburst import ZburstError, read_record, read_spectra, read_spectrum


def session(*arrays):
    values = [each | {"DataValues": [{"V": v} for v in each["DataValues"]]} for each in arrays]
    return json.dumps({"Measurements": [{"Title": "cell", "DataSet": {"Values": values}}]})


# 20 + 1j mΩ at 1 kHz and 30 - 4j mΩ at 1 Hz.
SPECTRA = {
    "Gamry": "EXPLAIN\nTAG\tEISGALV\nOCVCURVE\tTABLE\t1\n\tPt\tT\tVf\n\t#\ts\tV\n\t0\t1\t3.7\n"
    "ZCURVE\tTABLE\n\tPt\tFreq\tZreal\tZimag\tZphz\n\t#\tHz\tohm\tohm\t°\n"
    "\t0\t1000\t0,02\t0,001\t2,9\n\t1\t1\t0,03\t-0,004\t-7,6\nEXPERIMENTABORTED\tTOGGLE\tT\n",
    "BioLogic": "EC-Lab ASCII FILE\nNb header lines : 5\nNs    0    1\nIs    5.0    0.0\n"
    "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\tCs/µF\t\n0\t0\t0\t0\n1E+003\t2E-002\t-1E-003\t9\n"
    "1E+000\t3E-002\t4E-003\t9",
    "ZPlot": "ZPLOT2 ASCII\n  Null Configuration: 0,3,0,1\n  Freq(Hz)\tAmpl\tZ'(a)\tZ''(b)\n"
    "End Comments\n1000\t0.01\t0.02\t0.001\n1\t0.01\t0.03\t-0.004\n",
    "Autolab": '"Z60W Data File: Version 1.1"\n""\n0,2,0,1,1,1000\n2\n'
    "\"  Freq (Hz)    Ampl   Z'(a)    Z''(b)\"\n1000,0,0.02,0.001\n1,0,0.03,-0.004\n",
    "CH Instruments": "A.C. Impedance\nInstrument Model:  CHI760E\n\n"
    "Freq/Hz, Z'/ohm, Z\"/ohm\n\n1.000e+3, 2.0e-2, 1.0e-3\n1.000e+0, 3.0e-2, -4.0e-3\n",
    "Parstat": "Potential (V)\tElapsed Time (s)\tFrequency (Hz)\tZre (ohms)\tZim (ohms)\t\n"
    "3.7\t1\t0\t0\t0\t\n3.7\t2\t1000\t0.02\t0.001\t\n3.7\t3\t1\t0.03\t-0.004\t\n",
    "PowerSuite": "Frequency\t Zre\t Zimg\r\r\n1\t 0.03\t -0.004\r\r\n1000\t 0.02\t 0.001\r\r\n",
    "VersaStudio": "<Application>\nName=VersaStudio\n</Application>\n<Segment1>\nType=2\n"
    "Definition=Segment #, Frequency(Hz), E Real, Z Real, Z Imag, Z2 Real, 0\n"
    "0,1000,1,0.02,0.001,0\n0,1,1,0.03,-0.004,0\n</Segment1>\n<Graph1>\n1,2,3\n",
    "Digatron": "Cells; 1\n\nStep;Prog Time;SetFreq;Zreal1;Zimg1;ActFreq;\n"
    ";;[EIS];[EIS];[EIS];[EIS];\n"
    "1;00:00:05.0;;;;;\n2;00:00:09.0;990;20;1;1000;\n2;00:00:19.0;1.1;30;-4;1;\n"
    "2;00:00:29.0;0.8;30;-4;1;\n",
    "Ivium": "freq. /Hz\tZ1 /ohm\tZ2 /ohm\n1000\t0.02\t0.001\n1\t0.03\t-0.004\n",
    "RelaxIS": "RelaxIS 3.0 Spectrum export\nData: Frequency\tData: Z'\tData: Z''\tFit: Frequency\t"
    "Fit: Z'\tFit: Z''\nT=25\tModel: R\tcell\t\t\t\n"
    "1000\t0.02\t0.001\t9\t9\t9\n1\t0.03\t-0.004\t\t\t\n",
    "Maccor": "MACCOR, INC.\nFreq(Hz)\tZ'(a)\tZ''(b)\tVMag\tIMag\n1000\t0.02\t0.001\t0.01\t0.5\n"
    "1\t0.03\t-0.004\t0.01\t0.3\n",
    "PalmSens": session(
        {"Description": "Idc", "ArrayType": 2, "DataValues": [0, 0]},
        {"Description": "Frequency", "DataValues": [1000, 1]},
        {"Description": "ZRe", "DataValues": [0.02, 0.03]},
        {"Description": "ZIm", "DataValues": [-0.001, 0.004]},
    ),
}

# At rest, then 1.5 A out of the cell at 1.8 and 3.6 s.
RECORDS = [
    (
        "Arbin",
        "Data_Point,Date_Time,Test_Time(s),Step_Time(s),Current(A),Voltage(V),dV/dt(V/s)\n"
        "1,01/02/2024 10:00:00,0,0,0,3.7,\n2,01/02/2024 10:00:01,1.8,0,-1.5,3.65,1\n"
        "3,01/02/2024 10:00:03,3.6,1.8,-1.5,3.64,\n",
    ),
    (
        "Maccor",
        "Today's Date\t01/02/2024\nRec#\tCyc#\tTestTime\tmAmps\tVolts\tState\n"
        "1\t0\t  0d 00:00:00.00\t0\t3.7\tR\n2\t0\t  0d 00:00:01.80\t1500\t3.65\tD\n"
        "3\t0\t  0d 00:00:03.60\t1500\t3.64\tD\n",
    ),
    (
        "Neware",
        "DataPoint,Step Type,Time,Total Time,Current(mA),Voltage(V)\n"
        "1,Rest,00:00:00,00:00:00,0,3.7\n2,CC DChg,00:00:00,00:00:01.8,-1500,3.65\n"
        "3,CC DChg,00:00:01.8,00:00:03.6,-1500,3.64\n",
    ),
    (
        "Neware",
        "Cycle ID,Cap_Chg(mAh),Cap_DChg(mAh)\n,Step ID,Step Type,Cap(mAh)\n"
        ",,Record ID,Time(h:min:s.ms),Vol(mV),Cur(mA),Realtime\n1,0,1.5\n,1,Rest,0\n"
        ",,1,0:00:00.000,3700,0,2024-02-01 10:00:00\n,2,CC_DChg,1.5\n"
        ",,2,0:00:01.800,3650,-1500,2024-02-01 10:00:01\n"
        ",,3,0:00:03.600,3640,-1500,2024-02-01 10:00:03\n",
    ),
    (
        "Basytec",
        "~Resultfile from Basytec Battery Test System\n~\n~Time[h]\tt-Step[h]\tU[V]\tI[A]\tT1[°C]\n"
        "0\t0\t3,7\t0\t25\n0,0005\t0\t3,65\t-1,5\t25\n0,001\t0,0005\t3,64\t-1,5\t25\n",
    ),
    (
        "Novonix",
        "[Summary]\nNovonix UHPC data file\n[End Summary]\n[Data]\n"
        "Run Time (h),Step Time (h),Current (A),Potential (V)\n"
        "0,0,0,3.7\n0.0005,0,-1.5,3.65\n0.001,0.0005,-1.5,3.64\n",
    ),
    (
        "BioLogic",
        "mode\ttime/s\tcontrol/mA\tEwe/V\t<I>/mA\t\n3\t0\t0\t3.7\t0\n1\t1.8\t-1400\t3.65\t-1500\n"
        "1\t3.6\t-1400\t3.64\t-1500\n",
    ),
    (
        "Gamry",
        "EXPLAIN\nTAG\tCHRONOP\nCURVE\tTABLE\t3\n\tPt\tT\tVf\tIm\tVu\n\t#\ts\tV vs. Ref.\tA\tV\n"
        "\t0\t0\t3.7\t0\t0\n\t1\t1.8\t3.65\t-1.5\t0\n\t2\t3.6\t3.64\t-1.5\t0\n",
    ),
    (
        "Battery Data Format",
        "Test Time / s,Voltage / V,Current / A,Unix Time / s\n"
        "0,3.7,0,1700000000\n1.8,3.65,-1.5,1700000002\n3.6,3.64,-1.5,1700000004\n",
    ),
    (
        "Battery Data Format",
        "test_time_millisecond,voltage_volt,current_ampere\n0,3.7,0\n1800,3.65,-1.5\n3600,3.64,-1.5\n",
    ),
    (
        "Ivium",
        "\0" * 40 + "Method=Transients\nTechnique=ChronoPotentiometry\n\0primary_data\n3\n3\0\n"
        " 0,0E+00  3,7E+00 0\n 1,8E+00  3,65E+00 -1,5E+00\n 3,6E+00  3,64E+00 -1,5E+00\n9 9 9\n",
    ),
    (
        "PalmSens",
        session(
            {"ArrayType": 0, "Unit": {"Type": "PalmSens.Units.Time"}, "DataValues": [0, 1.8, 3.6]},
            {"ArrayType": 1, "Unit": {"Type": "Units.Volt"}, "DataValues": [3.7, 3.65, 3.64]},
            {"ArrayType": 2, "Unit": {"Type": "MicroAmpere"}, "DataValues": [0, -1.5e6, -1.5e6]},
        ),
    ),
    (
        "PEC",
        "Request Year:,2024\nParameter values:,3000,0.05\nTest,Cell,Rack,Total Time (Hours in "
        "hh:mm:ss.xxx),Step Time (Seconds),Voltage (mV),Current (mA),Open Circuit Voltage 1 (mV),\n"
        "7,1,A,00:00:00.000,0,3700,0,,\n7,1,A,00:00:01.800,0,3650,-1500,,\n"
        "7,1,A,00:00:03.600,1.8,3640,-1500,,\n",
    ),
    ("oscilloscope", "Source,CH1,CH2\nSecond,Volt,Amp\n0,3.7,0\n1.8,3.65,-1.5\n3.6,3.64,-1.5\n"),
]

# The same, through a probe of 0.1 V/A on the first channel.
SCOPES = [
    "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0.0e+00,1.8e+00,\n0,0,3.7,\n1,-.15,3.65,\n"
    "2,-.15,3.64,\n",
    "x-axis,1,2\nsecond,Volt,Volt\n0,0,3.7\n1.8,-.15,3.65\n3.6,-.15,3.64\n",
    "Record Length,3,\nGain,1,1\nTIME,CH1,CH2\n0,0,3.7\n1.8,-.15,3.65\n3.6,-.15,3.64\n",
    "Time,Channel A,Channel B\n(ms),(V),(mV)\n\n0,0,3700\n1800,-.15,3650\n3600,-.15,3640\n",
]


def assert_is_the_discharge(record):
    assert record.time_s == pytest.approx([0, 1.8, 3.6])
    assert record.current_a == pytest.approx([0, -1.5, -1.5])
    assert record.voltage_v == pytest.approx([3.7, 3.65, 3.64])


@pytest.mark.parametrize("family", SPECTRA)
def test_a_spectrum_of_each_family(saved, family):
    spectrum = read_spectrum(saved(SPECTRA[family].encode("cp1252")))
    assert spectrum.frequency_hz.tolist() == [1, 1000]
    assert spectrum.impedance_ohm == pytest.approx([0.03 - 0.004j, 0.02 + 0.001j])
    assert (spectrum.metadata["file_format"], spectrum.warnings) == (family, ())


@pytest.mark.parametrize(("family", "text"), RECORDS, ids=[family for family, _ in RECORDS])
def test_a_record_of_each_family(saved, family, text):
    record = read_record(saved(text))
    assert_is_the_discharge(record)
    assert record.metadata["file_format"] == family
    with pytest.raises(ZburstError, match="no spectrum, but a record"):
        read_spectra(saved(text))


@pytest.mark.parametrize("text", SCOPES)
def test_a_scope_needs_its_current_probe_named(saved, text):
    with pytest.raises(ZburstError, match=r"neither a spectrum nor current and voltage.*--columns"):
        read_record(saved(text))
    columns = {"current": 2, "voltage": 3}
    assert_is_the_discharge(read_record(saved(text), columns=columns, current_scale=10))


def test_a_probes_volts_are_not_taken_for_amperes(saved):
    with pytest.raises(ZburstError, match=r"'Volt' of 'CH1'.*--current-scale"):
        read_record(saved(SCOPES[0]), columns={"current": "ch1"})


def test_a_step_clock_is_joined_by_the_wall_clock(saved):
    rows = [
        ("00.0", "00:00"),
        ("00.7", "00:00"),
        ("00.1", "00:01"),
        ("00.4", "00:01"),
        ("00.0", "01:01"),
    ]
    text = "Record Index,Voltage(V),Cur(mA),Relative Time(h:min:s.ms),Absolute Time\n" + "".join(
        f"1,3.7,0,0:00:{step},2024-02-01 10:{wall}\n" for step, wall in rows
    )
    assert read_record(saved(text)).time_s == pytest.approx([0, 0.7, 0.8, 1.1, 61.1])


@pytest.mark.parametrize("text", [*SPECTRA.values(), *dict(RECORDS).values(), *SCOPES], ids=len)
def test_a_damaged_export_is_read_or_refused_but_never_crashes(saved, text):
    content, rng, refused = text.encode(), random.Random(1), 0
    for _ in range(12):
        at, to = sorted(rng.sample(range(len(content)), 2))
        junk = bytes(rng.choices(b'\n\t,;" .-e0:#\xff', k=2))
        for damaged in (
            content[:at],
            content[:at] + content[to:],
            content[:at] + junk + content[at:],
        ):
            for read in (read_spectra, read_record):
                try:
                    assert len(read(saved(damaged)))
                except ZburstError:
                    refused += 1
    assert refused
