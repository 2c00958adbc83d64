"""Run PlatformIO without its package server: ``python offline.py run -e offline-zig``.

PlatformIO would download SCons. This registers the one installed beside it instead, in a core
folder of the project's own, so that the user's ~/.platformio is neither needed nor touched.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from platformio.dependencies import get_core_dependencies

CORE = Path(__file__).resolve().parents[2] / ".pio/core"
SETTINGS = {
    "PLATFORMIO_CORE_DIR": str(CORE),
    "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
    "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
}


def register_scons() -> None:
    name = "tool-scons"
    package = {"name": name, "version": get_core_dependencies()[name].lstrip("~^")}
    receipt = {**package, "type": "tool", "spec": {"owner": "platformio", "name": name}}
    folder = CORE / "packages" / name
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "package.json").write_text(json.dumps(package))
    (folder / ".piopm").write_text(json.dumps(receipt))
    (folder / "scons.py").write_text("from SCons.Script import main\n\nmain()\n")


if __name__ == "__main__":
    register_scons()
    command = [sys.executable, "-m", "platformio", *sys.argv[1:]]
    sys.exit(subprocess.call(command, env=os.environ | SETTINGS))
