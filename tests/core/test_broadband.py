"""The core's broadband on a string of cells: against closed forms, NumPy and other processors."""

import numpy as np
import pytest
from zburst.core._native import ffi, lib

from tests.benchmarks import cell_monitor as monitor
from tests.benchmarks.cell_monitor import (
    CELLS,
    DELAYS,
    FASTEST_US,
    PERIODS,
    VOLTS,
    String,
    accuracy,
)
from tests.equivalence import relative, within
from zburst import ZburstError
from zburst.bands import Waveform
from zburst.core.broadband import Broadband
from zburst.reference import broadband as reference

SHORT = String(duration=2**21)
FULL = lib.ZB_FULL_SCALE


def raw_points(fit, string):
    model = ffi.new("zb_broadband_model *")
    points = ffi.new("zb_broadband_point[]", CELLS * len(PERIODS))
    for cell in range(CELLS):
        assert lib.zb_broadband_fit(fit._state, cell, string.noise, model) == lib.ZB_OK
        for n, period in enumerate(PERIODS):
            lib.zb_broadband_at(model, period, points + cell * len(PERIODS) + n)
    return bytes(ffi.buffer(points))


@pytest.mark.parametrize("load_a", [0, 10])
def test_every_cell_is_measured_at_its_own_delay_with_or_without_a_load(load_a):
    median, worst, covered = accuracy(String(load_a=load_a), seeds=1)
    assert (median < 0.0015, worst < 0.003, covered > 0.9) == (True, True, True)


@pytest.mark.equivalence("Broadband")
@pytest.mark.parametrize("string", [SHORT, String(2.5e-4, 5, 2**24, load_a=50)])
def test_it_is_within_a_fifth_of_a_sigma_of_numpy(string):
    corners, starts, voltages = string.samples
    current = Waveform(corners[:, 0] / 1e6, corners[:, 1] * string.amperes)
    for cell, found in list(enumerate(string.points()))[::5]:
        used = (voltages[:, cell] != lib.ZB_BROADBAND_SKIP) & (starts >= string.duration / 64)
        rows = (starts + DELAYS[cell])[used] / 1e6, voltages[used, cell] * VOLTS
        settings = 1e6 / PERIODS, FASTEST_US / 1e6, string.noise * VOLTS
        exact = reference.estimate(current, *rows, *settings)
        apart = (found.impedance - exact.impedance) / exact.sigma
        within("a string: impedance", apart, 0.2, "sigma")
        within("a string: sigma", relative(found.sigma, exact.sigma), 0.02, "%")
        within("a string: noise's sigma", relative(found.noise_sigma, exact.noise_sigma), 0.02, "%")
        within("a string: residual", relative(found.residual_v, exact.residual_v), 0.01, "%")


@pytest.mark.parametrize("cpu", ["cortex_m4", "cortex_m0plus"])
def test_pushed_a_conversion_at_a_time_on_an_emulated_chip_it_gives_the_hosts_bits(cpu):
    points, ram_bytes, _ = monitor.emulate(SHORT, cpu)
    assert points == raw_points(SHORT.pushed(), SHORT)
    assert ram_bytes < 40 * 1024


def test_a_fit_half_way_changes_nothing():
    corners, starts, voltages = SHORT.samples
    fit = Broadband(SHORT.duration, len(starts), FASTEST_US, DELAYS.tolist())
    split = np.searchsorted(corners[:, 0], starts[301] - 1000)
    fit.push(corners[:split], starts[:301], voltages[:301])
    fit.points(3, 0, [10_000])
    fit.push(corners[split:], starts[301:], voltages[301:])
    assert raw_points(fit, SHORT) == raw_points(SHORT.pushed(), SHORT)


def status_of(currents, times, voltages, conversions=4):
    fit = Broadband(2**20, conversions, 64, [0, 10])
    with pytest.raises(ZburstError):
        fit.push(currents, times, voltages)
    return lib.zb_broadband_fit(fit._state, 0, 0, ffi.new("zb_broadband_model *"))


def test_what_would_give_a_wrong_number_is_an_error_that_is_kept():
    line, at = [[0, 0], [2**19, 9]], 2**18
    assert status_of([[0, FULL - 1]], [], []) == lib.ZB_ERR_CLIPPED
    assert status_of(line, [at], [0, -FULL]) == lib.ZB_ERR_CLIPPED
    assert status_of([[5, 0], [4, 0]], [], []) == lib.ZB_ERR_ARGUMENT
    assert status_of([[2**20 + 1, 0]], [], []) == lib.ZB_ERR_ARGUMENT
    assert status_of(line, [at, at + 5], [0] * 4) == lib.ZB_ERR_ARGUMENT
    assert status_of([[at + 1, 0], [2**19, 0]], [at], [0, 0]) == lib.ZB_ERR_ARGUMENT
    assert status_of(line, [2**19 - 5], [0, 0]) == lib.ZB_ERR_LENGTH
    assert status_of(line, [at, at + 50], [0] * 4, conversions=1) == lib.ZB_ERR_LENGTH


def test_too_few_conversions_or_slots_are_refused():
    fit = Broadband(2**20, 100, 64)
    fit.push([[0, 0], [2**20, 1000]], 2**15 + np.arange(63), np.arange(63))
    with pytest.raises(ZburstError, match="fewer samples"):
        fit.points(0, 0, [100])
    memory = Broadband(2**20, 1, 64, [0, 1])._memory
    config = {"duration": 2**20, "fastest": 64, "cell_count": 2, "slot_count": 1} | memory
    status = lib.zb_broadband_init(
        ffi.new("zb_broadband *"), ffi.new("zb_broadband_config *", config)
    )
    assert status == lib.ZB_ERR_ARGUMENT
