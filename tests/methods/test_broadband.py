"""The fit of relaxations in time: its two engines, its warnings, and a real cell."""

from dataclasses import replace

import numpy as np
import pytest

from tests.equivalence import relative, within
from tests.public import lg_m50lt as real
from tests.simulators.gear import PLAIN_CELL, Test, chirp_log, errors, random_test, stepped
from zburst import Record, ZburstError, check_spectrum, estimate, estimate_broadband
from zburst.analysis.kramers_kronig import verdict_on
from zburst.reference.relaxations import responses
from zburst.spectrum import MISFIT_NOTE

TEST = Test(prime=151, rows_a_step=10.3, rise=0.1, pause=0.1)
ONE_ROW = replace(TEST, rows_a_step=1, rise=0, lead=0.999)


def test_the_responses_are_those_of_the_closed_forms():
    """A ramp from 0 to 2 A in 2 s, and then a step down to 0, at uneven times."""
    taus, at = np.array([1e-3, 0.7, 1e4]), np.array([0.0, 0.3, 1.9, 2.0, 2.5])
    found = responses(np.array([0, 0.5, 2, 2, 3]), np.array([0, 0.5, 2, 0, 0]), taus, at)
    t, after = at.clip(max=2)[:, None], (at - 2).clip(0)[:, None]
    ramp = (t + taus * np.expm1(-t / taus)) * np.exp(-after / taus)
    np.testing.assert_allclose(found, np.c_[ramp, t**2 / 2, at * (at <= 2)], 1e-7, 1e-12)


def logs():
    yield from (random_test(seed, bursts=1).log(seed) for seed in range(5))
    yield chirp_log(0)[0]
    yield ONE_ROW.log()
    yield replace(TEST, noise_v=0, noise_a=0, charge_a=50).log()
    yield replace(TEST, cell=PLAIN_CELL.scaled(1e5), amplitude_a=1e-5, noise_a=1e-8).log()


@pytest.mark.equivalence("Broadband")
@pytest.mark.parametrize("log", list(logs()))
def test_the_core_is_within_a_fifth_of_a_sigma_of_numpy(log):
    (core,), (reference,) = (estimate_broadband(log, engine=name) for name in ("core", "numpy"))
    apart = (core.impedance_ohm - reference.impedance_ohm) / reference.sigma_ohm
    within("a log: impedance", apart, 0.2, "sigma")
    within("a log: sigma", relative(core.sigma_ohm, reference.sigma_ohm), 0.05, "%")


@pytest.mark.equivalence("Broadband")
def test_both_find_the_same_misfit_in_a_cell_that_is_not_linear():
    log = TEST.log()
    log = replace(log, voltage_v=log.voltage_v + 2e-3 * (log.current_a - log.current_a[0]) ** 2)
    core, reference = (
        float(estimate_broadband(log, engine=name)[0].metadata[MISFIT_NOTE])
        for name in ("core", "numpy")
    )
    assert reference > 1
    within("a log: misfit, as noted to three digits", relative(core, reference), 0.01, "%")


def spoilt(name, test):
    log = test.log()
    time, current, voltage = log.time_s, log.current_a, log.voltage_v
    if name == "not linear":
        return replace(log, voltage_v=voltage + 1e-3 * current**2)
    if name == "late voltage":
        return Record(time[2:], current[2:], voltage[:-2])
    if name == "early voltage":
        return Record(time[2:], current[:-2], voltage[2:])
    edges = np.array([0.4, 0.7]) * time[-1]
    return replace(log, voltage_v=voltage + stepped(test.cell, edges, np.array([0.1, 0]), time)[1])


@pytest.mark.parametrize("name", ["not linear", "missed load", "late voltage", "early voltage"])
@pytest.mark.parametrize(("test", "lead"), [(TEST, None), (ONE_ROW, 1)])
def test_a_residual_that_is_more_than_noise_warns_and_fails_the_check(name, test, lead):
    try:
        (spectrum,) = estimate_broadband(spoilt(name, test), step_lead=lead)
    except ZburstError:
        assert (name, lead) in [("late voltage", 1), ("early voltage", 1)]
        return
    assert any(one.code in ("unexplained-response", "voltage-lag") for one in spectrum.warnings)
    assert not check_spectrum(spectrum).valid
    if "voltage" not in name:
        assert np.mean(errors(spectrum, test.impedance, 0.5, 20)[1] < 2) >= 0.9


def test_check_says_that_it_judged_a_model_by_its_fit():
    (spectrum,) = estimate_broadband(TEST.log())
    assert (spectrum.warnings, "relaxations" in spectrum.metadata["model"]) == ((), True)
    result = check_spectrum(spectrum)
    assert (result.valid, "by construction" in result.explanation) == (True, True)
    for misfit, verdict in ("9", "systematic"), ("", "inconclusive"):
        doubtful = replace(spectrum, metadata={**spectrum.metadata, "misfit_percent": misfit})
        result = check_spectrum(doubtful)
        assert (result.verdict, verdict_on(doubtful)) == (verdict, verdict)
        assert (result.cause, result.valid_band_hz) == ("misfit", None)


def test_rows_may_come_at_any_times():
    log = replace(TEST, rows_a_step=40, rise=0.19).log()
    kept = np.random.default_rng(0).random(len(log)) < 0.5
    (spectrum,) = estimate_broadband(Record(*(x[kept] for x in vars(log).values() if len(x))))
    assert errors(spectrum, TEST.impedance, 0.5, 50)[0] < 0.003


def test_a_window_cuts_the_whole_record():
    log = replace(TEST, bursts=4, pause=0).log()
    starts = [float(one.metadata["start_s"]) for one in estimate_broadband(log, window_s=12)]
    assert starts == pytest.approx(np.arange(3) * 4 * TEST.length_s / 3, abs=0.01)


@pytest.mark.parametrize("engine", ["core", "numpy"])
@pytest.mark.parametrize("channel", ["current_a", "voltage_v"])
@pytest.mark.parametrize("slope", [0, 1e-3])
def test_a_channel_that_only_drifts_is_refused(engine, channel, slope):
    log = TEST.log()
    with pytest.raises(ZburstError, match="nothing but drift"):
        estimate_broadband(replace(log, **{channel: 3 + slope * log.time_s}), engine=engine)


def test_a_real_drive_cycle_gives_the_laboratorys_spectrum(data):
    for pair in real.pairs(data).values():
        narrow, wide = (real.misses(*pair, *band)[0].mean() for band in real.BANDS_HZ)
        assert (narrow < 0.02, wide < 0.03) == (True, True)


@pytest.mark.parametrize("method", [estimate, estimate_broadband])
@pytest.mark.parametrize(("amperes", "warned"), [(1.0, True), (0.2, True), (0.001, False)])
def test_a_plain_charge_is_warned_of_if_it_moves_the_cell_far(method, amperes, warned):
    """The cell is 30 mΩ and a curved open-circuit voltage, which a sum of arcs can imitate."""
    time = np.arange(0, 7200, 10.0)
    current = amperes * (time >= 600)
    charged = np.cumsum(current) / 660
    voltage = 3 - 0.5 * np.expm1(-15 * charged) + 0.6 * charged + 0.03 * current
    voltage += 1e-4 * amperes * np.random.default_rng(0).normal(size=len(time))
    (spectrum,) = method(Record(time, current, voltage), step_lead=1)
    assert ("large-pulse" in [warning.code for warning in spectrum.warnings]) == warned
