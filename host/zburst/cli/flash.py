"""Put firmware on a board through its ROM bootloader, and keep its calibration.

Give an image, or --board to build one. Start the bootloader first: reset the board with BOOT0 high.
An adapter with RTS on BOOT0 and DTR on NRST does that by itself. This needs the stm32loader
program: pip install "zburst[flash]", or "zburst[firmware]" to build too.
"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from zburst.cli.firmware import BUILD_OPTIONS, add_build_options, build_from
from zburst.cli.output import tell
from zburst.errors import ZburstError

BAUDS = range(1200, 115_201)
WIRING = {
    "--swap-rts-dtr": "RTS is on NRST and DTR on BOOT0",
    "--reset-active-high": "the reset line is inverted on its way",
    "--boot0-active-low": "the BOOT0 line is inverted on its way",
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("image", type=Path, nargs="?", metavar="IMAGE", help="an .elf or .bin of `zburst firmware`")
    add("--port", help="a serial port such as /dev/ttyUSB0 or COM3 (default: $ZBURST_PORT)")
    add(
        "--baud",
        type=int,
        default=BAUDS[-1],
        help="bits a second to the bootloader (default: %(default)s)",
    )
    for flag, meaning in WIRING.items():
        add(flag, action="append_const", dest="wiring", const=flag, help=meaning)
    add(
        "--force", action="store_true", help="flash although the board has another board's firmware"
    )
    add_build_options(parser)


def run(options: Namespace) -> None:
    from zburst.flashing.image import image_from, read_image
    from zburst.flashing.loader import Loader
    from zburst.link.serial_port import ports_found

    if options.image is None and options.board is None:
        raise ZburstError("Give an image to flash, or --board NAME to build one.")
    if options.image and any(getattr(options, name) for name in BUILD_OPTIONS):
        raise ZburstError("An image is already built. Give either it or --board and its options.")
    port = options.port or os.environ.get("ZBURST_PORT")
    if not port:
        raise ZburstError(f"Choose a board with --port or ZBURST_PORT. {ports_found()}")
    if port == "sim" or "://" in port:
        raise ZburstError(
            f"Only a physical board can be flashed. Give a serial device, not {port}."
        )
    if options.baud not in BAUDS:
        raise ZburstError(
            f"The bootloader takes {BAUDS[0]} to {BAUDS[-1]} baud, not {options.baud}."
        )
    if options.image:
        image = read_image(options.image)
    else:
        tell("Building the image.")
        image = image_from(build_from(options).elf(), "The new image")
    Loader(port, options.baud, options.wiring or ()).flash(image, tell, force=options.force)
    print("Flashed and verified, with the calibration kept. Reset the board with BOOT0 low.")
