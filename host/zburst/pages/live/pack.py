"""The live view's pack page."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import quote

from zburst.analysis.compare import PackComparison, compare_spectra
from zburst.pages.pack import Pack
from zburst.pages.templates import render
from zburst.spectrum import Spectrum

PACK = ""  # Its name where a cell's is expected.
OF_PACK = ("measures", "overlay")


class Member(NamedTuple):
    """A cell at one moment. ``title`` is its name on the page."""

    name: str
    title: str
    spectra: tuple[Spectrum, ...]
    trouble: str | None


def comparison_of(members: Sequence[Member]) -> PackComparison:
    return compare_spectra({one.title: one.spectra[-1] for one in members if one.spectra})


def pack_page(members: Sequence[Member]) -> dict[str, Any]:
    """The verdict and the cards as HTML, and each outlier's reason by its title."""
    cells = {one.title: one.spectra for one in members if one.spectra}
    pack = Pack(cells) if cells else None
    places = [
        (one.title, f"#{quote(one.name, safe='', errors='replace')}", one.trouble)
        for one in members
    ]
    return {
        "html": render("pack.html", pack=pack, places=places).decode(),
        "reasons": [(one.name, one.reason) for one in pack.comparison.outliers] if pack else [],
    }
