"""Compile the C core and the firmware's application into ``zburst.core._native``.

cffi reads the real headers, so no constant or struct is declared twice. That asks one thing of
them: constants are enums, and they hold declarations only.

The system's compiler builds it for the Python that is running. If ZBURST_WHEEL names a platform, as
under ``make wheels``, ``wheels/cross.py`` builds it for that platform and every Python from 3.11.
"""

import os
import re
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from cffi import FFI
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent.parent
INCLUDE_DIRS = [ROOT / "c_core/include", ROOT / "firmware/app"]
SOURCE_DIRS = [ROOT / "c_core/src", ROOT / "firmware/app", ROOT / "firmware/boards"]
SOURCES = [str(path) for folder in SOURCE_DIRS for path in sorted(folder.rglob("*.c"))]
FLAGS = ["-std=c11", "-O2"]
MSVC_FLAGS = ["/std:c11"]
PRIVATE_HEADER = "_private.h"
# The host takes every sequence, so it reads only the `#else` of what depends on the longest.
SMALL_BUILD = re.compile(r"^#if.*\bZB_PRIME_MAX\b(?s:.*?)^#else", re.MULTILINE)
# The virtual board implements these in Python.
BOARD_FUNCTION = re.compile(r"^(?=[\w *]+\bzb_board_\w+\()", re.MULTILINE)
OPTIONAL_PARTS = """extern "Python" {
    void zb_virtual_select_range(zb_board *, uint32_t);
    void zb_virtual_hold(zb_board *, bool);
    bool zb_virtual_has_pack_sensor(zb_board *);
    uint32_t zb_virtual_take_clipped(zb_board *);
    uint32_t zb_virtual_measure_reference(zb_board *);
    void zb_virtual_address(zb_board *, uint32_t);
    void zb_virtual_enable(zb_board *, bool);
    bool zb_virtual_is_clear(zb_board *);
    void zb_virtual_exchange(zb_board *, const uint8_t *, uint8_t *, const uint8_t *, uint32_t);
    bool zb_virtual_is_busy(zb_board *);
}"""


def declarations(header: Path, seen: set[Path]) -> str:
    """The declarations in a header, after those of the project's headers that it includes."""
    if header in seen:
        return ""
    seen.add(header)
    text = header.read_text(encoding="utf-8")
    included = [
        next(path for folder in [header.parent, *INCLUDE_DIRS] if (path := folder / name).exists())
        for name in re.findall(r'^#include "(.+)"', text, re.MULTILINE)
    ]
    text = re.sub(r"#ifdef __cplusplus.*?#endif", "", text, flags=re.DOTALL)
    text = SMALL_BUILD.sub("", text)
    text = re.sub(r"^#.*", "", text, flags=re.MULTILINE)
    text = BOARD_FUNCTION.sub('extern "Python+C" ', text)
    return "".join(declarations(path, seen) for path in included) + text


def bindings() -> FFI:
    """Of every public header."""
    headers = [
        header
        for folder in INCLUDE_DIRS
        for header in sorted(folder.rglob("*.h"))
        if not header.name.endswith(PRIVATE_HEADER)
    ]
    specs = "".join(
        f"extern const zb_board_spec zb_{path.parent.name}_board;\n"
        for path in sorted((ROOT / "firmware/boards").glob("*/spec.c"))
        if path.parent.name != "reference"  # which spec.h declares
    )
    seen: set[Path] = set()
    ffi = FFI()
    ffi.cdef("".join(declarations(header, seen) for header in headers) + specs + OPTIONAL_PARTS)
    ffi.set_source(
        "zburst.core._native",
        "".join(f'#include "{header.as_posix()}"\n' for header in headers) + specs,
        sources=SOURCES,
        include_dirs=[str(folder) for folder in INCLUDE_DIRS],
        extra_compile_args=MSVC_FLAGS if sys.platform == "win32" else FLAGS,
    )
    return ffi


def compile_extension() -> Path:
    """Build the extension module beside its Python wrapper, and return its path."""
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(bindings().compile(tmpdir=scratch))
        target = ROOT / "host/zburst/core" / built.name
        target.unlink(missing_ok=True)  # A running process keeps the file it has mapped.
        shutil.copy(built, target)
    return target


def compile_for(platform: str, scratch: Path) -> Path:
    """Build the extension module for a wheel's platform, and return its path."""
    generated = str(scratch / "_native.c")
    bindings().emit_c_code(generated)
    arguments = [*FLAGS, *(f"-I{folder}" for folder in INCLUDE_DIRS), generated, *SOURCES]
    cross_compile = runpy.run_path(str(ROOT / "host/wheels/cross.py"))["cross_compile"]
    return Path(cross_compile(platform, arguments, scratch))


class NativeBuildHook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        build_data["pure_python"] = False
        if platform := os.environ.get("ZBURST_WHEEL"):
            self._scratch = tempfile.TemporaryDirectory()  # It goes when the hook does.
            module = compile_for(platform, Path(self._scratch.name))
            build_data["force_include"][str(module)] = f"zburst/core/{module.name}"
            build_data["tag"] = f"cp311-abi3-{platform}"
        else:
            build_data["artifacts"].append(compile_extension().relative_to(ROOT).as_posix())
            build_data["infer_tag"] = True
        if version != "editable":  # which reads the sources where they are
            for name in runpy.run_path(str(ROOT / "host/zburst/sources.py"))["source_files"]():
                build_data["force_include"][str(ROOT / name)] = f"zburst/bundled/{name.as_posix()}"
