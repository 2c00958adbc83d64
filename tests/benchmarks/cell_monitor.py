"""The C core's `broadband` fit on a string of eighteen cells, as a cell-monitor chip reads them.

The simulated chip is an LTC6813 in its 7 kHz mode, with codes of 100 µV, six delays and an assumed
85 µV of noise. Its delays are 3 % longer than the core is told. It converts 300 times a second, and
the current is read 1,500 times a second, to 0.1 % and with no error of gain. The costs are those of
the core alone on an emulated STM32F407 at 168 MHz, from modelled cycles. Errors are a cell's rms
from 1 to 100 Hz, over four strings.
"""

import ctypes
import struct
import subprocess
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const
from zburst.core._native import lib

from hil.emulator.memory import SRAM, UNTOUCHED, Memory
from hil.emulator.meter import Meter
from hil.image import FLASH
from tests.benchmarks.printing import percent, row, table
from tests.simulators.bursts import DIFFUSION_CELL
from tests.simulators.gear import levels_of, stepped
from zburst.core.broadband import Broadband

CORE = Path(__file__).parents[2] / "c_core"
CELLS = 18
DELAYS = 78 + 134 * (np.arange(CELLS) % 6)  # A tick is a microsecond.
HERTZ = np.logspace(0, 2.6, 27)
PERIODS = np.rint(1e6 / HERTZ).astype(np.int64)
VOLTS = 100e-6 / 2**7  # a sample, with the chip's codes shifted to the left
NOISE_V, EDGE_US, FASTEST_US = 85e-6, 200, 128
STEP_US, CONVERSION_US, CURRENT_US = 5750, 3333, 667
RISE_S = 10e-6  # The core is told the middle of each edge.
OUTSIDE = 0x6000_0000
CLOCK_HZ, WAIT_STATES = 168e6, 5


@dataclass(frozen=True)
class String:
    """A switch draws the current on top of a load. The cells differ by up to a tenth."""

    ohms: float = 0.03  # at 100 Hz, about
    switch_a: float = 1.0
    duration: int = 6_000_000
    load_a: float = 0.0  # which jumps within this, either way, twice a second
    slow_clock: float = 0.0  # how much longer the chip's delays are than the core is told
    seed: int = 0

    @cached_property
    def cells(self):
        return [DIFFUSION_CELL.scaled(self.ohms / 0.03 * (1 + n / 180)) for n in range(CELLS)]

    @property
    def amperes(self):
        return 1.1 * (self.switch_a + self.load_a) / lib.ZB_FULL_SCALE

    @cached_property
    def samples(self):
        """Corners of the current, which is read 1,500 times a second, and the conversions."""
        rng = np.random.default_rng(self.seed)
        edges = np.arange(0, self.duration, STEP_US)
        levels = np.resize(levels_of("binary", 1039), len(edges)) - 1
        load = np.repeat(rng.uniform(-1, 1, len(edges)), 87)[: len(edges)]
        levels = self.switch_a * levels / 2 + self.load_a * load
        read = np.setdiff1d(np.arange(0, self.duration, CURRENT_US), edges)
        times = np.r_[edges[1:], edges, read, self.duration]
        held = levels[(np.searchsorted(edges, times, "right") - 1)]
        held[: len(edges) - 1] = levels[:-1]
        held += 1e-3 * self.switch_a * rng.standard_normal(len(held))
        order = np.argsort(times, kind="stable")
        corners = np.column_stack([times, np.rint(held / self.amperes)])[order].astype(np.int64)

        starts = np.arange(0, self.duration - CONVERSION_US, CONVERSION_US)
        jumps = edges[np.diff(levels, prepend=0) != 0]
        voltages = np.empty((len(starts), CELLS), np.int64)
        for n, (cell, delay) in enumerate(zip(self.cells, DELAYS, strict=True)):
            at = (starts + delay * (1 + self.slow_clock)) / 1e6
            volts = 3.3 + stepped(cell, edges / 1e6 - RISE_S, levels, at, RISE_S)[1]
            codes = np.rint((volts + NOISE_V * rng.standard_normal(len(at))) / 100e-6)
            near = np.searchsorted(jumps, (starts + delay)[:, None] + [-EDGE_US, EDGE_US])
            voltages[:, n] = np.where(np.ptp(near, axis=1), lib.ZB_BROADBAND_SKIP, codes * 2**7)
        return corners, starts, voltages

    @property
    def noise(self):
        return round(1.2 * NOISE_V / VOLTS)

    def pushed(self):
        fit = Broadband(self.duration, len(self.samples[1]), FASTEST_US, DELAYS.tolist())
        fit.push(*self.samples)
        return fit

    def points(self):
        fit = self.pushed()
        ohms = VOLTS / self.amperes
        return [fit.points(n, self.noise, PERIODS, VOLTS, ohms) for n in range(CELLS)]


def build(cpu, folder):
    """The program's bytes, its two entries, and its static RAM."""
    script = f"SECTIONS {{ . = {FLASH.start + 0x10000}; .text : {{ *(.text*) *(.rodata*) }}"
    script += f" . = {SRAM.start}; .bss : {{ *(.data*) *(.bss*) }} /DISCARD/ : {{ *(.ARM.ex*) }} }}"
    (folder / "monitor.ld").write_text(script)
    command = [files("ziglang") / "zig", "cc", "--target=thumb-freestanding-eabi", f"-mcpu={cpu}"]
    command += [
        "-O2",
        "-g",
        "-flto",
        "-fomit-frame-pointer",
        f"-I{CORE / 'include'}",
        "-Tmonitor.ld",
    ]
    command += ["-Wl,--entry=stream", "-o", "monitor.elf"]
    names = ("broadband", "broadband_fit", "ladder", "scaled")
    sources = [next((CORE / "src").rglob(f"{name}.c")) for name in names]
    subprocess.run([*command, Path(__file__).with_suffix(".c"), *sources], check=True, cwd=folder)
    with (folder / "monitor.elf").open("rb") as file:
        elf = ELFFile(file)
        text, symbols = elf.get_section_by_name(".text"), elf.get_section_by_name(".symtab")
        entries = [symbols.get_symbol_by_name(n)[0]["st_value"] for n in ("stream", "finish")]
        return {text["sh_addr"]: text.data()}, entries, elf.get_section_by_name(".bss")["sh_size"]


def emulate(string, cpu):
    """The points' bytes, the bytes of RAM with the stack, and the cycles of each entry."""
    with tempfile.TemporaryDirectory() as folder:
        pieces, entries, static_bytes = build(cpu, Path(folder))
    engine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    is_m4 = cpu == "cortex_m4"  # An M0 has the instructions of an M0+.
    engine.ctl_set_cpu_model(getattr(arm_const, f"UC_CPU_ARM_CORTEX_M{4 * is_m4}"))
    memory = Memory(engine, SimpleNamespace(pieces=pieces), b"")
    meter = Meter(engine, memory, "cycles")
    meter.set_flash(WAIT_STATES, caches_code=True, caches_data=True)
    meter.state.limit = ctypes.c_uint64(-1).value

    corners, starts, voltages = string.samples
    reach = np.searchsorted(corners[:, 0], starts + DELAYS.max()) + 1
    reach[-1] = len(corners)
    arrays = DELAYS, PERIODS, starts, np.diff(reach, prepend=0), corners, voltages, np.zeros(0)
    places = [OUTSIDE + (n + 1 << 20) for n in range(len(arrays))]
    engine.mem_map(OUTSIDE, 8 << 20)
    for place, array in zip(places, arrays, strict=True):
        engine.mem_write(place, array.astype(np.int32).tobytes())
    job = string.duration, len(starts), FASTEST_US, string.noise, *places
    engine.mem_write(OUTSIDE, struct.pack("<11I", *job))
    cycles, end = [], FLASH.stop - 2
    for entry in entries:
        for register, value in {"SP": SRAM.stop, "R0": OUTSIDE, "LR": end | 1}.items():
            engine.reg_write(getattr(arm_const, f"UC_ARM_REG_{register}"), value)
        engine.emu_start(entry, end)
        assert engine.reg_read(arm_const.UC_ARM_REG_R0) == lib.ZB_OK
        cycles.append(meter.state.cycles - sum(cycles))
    free = memory.read(SRAM.start + static_bytes, len(SRAM) - static_bytes)
    points = bytes(engine.mem_read(places[-1], CELLS * len(PERIODS) * 36))
    return points, static_bytes + len(free.lstrip(UNTOUCHED)), cycles


def accuracy(string, seeds=4):
    """Of all cells: the median rms error up to 100 Hz, the worst, and the share in two sigmas."""
    rms, sigmas = [], []
    for seed in range(seeds):
        for cell, found in zip(string.cells, replace(string, seed=seed).points(), strict=True):
            miss = abs(found.impedance - cell.impedance(HERTZ))[HERTZ <= 100]
            rms.append(np.sqrt(np.mean((miss / abs(cell.impedance(HERTZ[HERTZ <= 100]))) ** 2)))
            sigmas += [*(miss / found.sigma[HERTZ <= 100])]
    return np.median(rms), max(rms), np.mean(np.array(sigmas) < 2)


def main():
    table(
        "Burst, s", "RAM with the stack, bytes", "Processor's share for the samples",
        "Time for all fits, s",
    )  # fmt: skip
    for seconds in (6, 30):
        _, ram, (streamed, fitted) = emulate(String(duration=seconds * 10**6), "cortex_m4")
        share = percent(streamed / seconds / CLOCK_HZ, 1)
        row(seconds, f"{ram:,}", share, f"{fitted / CLOCK_HZ:.2f}")
    table(
        "Cell, mΩ", "Switched current, A", "Burst, s", "Median cell, %", "Worst cell, %",
        "Within two sigmas",
    )  # fmt: skip
    for ohms, amperes, seconds in [
        (30e-3, 0.1, 6), (30e-3, 0.1, 30), (30e-3, 1, 6), (2e-3, 1, 6), (2e-3, 5, 6),
        (0.25e-3, 1, 30), (0.25e-3, 5, 30), (0.25e-3, 10, 30),
    ]:  # fmt: skip
        median, worst, covered = accuracy(String(ohms, amperes, seconds * 10**6, slow_clock=0.03))
        errors = (f"{100 * each:.2f}" for each in (median, worst))
        row(f"{1e3 * ohms:g}", amperes, seconds, *errors, percent(covered))


if __name__ == "__main__":
    main()
