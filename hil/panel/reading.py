"""Reads a picture of the display back into words and plotted points, by its pixels alone."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from zburst.core._native import ffi, lib

from zburst.arrays import Complexes

Picture = NDArray[np.uint8]
WIDTH, HEIGHT = lib.ZB_TILE_WIDTH, lib.ZB_TILE_HEIGHT
CHARACTERS = "".join(map(chr, range(ord(" "), ord("~") + 1))) + "Ωµ°±"
OHMS = {"µΩ": 1e-6, "mΩ": 1e-3, "Ω": 1.0}
# In tiles. The labels are to the left of the plot and below it, and the figures to its right.
PLOT_ROWS, PLOT_COLUMNS = range(3, 14), range(5, 30)
COLOURFUL = 100  # from a pixel's weakest colour to its strongest; the grid is grey


@cache
def glyphs() -> dict[bytes, str]:
    """Each character, by the bytes of its tile's mask of ink."""
    found = {}
    for code, character in enumerate(CHARACTERS, ord(" ")):
        lines = (ffi.unpack(lib.zb_glyph_line(code, y), WIDTH) for y in range(HEIGHT - 1))
        dots = np.frombuffer(b" " * WIDTH + b"".join(lines), np.uint8)
        found[(dots != ord(" ")).tobytes()] = character
    return found


def _character(tile: Picture) -> str | None:
    """A tile's first pixel is always paper."""
    return glyphs().get((tile != tile[0, 0]).any(axis=-1).tobytes())


def read_text(picture: Picture) -> list[str]:
    """A line for each row of tiles, with a space for what is no character.

    A character of twice the size counts as one, in the lower of its two rows.
    """
    rows, columns = len(picture) // HEIGHT, picture.shape[1] // WIDTH
    lines = [[" "] * columns for _ in range(rows)]
    for row, column in np.ndindex(rows, columns):
        rest = picture[row * HEIGHT :, column * WIDTH :]
        if lines[row][column] == " ":
            lines[row][column] = _character(rest[:HEIGHT, :WIDTH]) or " "
        large = rest[: 2 * HEIGHT, : 2 * WIDTH]
        doubled = large[::2, ::2].repeat(2, axis=0).repeat(2, axis=1)
        if np.array_equal(large, doubled) and (found := _character(large[::2, ::2]) or " ") != " ":
            lines[row + 1][column : column + 2] = "", found
    return ["".join(line).rstrip() for line in lines]


class Figures(NamedTuple):
    frequency_hz: float
    impedance_ohm: complex
    sigma_ohm: float


class Plot(NamedTuple):
    inked_ohm: Complexes  # the impedance at each pixel of each dot, by the axes' labels
    ohm_per_pixel: tuple[float, float]  # across and up
    figures: list[Figures]
    below: int  # how many points it says are off the plot


def read_plot(picture: Picture) -> Plot:
    lines = [line.ljust(lib.ZB_COLUMNS) for line in read_text(picture)]
    beside = " ".join(line[PLOT_COLUMNS.stop :] for line in lines[2 : PLOT_ROWS.stop])
    ohms = OHMS[beside.split()[2]]
    across = [
        (WIDTH * (label.start() + len(label[0]) // 2 + 0.5), float(label[0]))
        for label in re.finditer(r"[-\d.]+", lines[PLOT_ROWS.stop])
    ]
    up = [
        (HEIGHT * (row + 0.5), float(label))
        for row in PLOT_ROWS
        if (label := lines[row][: PLOT_COLUMNS.start].strip())
    ]
    real, minus_imaginary = (
        ohms * np.polyfit(a[:, 0], a[:, 1], 1) for a in map(np.array, (across, up))
    )
    y, x = np.nonzero(np.ptp(picture, axis=-1) > COLOURFUL)
    inside = np.isin(y // HEIGHT, PLOT_ROWS) & np.isin(x // WIDTH, PLOT_COLUMNS)
    inked = np.polyval(real, x[inside]) - 1j * np.polyval(minus_imaginary, y[inside])
    figures = [
        Figures(float(hz), ohms * complex(float(re_z), float(im_z)), ohms * float(sigma))
        for hz, re_z, im_z, sigma in re.findall(r"(\S+) Hz +Re +(\S+) +Im +(\S+) +± +(\S+)", beside)
    ]
    below = re.search(r"(\d+) below", beside)
    return Plot(inked, (real[0], -minus_imaginary[0]), figures, int(below[1]) if below else 0)
