"""What every environment needs and platformio.ini cannot say. PlatformIO runs this."""

import os

from SCons.Script import DefaultEnvironment

env = DefaultEnvironment()
baud = os.environ.get("ZBURST_BAUD") or env.GetProjectOption("custom_baud")
if not baud.isdecimal() or int(baud) == 0:
    raise SystemExit(f"The baud rate must be a whole number such as 115200, not {baud!r}.")
env.Append(CPPDEFINES=[("ZB_BAUD", f"{int(baud)}u")], LINKFLAGS=["-nostartfiles"])
