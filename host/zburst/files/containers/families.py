"""The instruments whose text exports are known: how to tell each, and where its tables lie.

The names that they give their columns are in ``labels``.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from zburst.files.containers.cells import Decimal
from zburst.files.containers.complex_text import with_complex_parted
from zburst.files.containers.text import Section, text_table
from zburst.files.containers.typed import typed_table
from zburst.files.table import Origin, Table
from zburst.files.versions import Format

PLAIN = Origin("plain table", is_instrument=False)
OSCILLOSCOPE = Origin("oscilloscope", is_instrument=False)
NEWARE = Origin("Neware", charge_is_positive="if signed")

_SIGNATURE_BYTES = 1 << 15
# Ivium names no columns. They follow from the method and the technique.
_IVIUM_LABELS = {
    rb"impedance|=eis|constant [ei]\b": b"Z' (ohm)\tZ'' (ohm)\tFrequency (Hz)",
    rb"chronopotentiometry": b"Time (s)\tPotential (V)\tCurrent (A)",
    rb"chronoamperometry|mixed ?mode": b"Time (s)\tCurrent (A)\tPotential (V)",
}


def _whole(text: bytes) -> Iterator[Section]:
    yield Section(text)


def _matching(text: bytes, pattern: bytes) -> Iterator[Section]:
    for match in re.finditer(pattern, text, re.MULTILINE):
        line = text.count(b"\n", 0, match.start("table")) + 1
        yield Section(match["table"], line, match["name"].decode())


def _gamry(text: bytes) -> Iterator[Section]:
    """Tables are indented under a tag. Those of other tags are open-circuit or scope traces."""
    return _matching(text, rb"^(?P<name>Z?CURVE\d*)[\t,;]TABLE.*\n(?P<table>(?:(?![A-Z]).*\n?)*+)")


def _versastudio(text: bytes) -> Iterator[Section]:
    return _matching(
        text, rb"^<(?P<name>Segment\d+)>(?:.*\n)+?Definition=(?P<table>(?:(?!<).*\n?)*+)"
    )


def _neware(text: bytes) -> Iterator[Section]:
    """A layered report indents steps under cycles, and samples under steps."""
    if layered := re.search(rb"^([,\t])\1(Record ID|DataPoint)", text[:_SIGNATURE_BYTES], re.M):
        text = re.sub(rb"(?m)^(?!%b).+" % (2 * layered[1]), b"", text)
    yield Section(text)


def _ivium(text: bytes) -> Iterator[Section]:
    """Each measurement has its settings, a tag, the counts of columns and rows, and the rows."""
    text, end = re.sub(rb"[\0-\x08\x0b-\x1f]", b"", text), 0
    form = rb"primary_data.*\n\s*\d+ *\n\s*(\d+) *\n((?:[ \t]*[-+\d].*\n?)*+)"
    for number, match in enumerate(re.finditer(form, text), start=1):
        settings = re.findall(rb"(?m)(?:Method|^Technique)=.*", text[end : match.start()])
        kind, end = b"\n".join(settings).lower(), match.end()
        known = (labels for word, labels in _IVIUM_LABELS.items() if re.search(word, kind))
        rows = [b"\t".join(row.split()) for row in match[2].splitlines()[: int(match[1])]]
        table = b"\n".join([next(known, b"first\tsecond\tthird"), *rows])
        yield Section(table, text.count(b"\n", 0, match.start(2)), f"scan {number}")


@dataclass(frozen=True)
class Family:
    origin: Origin
    signature: bytes  # A pattern to be found near the start.
    sections: Callable[[bytes], Iterator[Section]] = _whole


# Its labels name no units. Zreal1 and Zimg1 are the impedance, and ActFreq is their frequency.
_DIGATRON_UNITS = {"frequency": "Hz", "phase": "deg"} | dict.fromkeys(
    ("real", "imag", "modulus"), "mohm"
)


def _fixed_sign(name: str, **units: str) -> Origin:
    return Origin(name, units, charge_is_positive="always")


FAMILIES = (
    Family(_fixed_sign("Gamry"), rb"^EXPLAIN\W+TAG\b", _gamry),
    Family(_fixed_sign("BioLogic"), rb"^\W?(EC|BT)-Lab ASCII|\btime/s[\t,;].*\b(Ewe|Ecell)>?/V"),
    Family(_fixed_sign("Ivium"), rb"primary_data[\0\s]+\d+[\0\s]+\d+[\0\s]", _ivium),
    Family(Origin("Ivium", names={"z1": "z'", "z2": "z''"}), rb"(?i)\bZ1 ?/ohm\W+Z2 ?/ohm"),
    Family(Origin("RelaxIS", {"phase": "deg"}), rb"^\W?RelaxIS \d"),
    Family(Origin("VersaStudio"), rb"^Name=VersaStudio", _versastudio),
    Family(Origin("Autolab"), rb"Z60W Data File"),
    Family(Origin("ZPlot"), rb"^ZPLOT2 ASCII|ZPlotW Data File|ZView\w* Data File"),
    Family(Origin("CH Instruments"), rb"^Instrument Model: +CHI"),
    Family(Origin("Parstat"), rb"Elapsed Time \(s\)\tFrequency \(Hz\)\tZre"),
    Family(Origin("PowerSuite"), rb"^Frequency\t Zre\t Zimg"),
    Family(
        _fixed_sign("Digatron", **_DIGATRON_UNITS), rb"(?i)\bProg Time\W|\bZreal1\W+Zimg1\W+ActFreq"
    ),
    Family(_fixed_sign("Basytec"), rb"^~Resultfile from Basytec"),
    Family(_fixed_sign("Novonix"), rb"^\W?Novonix"),
    Family(
        Origin("Maccor", charge_is_positive="if signed"),
        rb"^\W?(Today'+s Date|Rec#?\W+Cyc|MACCOR, INC)",
    ),
    Family(
        Origin("PEC", charge_is_positive="if signed"), rb"^\W?(Request Year:|Test\W+Cell\W+Rack)"
    ),
    Family(_fixed_sign("Arbin", time="s"), rb"\bData[ _]Point\W.*Test[ _]Time"),
    Family(NEWARE, rb"\b(DataPoint|Record (ID|Index|number))\W.*Time", _neware),
    Family(_fixed_sign("Battery Data Format"), rb"Test Time / m?s|\btest_time_(milli)?second"),
    Family(OSCILLOSCOPE, rb"(?i)[,;\t]\W?(CH ?[1-4]|Channel [A-D])\b|^x-axis,|^Sequence,"),
)


def _family(start: bytes) -> Family | None:
    return next((f for f in FAMILIES if re.search(f.signature, start, re.MULTILINE)), None)


def origin_of_labels(labels: list[str], otherwise: Origin) -> Origin:
    """For an instrument's table that was saved again in another container."""
    family = _family("\t".join(labels).encode(errors="replace"))
    return family.origin if family else otherwise


def text_tables(text: bytes, form: Format, decimal: Decimal | None, name: str = "") -> list[Table]:
    if form.columns:
        typed = typed_table(Section(text, name=name), PLAIN, form)
        return [typed] if typed else []
    text = with_complex_parted(text)
    start = text[:_SIGNATURE_BYTES]
    is_ours = b"# format: zburst-" in start  # Whose notes may quote any signature.
    family = (None if is_ours else _family(start)) or Family(PLAIN, b"")
    tables = [
        text_table(replace(section, name=name or section.name), family.origin, form, decimal)
        for section in family.sections(text)
    ]
    return [table for table in tables if table]
