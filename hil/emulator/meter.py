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
from unicorn import UC_HOOK_BLOCK, UC_HOOK_MEM_READ
from unicorn.arm_const import UC_ARM_REG_EPSR
from unicorn.unicorn_py3.unicorn import Uc, uclib

from hil.emulator.memory import DWT, Memory
from hil.image import FLASH, ROOT
from zburst.errors import ZburstError

SOURCE, HEADER = Path(__file__).with_suffix(".c"), Path(__file__).with_suffix(".h")
BUILD = ROOT / "build/hil"
SPENT = np.dtype([("instructions", "u8"), ("cycles", "u8"), ("waits", "u8")])  # zb_spent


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

    def __init__(self, engine: Uc, memory: Memory, pace: str) -> None:
        """``pace`` is what keeps the time: "cycles" or "instructions"."""
        ffi, self._library = _library()
        self.spent = np.zeros(len(FLASH) // 2, SPENT)
        self.state: Any = ffi.new("zb_meter *")
        self.state.pace = ffi.addressof(self.state, pace)
        self.state.base = FLASH.start
        self.state.code = ffi.cast("uint16_t *", ctypes.addressof(memory.regions[FLASH]))
        self.state.dwt = ffi.cast("uint32_t *", ctypes.addressof(memory.regions[DWT]))
        self.state.spent = self.state.last = ffi.cast("zb_spent *", self.spent.ctypes.data)
        for member, function in ("stop", uclib.uc_emu_stop), ("write_register", uclib.uc_reg_write):
            address = ctypes.cast(function, ctypes.c_void_p).value or 0
            setattr(self.state, member, ffi.cast("void *", address))
        self.state.epsr = UC_ARM_REG_EPSR
        # Unicorn's binding only takes hooks in Python, so these go to its C function.
        first, last = ctypes.c_uint64(FLASH[0]), ctypes.c_uint64(FLASH[-1])
        for kind, function in (
            (UC_HOOK_BLOCK, self._library.zb_meter_run_hook),
            (UC_HOOK_MEM_READ, self._library.zb_meter_read_hook),
        ):
            hook, state = (
                ctypes.c_void_p(int(ffi.cast("uintptr_t", pointer)))
                for pointer in (function, self.state)
            )
            handle = ctypes.byref(ctypes.c_size_t())
            if uclib.uc_hook_add(engine._uch, handle, kind, hook, state, first, last):
                raise ZburstError("Unicorn refused the cycle counter. Reinstall `.[test]`.")

    def add(self, cycles: int) -> None:
        self._library.zb_meter_add(self.state, cycles)

    def begin_at(self, address: int, cycles: int) -> None:
        """Charge an exception's entry to its handler. Those cycles fill the pipeline too."""
        self.state.next = address & ~1
        if address in FLASH:
            self.state.last = self.state.spent + (address - FLASH.start) // 2
        self.add(cycles)

    def set_flash(self, wait_states: int, *, caches_code: bool, caches_data: bool) -> None:
        self.state.wait_states = wait_states
        self.state.code_cache.size = self._library.ZB_CODE_CACHE_LINES if caches_code else 0
        self.state.data_cache.size = self._library.ZB_DATA_CACHE_LINES if caches_data else 0
