"""The options of every command that reads a record or a spectrum."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from zburst.cli.output import tell
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.record import Record
    from zburst.spectrum import Spectrum


def _columns(text: str) -> dict[str, str]:
    parts = re.split(r",(?=[^,]*=)", text)  # A label may have a comma, as "Current, A" has.
    pairs = [part.partition("=") for part in parts]
    if not all(role.strip() and column.strip() for role, _, column in pairs):
        raise ArgumentTypeError("write it as in current=CH1,voltage=3")
    return {role.strip().lower(): column.strip() for role, _, column in pairs}


class _Merge(Action):
    """A second --columns adds to the first, so that a refusal's advice can be appended."""

    def __call__(
        self, _: ArgumentParser, options: Namespace, values: Any, flag: Any = None
    ) -> None:
        setattr(options, self.dest, (getattr(options, self.dest) or {}) | values)


def _scale(unit: str, example: str) -> dict[str, Any]:
    return {"type": float, "metavar": "X", "help": f"{unit} for a 1 in the file, as {example}"}


# By flag. Each lands under the name of the reader's keyword.
_SHARED: dict[str, dict[str, Any]] = {
    "--columns": {
        "type": _columns,
        "action": _Merge,
        "metavar": "ROLE=COLUMN,...",
        "help": "which column holds what, by its label or its position from 1, as in "
        "current=CH1,voltage=3; the roles are time, current and voltage, or frequency, "
        "real, imag, modulus, phase, sigma and sweep; estimate takes a range of cells, "
        "as voltage=3-18 (default: as the file shows)",
    },
    "--table": {
        "metavar": "NAME",
        "help": "the sheet, struct or measurement, if there are several, by its name or the "
        "start of it",
    },
    "--decimal": {"choices": ["point", "comma"], "help": "the decimal mark, if 1,234 is unclear"},
    "--skip-bad-rows": {
        "action": "store_true",
        "help": "leave out rows that cannot be read or have a stray time, and say how many",
    },
}
_RECORD: dict[str, dict[str, Any]] = {
    "--sample-rate": {
        "dest": "sample_rate_hz",
        "type": float,
        "metavar": "HZ",
        "help": "samples a second, evenly spaced from 0, in place of the file's times",
    },
    "--time-range": {
        "dest": "time_range_s",
        "type": float,
        "nargs": 2,
        "metavar": ("START", "END"),
        "help": "use only this part, in seconds; END may be inf (default: all)",
    },
    "--voltage-delay": {
        "dest": "voltage_delay_s",
        "type": float,
        "metavar": "S",
        "help": "how far the logged voltage lags the logged current; for a lead, write "
        "--voltage-delay=-5e-6 (default: 0)",
    },
    "--time-scale": _scale("seconds", "3600 for hours"),
    "--current-scale": _scale("amperes", "10 for a probe of 0.1 V/A"),
    "--voltage-scale": _scale("volts", "0.001 for mV"),
    "--current-sign": {
        "choices": ["charge-positive", "discharge-positive"],
        "help": "the file's convention (default: as the voltage shows)",
    },
}
_SPECTRUM: dict[str, dict[str, Any]] = {
    "--sweep": {
        "type": int,
        "metavar": "N",
        "help": "which sweep, if the file has several, counted from 1",
    },
    "--frequency-scale": _scale("hertz", "1000 for kHz"),
    "--impedance-scale": _scale("ohms", "0.001 for milliohms"),
    "--phase-unit": {"choices": ["deg", "rad"], "help": "the phase's unit, if the file names none"},
    "--imag-sign": {
        "choices": ["as-written", "negated"],
        "help": "whether the file holds Im Z or -Im Z (default: as its labels and numbers show)",
    },
}


def add_reading_options(
    parser: ArgumentParser, *, records: bool = False, spectra: bool = False
) -> None:
    group = parser.add_argument_group(
        "reading files",
        "Needed only where a file is unclear. A scale replaces any unit that the file names.",
    )
    flags = _SHARED | (_RECORD if records else {}) | (_SPECTRUM if spectra else {})
    for flag, settings in flags.items():
        group.add_argument(flag, **settings)


def _given(options: Namespace, flags: dict[str, dict[str, Any]]) -> dict[str, Any]:
    names = (settings.get("dest", flag[2:].replace("-", "_")) for flag, settings in flags.items())
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def _keywords(options: Namespace, *, record: bool) -> dict[str, Any]:
    """The reader's keywords. An option for the other kind of file must not pass unheeded."""
    own, other = (_RECORD, _SPECTRUM) if record else (_SPECTRUM, _RECORD)
    for flag, settings in other.items():
        if _given(options, {flag: settings}):
            kind = "a record" if record else "a spectrum"
            raise ZburstError(f"{flag} does not apply to {kind}. Leave it out.")
    return _given(options, _SHARED | own)


def load_record(path: str, options: Namespace, *, quietly: bool = False) -> "Record":
    """Also tells the user what had to be inferred."""
    from zburst.files.record_file import REMARKS_KEY, read_record

    record = read_record(path, **_keywords(options, record=True))
    if REMARKS_KEY in record.metadata and not quietly:
        tell(f"Note: {record.metadata[REMARKS_KEY]}")
    return record


def load_cells(path: str, options: Namespace) -> Iterator["Record"]:
    """The record, or one for each cell if the voltage is a range of columns."""
    chosen = options.columns or {}
    if not (span := re.fullmatch(r"(\d{1,4})-(\d{1,4})", chosen.get("voltage", ""))):
        yield load_record(path, options)
        return
    first, last = map(int, span.groups())
    if not 1 <= first <= last:
        raise ZburstError("Give the cells' columns from the lowest up, as in voltage=3-18.")
    for cell, column in enumerate(range(first, last + 1), 1):
        own = Namespace(**vars(options) | {"columns": chosen | {"voltage": str(column)}})
        record = load_record(path, own, quietly=cell > 1)
        yield replace(record, metadata={**record.metadata, "cell": str(cell)})


def load_spectrum(path: str, options: Namespace) -> "Spectrum":
    from zburst.files import read_spectrum

    return read_spectrum(path, **_keywords(options, record=False))


def load_spectra(path: str, options: Namespace) -> list["Spectrum"]:
    """Every sweep in the file, or the one that --sweep names."""
    from zburst.files import read_spectra

    if options.sweep is not None:
        return [load_spectrum(path, options)]
    return read_spectra(path, **_keywords(options, record=False))
