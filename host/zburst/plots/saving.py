"""Figures to files."""

from pathlib import Path
from typing import TYPE_CHECKING

from zburst.errors import ZburstError
from zburst.files.disk import FilePath, check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")


def check_plot_path(path: FilePath) -> str:
    """The format that a writable path asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ZburstError(f"A plot's name must end in .png, .svg or .pdf, and {path} does not.")
    check_writable(path)
    return kind


def save_figure(figure: "Figure", path: FilePath) -> None:
    kind = check_plot_path(path)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=130)
