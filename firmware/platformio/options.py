"""What every environment needs and platformio.ini cannot say. PlatformIO runs this."""

import os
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

env.Append(
    CPPDEFINES=[("ZB_BAUD", f"{int(baud)}u")],
    CPPPATH=[str(boards / board)],
    LINKFLAGS=["-nostartfiles"],
)
