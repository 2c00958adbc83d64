"""Follow a series of spectra against time, charge or temperature, as a table and a picture.

A series is a folder from `estimate --all`, a monitor's folder or .db file, or any files.
The table has Re Z at up to three frequencies of the band that the spectra share.
A monitor's alarms follow it, and the exit status is 3 while one stands.
"""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from zburst.cli.diagnosis import Inputs, add_common_arguments, band_of
from zburst.cli.output import print_json, save_figure, tell
from zburst.cli.results import Row, origins, warning_columns
from zburst.errors import ZburstError
from zburst.warning_codes import Coded, warnings_json

if TYPE_CHECKING:
    from zburst.plots.trends import Timeline
    from zburst.spectrum import Spectrum

# The columns that can stand for each quantity, the better first, and where a spectrum gets one.
AGAINST = {
    "time": (("elapsed_s",), ""),
    "charge": (("soc_percent", "charge_ah"), "Those of `estimate` and `monitor` do"),
    "temperature": (("inner_temperature_c", "temperature_c"), "Those of a board do"),
}
ALARM_STATUS = 3
DIGITS = 4  # Of a printed resistance. Its sigma gets as many places.
# By column: its heading in print, and its digits. One that no spectrum has is left out.
PRINTED = {
    "cell": ("cell", ""),
    "elapsed_s": ("time (s)", ".1f"),
    "voltage_v": ("V", ".4f"),
    "current_a": ("A", "z.3f"),
    "charge_ah": ("Ah", "z.4f"),
    "soc_percent": ("SOC (%)", ".1f"),
    "temperature_c": ("°C", ".1f"),
    "inner_temperature_c": ("inside (°C)", ".1f"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--against", choices=AGAINST, default="time", help="the picture's axis (default: time)"
    )
    parser.add_argument(
        "--accept",
        nargs="?",
        type=int,
        const=True,
        metavar="CELL",
        help="end this cell's alarms, or with no number every cell's, and take the cell as "
        "it now is for normal",
    )
    add_common_arguments(parser)


def run(options: Namespace) -> int:
    from zburst.cli.watched import accept, load, watched

    accepting = options.accept is not None
    if accepting and (options.output or options.plot):
        raise ZburstError("--accept makes no table or picture. Ask for them without it.")
    if accepting and options.accept < 1:
        raise ZburstError("Cells are numbered from 1. Give --accept alone for every alarm.")
    with ExitStack() as stack:
        boards = [*watched(options, stack)]
        cell = None if options.accept is True else options.accept
        ended = accept(boards, cell) if accepting else []
        standing = [(one, alarm) for one in boards for alarm in one.alarms()]
        alarms = [one.json(alarm) for one, alarm in standing]
        if not accepting:
            _show(options, *load(options, boards), alarms)
        elif options.json:
            print_json({"accepted": [one.json(alarm) for one, alarm in ended], "alarms": alarms})
        elif not ended:
            print("There is no alarm to accept.")
    for text in dict.fromkeys(text for one in boards for text in one.board.unread):
        tell(f"Warning: {text}")
    if not options.json:
        for title, some in ("Accepted", ended), ("Alarm", standing):
            for one, alarm in some:
                print(one.text(title, alarm))
    return ALARM_STATUS if standing else 0


def _show(
    options: Namespace, inputs: Inputs, warnings: list[Coded], alarms: list[dict[str, Any]]
) -> None:
    from zburst.plots.trends import resistance_at, shared_hz

    inputs = _in_band(options, inputs)
    about = [
        {key: _known(value) for key, value in row.items() if key in PRINTED}
        for row in origins(inputs.names, inputs.spectra)
    ]
    cells = _cells(inputs.spectra, about)
    column, axis = _axis(options.against, about, cells)
    warnings += dict.fromkeys(_axis_warnings(options.against, column, inputs.spectra, about, cells))
    for warning in warnings:
        tell(f"Warning: {warning}")

    at_hz = shared_hz(inputs.spectra)
    rows: list[Row] = []
    contents: list[dict[str, Any]] = []
    for spectrum, state in zip(inputs.spectra, about, strict=True):
        readings = [[*map(_known, resistance_at(spectrum, hz))] for hz in at_hz]
        row: Row = {}
        for hz, (ohms, sigma) in zip(at_hz, readings, strict=True):
            row |= {f"z_real_{hz:.3g}hz_ohm": ohms, f"z_real_{hz:.3g}hz_sigma_ohm": sigma}
        rows.append(row | warning_columns(spectrum.warnings))
        lists = zip(("z_real_ohm", "z_sigma_ohm"), zip(*readings, strict=True), strict=True)
        contents.append(state | dict(lists) | warnings_json(spectrum.warnings))
    of_series = {"against": column, "frequency_hz": at_hz, "alarms": alarms}
    inputs.deliver(options, contents, rows, **of_series, **warnings_json(warnings))
    if not options.json:
        _print(inputs, about, at_hz)
    if options.plot:
        from zburst.plots.diagnosis import name_origin
        from zburst.plots.series import series_figure

        figure = series_figure(inputs.spectra, cells, axis, at_hz)
        name_origin(figure, [one.metadata for one in inputs.spectra], options.spectra)
        save_figure(figure, options.plot)


def _in_band(options: Namespace, inputs: Inputs) -> Inputs:
    from zburst.plots.trends import in_band

    low, high = band_of(options) or (0, math.inf)

    def cut(spectrum: "Spectrum") -> "Spectrum":
        if (part := in_band(spectrum, low, high)) is None:
            raise ZburstError(f"It has no point from {low:g} to {high:g} Hz. Widen --band.")
        return part

    return inputs._replace(spectra=inputs.each(cut), is_series=True)


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def _cells(spectra: list["Spectrum"], about: list[Row]) -> dict[str, list[int]]:
    """The places of each cell's spectra, in the order of time."""
    from zburst.files.folders import natural_order

    has_boards = len({one.metadata.get("board") for one in spectra} - {None}) > 1
    cells: dict[str, list[int]] = {}
    for k in sorted(range(len(spectra)), key=lambda k: about[k]["elapsed_s"] or 0):
        board = spectra[k].metadata.get("board") if has_boards else None
        cell = about[k]["cell"] and f"Cell {about[k]['cell']}"
        cells.setdefault(", ".join(map(str, filter(None, [board, cell]))), []).append(k)
    return {name or "Unnamed": cells[name] for name in sorted(cells, key=natural_order)}


def _axis(
    against: str, about: list[Row], cells: dict[str, list[int]]
) -> tuple[str | None, "Timeline"]:
    """The column that most spectra have. Without a clock there is none, and they are counted."""
    import numpy as np

    from zburst.plots.trends import CONDITIONS, Timeline, in_time

    choices, remedy = AGAINST[against]
    column = max(choices, key=lambda column: sum(row[column] is not None for row in about))
    values = np.array([row[column] for row in about], np.float64)
    if np.isfinite(values).any():
        is_time = against == "time"
        return column, in_time(values) if is_time else Timeline(CONDITIONS[column][0], values)
    if against != "time":
        raise ZburstError(
            f"None of these spectra has the note {choices[-1]}. {remedy}, or use --against time."
        )
    for places in cells.values():
        values[places] = np.arange(len(places)) + 1
    return None, Timeline("Spectrum", values)


def _axis_warnings(
    against: str,
    column: str | None,
    spectra: list["Spectrum"],
    about: list[Row],
    cells: dict[str, list[int]],
) -> Iterator[Coded]:
    from zburst.provenance import CHARGE_CAVEAT, CHARGE_SINCE

    if column is None:
        yield Coded(
            "no-clock", "The spectra share no clock, so they are taken in the order of their names."
        )
    elif lacking := sum(row[column] is None for row in about):
        yield Coded(
            "spectra-not-drawn",
            f"The picture leaves out {lacking} of the spectra, for want of their {against}.",
        )
    for places in cells.values():
        notes = [spectra[k].metadata for k in places if about[k]["charge_ah"] is not None]
        if caveats := [one[CHARGE_CAVEAT] for one in notes if CHARGE_CAVEAT in one]:
            yield Coded("uncertain-charge", caveats[-1])
        if column == "charge_ah" and any("unlogged_s" in one for one in notes):
            yield Coded(
                "unlogged-charge",
                "The log has holes, and the charge that moved during them is a guess.",
            )
        starts = {one.get(CHARGE_SINCE) or (one.get("file"), one.get("started")) for one in notes}
        if len(starts) > 1 and column == "charge_ah":
            yield Coded(
                "several-charge-starts",
                f"The charge was counted from {len(starts)} different starts, so equal charges "
                "need not be equal states of the cell.",
            )


def _print(inputs: Inputs, about: list[Row], at_hz: list[float]) -> None:
    from zburst.plots.trends import resistances

    columns = {
        heading: ["" if row[key] is None else format(row[key], digits) for row in about]
        for key, (heading, digits) in PRINTED.items()
        if any(row[key] is not None for row in about)
    }
    for course in resistances(inputs.spectra, at_hz):
        assert course.sigma is not None
        columns[course.label] = [*map(_with_sigma, course.values, course.sigma)]
    inputs.print_table([*columns], zip(*columns.values(), strict=True))


def _with_sigma(value: float, sigma: float) -> str:
    if math.isnan(value):
        return ""
    places = max(0, DIGITS - 1 - math.floor(math.log10(abs(value) or 1)))
    return (
        f"{value:.{places}f}" if math.isnan(sigma) else f"{value:.{places}f} ± {sigma:.{places}f}"
    )
