"""Put firmware on a board through its ROM bootloader, and keep its calibration.

Start the bootloader first: reset the board with BOOT0 high. An adapter with RTS on BOOT0 and DTR on
NRST does that by itself. This needs the stm32loader program: pip install 'zburst[flash]'.
"""

import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from zburst.errors import ZburstError

BAUDS = range(1200, 115_201)
WIRING = {
    "--swap-rts-dtr": "RTS is on NRST and DTR on BOOT0",
    "--reset-active-high": "the reset line is inverted on its way",
    "--boot0-active-low": "the BOOT0 line is inverted on its way",
}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE", help="the .elf or .bin from `make firmware`")
    add("--port", help="a serial device (default: $ZBURST_PORT)")
    add("--baud", type=int, default=BAUDS[-1], help="the bootloader's rate (default: %(default)s)")
    for flag, meaning in WIRING.items():
        add(flag, action="append_const", dest="wiring", const=flag, help=meaning)


def run(options: Namespace) -> None:
    from zburst.flashing.image import read_image
    from zburst.flashing.loader import Loader
    from zburst.link.serial_port import ports_found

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
    loader = Loader(port, options.baud, options.wiring or ())
    loader.flash(read_image(options.image), lambda step: print(step, file=sys.stderr))
    print("Flashed and verified, with the calibration kept. Reset the board with BOOT0 low.")
