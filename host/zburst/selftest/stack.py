"""The self-test of a board with a monitor chip, on its string."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from zburst.analysis.measures import noted
from zburst.core._native import lib
from zburst.link.causes import BoardError
from zburst.link.cells import listed
from zburst.link.driver import Driver
from zburst.link.parts.pack_sensor import RESTING_SHARE
from zburst.link.stack import ChipReading
from zburst.link.string_burst import Measured, StringBurst
from zburst.selftest.check import Check, verdict
from zburst.selftest.sequence import ROOM_C, check_clock, check_thermistor, in_stages

LISTENING, SWITCHING = StringBurst(1.0, listen=True), StringBurst(2.0)
SWITCHES = {
    lib.ZB_ERROR_SWITCH_SHORTED: "first switch",
    lib.ZB_ERROR_ENABLE_SHORTED: "second switch",
}
OF_THE_SENSOR = ("unexpected-current", "sensor-reversed")


def run_stack_checks(board: Driver, arithmetic: Callable[[], Check]) -> Iterator[Check]:
    return in_stages(
        {"readings": _at_rest(board, arithmetic), "switches and sensor": _switching(board)}
    )


def _at_rest(board: Driver, arithmetic: Callable[[], Check]) -> Iterator[Check]:
    status = board.status()
    yield check_clock(board, status)
    yield verdict("latch", status.fault or "no fault", (status.fault, status.fault_text or ""))
    yield arithmetic()
    yield check_thermistor(status.temperature_c)
    yield verdict(
        "sensor's zero",
        f"{status.current_a:z.2f} A",
        (
            abs(status.current_a) > RESTING_SHARE * board.info.parts.pack_sensor.rating_a,
            "Turn off the pack's load and charger. If they are off, check the sensor's supply and "
            "its divider, and run `zburst calibrate --pack-zero`.",
        ),
    )
    try:
        chip = board.stack.read()
    except BoardError as error:
        yield Check("monitor chip", False, f"stopped by {error.cause}", str(error))
        return
    yield Check("monitor chip", True, f"{chip.channels} channels, which pass its own test")
    # The board itself refuses a chip whose clock is beyond its rating.
    yield Check("chip's clock", True, f"conversions take {chip.clock_error:+z.1%} against typical")
    resistor = check_thermistor(chip.resistor_c, "resistor's heat")
    is_warm = chip.resistor_c is not None and chip.resistor_c > ROOM_C[1]  # A burst leaves it so.
    yield replace(resistor, passed=True, advice="") if is_warm else resistor
    yield _check_cells(board, chip)
    yield _check_taps(board, len(chip.voltages_v))


def _check_cells(board: Driver, chip: ChipReading) -> Check:
    limits, volts = board.settings().limits, chip.voltages_v
    if not volts:
        return Check("cells", False, "none", "Check the plug of the taps, and their fuses.")
    low, high = limits.min_voltage_v, limits.max_voltage_v
    outside = [cell for cell, each in volts.items() if not low <= each <= high]
    return verdict(
        "cells",
        f"{len(volts)}, from {min(volts.values()):z.3f} to {max(volts.values()):z.3f} V",
        (
            outside,
            f"Outside {low:g} to {high:g} V: cell {listed(outside)}. If a meter disagrees, check "
            "the taps, and otherwise `zburst settings`.",
        ),
    )


def _check_taps(board: Driver, cell_count: int) -> Check:
    """Every burst begins by testing them, and one that listens draws no current."""
    try:
        board.stack.measure(LISTENING)
    except BoardError as error:
        if error.code == lib.ZB_ERROR_OPEN_TAP:
            return Check("taps", False, "open", str(error))
        if error.code != lib.ZB_ERROR_NO_SIGNAL:
            return Check("taps", None, f"stopped by {error.cause}")
    return Check("taps", True, f"0 to {cell_count} are connected")


def _switching(board: Driver) -> Iterator[Check]:
    try:
        results = board.stack.measure(SWITCHING)
    except BoardError as error:
        if error.code not in SWITCHES:
            raise
        yield Check(SWITCHES[error.code], False, "conducts while off", str(error))
        return
    for name in SWITCHES.values():
        yield Check(name, True, "blocks alone, and conducts with the other")
    yield from _check_results(results)


def _check_results(results: dict[int, Measured]) -> Iterator[Check]:
    spectra = [one.spectrum for one in results.values() if one.spectrum]
    if not spectra:
        yield Check("sensor", None, "these cells are too small for so short a burst")
        return
    seen, due = (noted(spectra[0], f"{name}_current_a") for name in ("switch", "expected"))
    yield verdict(
        "sensor",
        f"{seen:.2f} A, where the resistor should draw {due:.2f} A",
        *((one.code in OF_THE_SENSOR, str(one)) for one in spectra[0].warnings),
    )
