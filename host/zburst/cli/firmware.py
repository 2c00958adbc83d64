"""Build a board's firmware image, or copy out its sources.

This needs the cross compiler: pip install "zburst[firmware]". `zburst flash` puts an image on a
board. The sources include each board's folder, to begin your own from, and the MicroPython client.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from zburst.building.recipe import COMPILERS
from zburst.cli.output import saving, tell
from zburst.errors import ZburstError

if TYPE_CHECKING:
    from zburst.building.compiling import Build

BUILD_OPTIONS = ("board", "firmware_baud", "can_bitrate", "can_base", "compiler")


def add_build_options(parser: ArgumentParser, *baud_flags: str) -> None:
    add = parser.add_argument_group("building").add_argument
    add(
        "--board",
        metavar="NAME",
        help="the board to build for: reference, pack, bleed, stack, or the path of your own "
        "board's folder",
    )
    text = "bits a second on the board's serial line (default: 256000)"
    add(*baud_flags, "--firmware-baud", dest="firmware_baud", metavar="BAUD", help=text)
    add("--can-bitrate", metavar="BITS", help="bits a second on the CAN bus (default: 500000)")
    add(
        "--can-base",
        metavar="ID",
        help="the first of the board's six CAN identifiers (default: 0x690)",
    )
    add("--compiler", choices=COMPILERS, help="gcc is the arm-none-eabi-gcc on PATH (default: zig)")


def build_from(options: Namespace) -> "Build":
    from zburst.building.compiling import Build

    can = options.can_bitrate, options.can_base
    return Build(options.board, options.firmware_baud, *can, options.compiler or Build.compiler)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        metavar="OUT.elf",
        help="the image, as .elf or .bin; repeat it for both (default: zburst-NAME.elf)",
    )
    parser.add_argument(
        "--sources", type=Path, metavar="DIR", help="build nothing, and copy the sources there"
    )
    add_build_options(parser, "--baud")


def run(options: Namespace) -> None:
    if options.sources is None:
        _build(options)
    elif options.output or any(getattr(options, name) for name in BUILD_OPTIONS):
        raise ZburstError("--sources copies every board's sources, and takes no other option.")
    else:
        _copy_sources(options.sources)


def _build(options: Namespace) -> None:
    from zburst.files.disk import check_writable, replacing
    from zburst.flashing.image import flatten, image_from

    for path in options.output or ():
        check_writable(path)
        if path.suffix.lower() not in (".elf", ".bin"):
            raise ZburstError(
                f"An image is an .elf or a .bin file. Give {path} one of those endings."
            )
    elf = build_from(options).elf()
    board = image_from(elf, "The new image").board
    for path in options.output or [Path(f"zburst-{board}.elf")]:
        with saving(f"the {board} board's image", path), replacing(path) as file:
            file.write(elf if path.suffix.lower() == ".elf" else flatten(elf, "The new image"))


def _copy_sources(folder: Path) -> None:
    from zburst.sources import ROOT, source_files

    try:
        if folder.exists() and any(folder.iterdir()):
            raise ZburstError(f"{folder} is not empty. Name a new folder, so that nothing is lost.")
        for name in source_files():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes((ROOT / name).read_bytes())
    except OSError as error:
        raise ZburstError(
            f"Cannot write {folder}: {error.strerror}. Choose another place."
        ) from None
    tell(f"Saved the sources to {folder}.")
