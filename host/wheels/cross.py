"""Compile the extension module for any wheel's platform, with the Clang that ziglang carries.

Nothing of that platform is needed: zig brings its C library, and ``Python.h`` here its Python.
"""

import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
# A wheel's tag, and zig's name for the oldest system that the tag promises.
TARGETS = {
    "manylinux_2_17_x86_64": "x86_64-linux-gnu.2.17",
    "manylinux_2_17_aarch64": "aarch64-linux-gnu.2.17",
    "win_amd64": "x86_64-windows-gnu",
}


def cross_compile(platform: str, arguments: list[str], scratch: Path) -> Path:
    """Build the module in ``scratch``. The arguments name the sources and their headers."""
    if platform not in TARGETS:
        raise ValueError(f"There is no wheel for {platform}. Choose from {', '.join(TARGETS)}.")
    is_windows = platform.startswith("win")
    module = scratch / ("_native.pyd" if is_windows else "_native.abi3.so")
    (scratch / "pyconfig.h").touch()  # cffi includes it, and needs nothing from it.
    flags = ["-target", TARGETS[platform], "-shared", "-s", "-fvisibility=hidden"]
    flags += [f"-I{HERE}", f"-I{scratch}"]
    libraries = [_import_library(scratch)] if is_windows else []
    _zig("cc", *flags, *arguments, *libraries, "-o", module)
    return module


def _import_library(scratch: Path) -> Path:
    """Binds to python3.dll, which every Python for Windows has for the stable ABI."""
    header = (HERE / "Python.h").read_text(encoding="utf-8")
    symbols = re.findall(r"^IMPORTED .*?(\w+)([(;])", header, re.MULTILINE)
    exports = [name if after == "(" else f"{name} DATA" for name, after in symbols]
    definition, library = scratch / "python3.def", scratch / "python3.lib"
    definition.write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *exports]), "utf-8")
    _zig("dlltool", "-m", "i386:x86-64", "-d", definition, "-l", library)
    return library


def _zig(*words: str | Path) -> None:
    if subprocess.run([sys.executable, "-m", "ziglang", *words]).returncode:
        raise RuntimeError(f"zig {words[0]} failed, and has said why above.")
