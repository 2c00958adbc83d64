"""What every environment needs and platformio.ini cannot say. PlatformIO runs this."""

import os
import re
from pathlib import Path

from SCons.Script import DefaultEnvironment

env = DefaultEnvironment()
baud = os.environ.get("ZBURST_BAUD") or env.GetProjectOption("custom_baud")
if not baud.isdecimal() or int(baud) == 0:
    raise SystemExit(f"The baud rate must be a whole number such as 115200, not {baud!r}.")

boards = Path(env.subst("$PROJECT_DIR")) / "firmware/boards"
board = os.environ.get("ZBURST_BOARD") or env.GetProjectOption("custom_board")
if not (boards / board / "pins.h").exists():
    names = ", ".join(sorted(path.parent.name for path in boards.glob("*/pins.h")))
    raise SystemExit(f"There is no board {board!r}. Choose from {names}.")

bitrate = os.environ.get("ZBURST_CAN_BITRATE") or env.GetProjectOption("custom_can_bitrate")
bitrates = [f"{kbit}000" for kbit in (10, 20, 50, 100, 125, 250, 500, 1000)]
if bitrate not in bitrates:
    raise SystemExit(f"The CAN bit rate must be one of {', '.join(bitrates)}, not {bitrate!r}.")

base = os.environ.get("ZBURST_CAN_BASE") or env.GetProjectOption("custom_can_base")
first = int(base, 16) if re.fullmatch(r"0[xX][0-9a-fA-F]+", base) else -1
if not (0 <= first <= 0x7FA or 0x800 <= first <= 0x1FFF_FFFA):
    raise SystemExit(
        "The first of the six CAN identifiers must be 0x0 to 0x7FA, or 0x800 to 0x1FFFFFFA for "
        f"29 bits, not {base!r}."
    )

env.Append(CPPDEFINES=[("ZB_CAN_BITRATE", f"{bitrate}u"), ("ZB_CAN_BASE", f"{first:#x}u")])
env.Append(
    CPPDEFINES=[("ZB_BAUD", f"{int(baud)}u")],
    CPPPATH=[str(boards / board)],
    LINKFLAGS=["-nostartfiles"],
)
