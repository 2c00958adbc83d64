"""The instruments whose text exports are known: how to tell each, and where its tables lie.

The names that they give their columns are in ``labels``.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from zburst.files.containers.cells import Decimal
from zburst.files.containers.text import Section, text_table
from zburst.files.table import Origin, Table
from zburst.files.versions import Format

PLAIN = Origin("plain table", is_instrument=False)
OSCILLOSCOPE = Origin("oscilloscope", is_instrument=False)

_SIGNATURE_BYTES = 1 << 15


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


@dataclass(frozen=True)
class Family:
    origin: Origin
    signature: bytes  # A pattern to be found near the start.
    sections: Callable[[bytes], Iterator[Section]] = _whole


_DIGATRON_UNITS = {"frequency": "Hz", "phase": "deg"} | dict.fromkeys(
    ("real", "imag", "modulus"), "mohm"
)

FAMILIES = (
    Family(Origin("Gamry"), rb"^EXPLAIN\W+TAG\b", _gamry),
    Family(Origin("BioLogic"), rb"^(EC|BT)-Lab ASCII|\btime/s\t.*\b(Ewe|Ecell)>?/V"),
    Family(Origin("VersaStudio"), rb"^Name=VersaStudio", _versastudio),
    Family(Origin("Autolab"), rb"Z60W Data File"),
    Family(Origin("ZPlot"), rb"^ZPLOT2 ASCII|ZPlotW Data File|ZView\w* Data File"),
    Family(Origin("CH Instruments"), rb"^Instrument Model: +CHI"),
    Family(Origin("Parstat"), rb"Elapsed Time \(s\)\tFrequency \(Hz\)\tZre"),
    Family(Origin("PowerSuite"), rb"^Frequency\t Zre\t Zimg"),
    Family(Origin("Digatron", _DIGATRON_UNITS), rb"(?i)\bProg Time\W|\bZreal1\W+Zimg1\W+ActFreq"),
    Family(Origin("Basytec"), rb"^~Resultfile from Basytec"),
    Family(Origin("Novonix"), rb"^Novonix"),
    Family(Origin("Maccor"), rb"^\W?Today'+s Date|^\W?Rec#?\W+Cyc"),
    Family(Origin("Arbin"), rb"\bData[ _]Point\W.*Test[ _]Time"),
    Family(Origin("Neware"), rb"\b(DataPoint|Record (ID|Index|number))\W.*Time", _neware),
    Family(Origin("Battery Data Format"), rb"Test Time / m?s|\btest_time_(milli)?second"),
    Family(OSCILLOSCOPE, rb"(?i)[,;\t]\W?(CH ?[1-4]|Channel [A-D])\b|^x-axis,|^Sequence,"),
)


def text_tables(text: bytes, form: Format, decimal: Decimal | None, name: str = "") -> list[Table]:
    start = text[:_SIGNATURE_BYTES]
    family = Family(PLAIN, b"")
    if b"# format: zburst-" not in start:  # Whose notes may quote any signature.
        family = next((f for f in FAMILIES if re.search(f.signature, start, re.M)), family)
    tables = [
        text_table(replace(section, name=name or section.name), family.origin, form, decimal)
        for section in family.sections(text)
    ]
    return [table for table in tables if table]
