"""Where the C sources, the boards' folders and the MicroPython client are, and their version."""

import json
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries a copy, laid out as the checkout is.
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
VERSION: str = json.loads((ROOT / "c_core/library.json").read_bytes())["version"]
BOARDS_FOLDER = ROOT / "firmware/boards"
# What that copy holds. The build hook reads this file too, so it imports nothing of zburst.
PATTERNS = (
    "LICENSE",
    "platformio.ini",
    "c_core/**/*.[ch]",
    "c_core/**/CMakeLists.txt",
    "c_core/library.json",
    "firmware/**/*.[ch]",
    "firmware/*/*.ld",
    "firmware/boards/*/analog.toml",
    "firmware/zburst.dbc",
    "host/micropython/zburst_uart.py",
)


def source_files() -> list[Path]:
    """Relative to ``ROOT``."""
    return sorted(path.relative_to(ROOT) for pattern in PATTERNS for path in ROOT.glob(pattern))
