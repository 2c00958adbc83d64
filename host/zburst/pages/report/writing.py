"""From files to the finished report."""

from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Unpack

from zburst.analysis.fit.circuit import Circuit
from zburst.analysis.points import Band
from zburst.analysis.presets import PRESETS
from zburst.errors import ZburstError
from zburst.files import read_spectra
from zburst.files.disk import FilePath, identity, replacing
from zburst.files.endings import check_ending
from zburst.files.spectrum_table import SpectrumOptions
from zburst.pages import figures
from zburst.pages.pack import Member, Pack
from zburst.pages.report import panels
from zburst.pages.report.chapter import Chapter, picture
from zburst.pages.report.findings import analyse
from zburst.pages.report.monitored import read_monitored
from zburst.pages.report.series import Loader, Series, by_cell, find_series, read_series
from zburst.pages.templates import render
from zburst.quantities import quantity
from zburst.sources import VERSION


def write_report(
    source: FilePath,
    path: FilePath,
    *,
    circuit: str | None = None,
    band_hz: Band | None = None,
    analyse_all: bool = False,
    **options: Unpack[SpectrumOptions],
) -> tuple[str, ...]:
    """Write one self-contained HTML file on a spectrum file, a scan or a monitor's series.

    ``circuit`` and ``band_hz`` are as for ``fit_circuit``, and the other options as for
    ``read_spectra``. Of a long series only an even selection is analysed, unless ``analyse_all``.
    Returns a sentence on each file of a folder that could not be read.
    """
    load = partial(read_spectra, **options)
    return make_report(source, path, load, circuit, band_hz, analyse_all)


def make_report(
    source: FilePath,
    path: FilePath,
    load: Loader,
    circuit: str | None,
    band_hz: Band | None,
    analyse_all: bool,
) -> tuple[str, ...]:
    if circuit is not None:
        Circuit(PRESETS.get(circuit, circuit))  # A slip in it is the caller's, not a finding.
    if identity(path) == identity(source):
        raise ZburstError(f"{path} holds the spectra, which would be lost. Use another name.")
    if monitored := read_monitored(Path(source), whole=analyse_all):
        check_ending(path, "a report")
    cells, unread = monitored or _read_files(Path(source), path, load)
    share = None if analyse_all else 1 / len(cells)
    chapters = [
        Chapter(cell, analyse(cell.spectra, share=share, circuit=circuit, band_hz=band_hz), place)
        for place, cell in enumerate(cells)
        if cell.spectra
    ]
    page = _page(Path(source).resolve().name, cells, chapters, unread, band_hz)
    with replacing(path) as file:
        file.write(page)
    return unread


def _read_files(source: Path, path: FilePath, load: Loader) -> tuple[list[Series], tuple[str, ...]]:
    found = find_series(source)
    _check_target(path, found)
    for series in found:
        read_series(series, load)
    unread = tuple(
        f"{series.name}/{text}" if len(found) > 1 else text
        for series in found
        for text in series.unread
    )
    if not (cells := by_cell(found)):
        raise ZburstError(unread[0])
    return cells, unread


def _check_target(path: FilePath, found: list[Series]) -> None:
    if identity(path) in (identity(file) for series in found for file in series.files):
        raise ZburstError(f"{path} is one of the spectra, and would be lost. Use another name.")
    check_ending(path, "a report")


def _member(cell: Series, chapters: list[Chapter]) -> Member:
    chapter = next((one for one in chapters if one.series is cell), None)
    link, trouble = (f"#{chapter.anchor}", chapter.trouble) if chapter else ("#pack", None)
    judged = cell.spectra[-1] if cell.spectra and cell.is_current else None
    return Member(cell.name, link, cell.spectra, judged, cell.problem or trouble, cell.alarms)


def _page(
    title: str,
    cells: list[Series],
    chapters: list[Chapter],
    unread: tuple[str, ...],
    band_hz: Band | None,
) -> bytes:
    members = [_member(cell, chapters) for cell in cells]
    return render(
        "report.html",
        title=title,
        chapters=chapters,
        unread=unread,
        band_hz=band_hz,
        version=VERSION,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        picture=picture,
        figures=figures,
        panels=panels,
        quantity=quantity,
        pack=Pack(members, band_hz, bool(unread)) if len(cells) > 1 else None,
        sources={source for chapter in chapters for source in chapter.sources},
    )
