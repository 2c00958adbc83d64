"""The core as another project takes it in: a CMake target, or a PlatformIO library."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from elftools.elf.elffile import ELFFile

ROOT = Path(__file__).parents[2]
CORE = ROOT / "c_core"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_the_example_builds_with_cmake_and_measures_its_cell(tmp_path):
    cmake = (sys.executable, "-m", "cmake")
    run(*cmake, "-S", CORE / "example", "-B", tmp_path)
    run(*cmake, "--build", tmp_path)
    frequency, real, imag = np.loadtxt(io.StringIO(run(tmp_path / "example")), delimiter=",").T
    assert len(frequency) == 30
    expected = 20e-3 + 10e-3 / (1 + 2j * np.pi * frequency * 10e-3)
    np.testing.assert_allclose(real + 1j * imag, expected, rtol=2e-3)


def test_a_platformio_project_links_the_core_with_no_heap_and_no_floats(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/main.c").write_text(
        """#include "zb/burst.h"
        static zb_burst burst;
        static zb_spectrum spectrum;
        static zb_burst_config config;
        static zb_codes codes[100];
        void zb_reset_handler(void) {
            __asm__ volatile("" : : "r"(&config), "r"(codes), "r"(&spectrum) : "memory");
            zb_burst_init(&burst, &config);
            zb_burst_push_codes(&burst, codes, 100);
            zb_burst_finish(&burst, &spectrum);
        }"""
    )
    (tmp_path / "flat.ld").write_text("SECTIONS { .text : { *(.text*) } .bss : { *(.bss*) } }")
    (tmp_path / "platformio.ini").write_text(
        "[env:other]\n"
        f"platform = symlink://{ROOT / 'firmware/platformio'}\n"
        "custom_compiler = zig\n"
        "board_build.ldscript = flat.ld\n"
        "build_flags = -O2 -g -flto\n"
        f"lib_deps = symlink://{CORE}\n"
    )
    offline = ROOT / "firmware/platformio/offline.py"
    run(sys.executable, offline, "run", "--silent", cwd=tmp_path)
    with (tmp_path / ".pio/build/other/firmware.elf").open("rb") as file:
        names = {
            symbol.name for symbol in ELFFile(file).get_section_by_name(".symtab").iter_symbols()
        }
    assert {"zb_front_taps", "zb_front_run"} <= names
    assert not [n for n in names if n.startswith(("__aeabi_d", "__aeabi_f")) or "alloc" in n]
