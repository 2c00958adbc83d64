"""Each release's host on today's image, and today's host on each release's, all emulated."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import zburst
from hil.board import EmulatedBoard
from hil.image import Image
from tests.link.releases import RELEASES, check_out, run_host
from zburst.flashing.image import read_image
from zburst.virtual.plant import Plant

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("release", RELEASES)]
MEASURE = """
z = board.measure()
found = [z.frequency_hz.tolist(), z.impedance_ohm.real.tolist(), z.impedance_ohm.imag.tolist()]
"""


def assert_is_the_cell(dummy, frequency_hz, impedance_ohm):
    assert frequency_hz[0] < 0.2 and frequency_hz[-1] > 750
    np.testing.assert_allclose(impedance_ohm[1:], dummy.impedance(frequency_hz[1:]), rtol=0.02)


def test_its_host_measures_on_todays_firmware(release, emulated, dummy, tmp_path):
    check_out(release, tmp_path)
    frequency, real, imaginary = np.array(run_host(tmp_path, emulated, MEASURE))
    assert_is_the_cell(dummy, frequency, real + 1j * imaginary)


def test_todays_host_measures_on_its_firmware(release, dummy, tmp_path):
    check_out(release, tmp_path)
    build = ["firmware/platformio/offline.py", "run", "--silent", "-e", "offline-zig"]
    subprocess.run([sys.executable, *build], cwd=tmp_path, check=True)
    path = tmp_path / ".pio/build/offline-zig/firmware.elf"
    assert read_image(path).board == "reference"
    board = zburst.connect(EmulatedBoard(Plant(dummy), Image(path)))
    spectrum = board.measure()
    assert_is_the_cell(dummy, spectrum.frequency_hz, spectrum.impedance_ohm)
    assert np.array_equal(board.last_spectrum().impedance_ohm, spectrum.impedance_ohm)
    board.configure(limits=replace(board.settings().limits, max_voltage_v=4.0))
    assert board.settings().limits.max_voltage_v == 4.0
