"""Builds meter.c on first use, and hooks it into a Unicorn engine."""

import ctypes
import hashlib
import os
import re
import shlex
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from cffi import FFI
from unicorn import UC_HOOK_BLOCK
from unicorn.unicorn_py3.unicorn import Uc, uclib

from hil.image import FLASH, ROOT
from zburst.errors import ZburstError

SOURCE, HEADER = Path(__file__).with_suffix(".c"), Path(__file__).with_suffix(".h")
BUILD = ROOT / "build/hil"


@cache
def _library() -> tuple[Any, Any]:
    digest = hashlib.sha256(SOURCE.read_bytes() + HEADER.read_bytes()).hexdigest()
    path = BUILD / f"meter-{digest[:12]}.so"
    if not path.exists():
        draft = path.with_suffix(f".{os.getpid()}")  # Test workers may all build it at once.
        compiler = shlex.split(os.environ.get("CC", "cc"))
        try:
            BUILD.mkdir(parents=True, exist_ok=True)
            subprocess.run([*compiler, "-O2", "-shared", "-fPIC", SOURCE, "-o", draft], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise ZburstError(f"Cannot compile {SOURCE} ({error}). Check CC.") from error
        draft.replace(path)
    ffi = FFI()
    ffi.cdef(re.sub(r"^#.*", "", HEADER.read_text(), flags=re.MULTILINE))
    return ffi, ffi.dlopen(str(path))


class Meter:
    """``state`` is meter.h's struct, and ``spent`` its profile."""

    def __init__(self, engine: Uc, flash: "ctypes.Array[ctypes.c_char]") -> None:
        ffi, library = _library()
        self.spent = np.zeros(len(FLASH) // 2, np.uint64)
        self.state: Any = ffi.new("zb_meter *")
        self.state.base = FLASH.start
        self.state.code = ffi.cast("uint16_t *", ctypes.addressof(flash))
        self.state.spent = ffi.cast("uint64_t *", self.spent.ctypes.data)
        stop = ctypes.cast(uclib.uc_emu_stop, ctypes.c_void_p).value
        self.state.stop = ffi.cast("int (*)(void *)", stop or 0)
        # Unicorn's binding only takes hooks in Python, so this goes to its C function.
        hook, state = (
            ctypes.c_void_p(int(ffi.cast("uintptr_t", pointer)))
            for pointer in (library.zb_meter_hook, self.state)
        )
        handle = ctypes.byref(ctypes.c_size_t())
        first, last = ctypes.c_uint64(FLASH[0]), ctypes.c_uint64(FLASH[-1])
        if uclib.uc_hook_add(engine._uch, handle, UC_HOOK_BLOCK, hook, state, first, last):
            raise ZburstError("Unicorn refused the instruction counter. Reinstall `.[test]`.")
