"""The order of the checks. No current flows until those that need none have passed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.burst import Burst
from zburst.link.calibrate import PEAK_POWER_W
from zburst.link.causes import BoardError
from zburst.link.driver import Driver
from zburst.link.info import BoardStatus
from zburst.link.scope import Capture
from zburst.link.serial_port import SerialPort
from zburst.selftest.bursts import BY_BURSTS, check_resistor, check_timing
from zburst.selftest.channels import check_channels
from zburst.selftest.check import Check, verdict
from zburst.selftest.step import check_step

Scope = Callable[[float, bool], Capture]

# The board counts in steps of 10 ms, and a USB adapter may hold a reply for 16.
CLOCK_WATCH_S, CLOCK_TOLERANCE = 3.0, 0.015
# The factory's calibration of the band gap is good to about half of this.
REFERENCE_TOLERANCE = 0.01
SUPPLY_V = (2.8, 3.6)
ROOM_C = (5.0, 45.0)
STEP_A = 1.0
SHORT_BURST = Burst(prime=101)


def check_clock(board: Driver, status: BoardStatus) -> Check:
    if status.fault == "clock":
        return Check("clock", False, "the crystal does not run", "Check it and its capacitors.")
    if board.info.source == "emulated" and isinstance(board.transport, SerialPort):
        return Check("clock", None, "the emulator keeps a time of its own")
    first_s, began_s = board.status().uptime_s, board.transport.now()
    board.transport.sleep(CLOCK_WATCH_S)
    error = (board.status().uptime_s - first_s) / (board.transport.now() - began_s) - 1
    return verdict(
        "clock",
        f"{error:+z.1%} against this computer's",
        (abs(error) > CLOCK_TOLERANCE, "The crystal is not the one in the board's pins.h."),
    )


def _check_reference(board: Driver) -> Check:
    volts, nominal_v = board.reference_v(), lib.ZB_REFERENCE_UV / 1e6
    if volts is None:
        return Check("reference", None, "this board cannot measure it")
    if board.info.parts.stage.follows_reference:
        low, high = SUPPLY_V
        advice = f"It must be {low:g} to {high:g} V. Check the development board's supply."
        return verdict("reference", f"VREF+ is {volts:.3f} V", (not low <= volts <= high, advice))
    return verdict(
        "reference",
        f"VREF+ is {volts:.3f} V",
        (
            abs(volts / nominal_v - 1) > REFERENCE_TOLERANCE,
            f"It must be {nominal_v:g} V, or every reading and limit is "
            f"{nominal_v / volts - 1:+.0%} off. Check the reference and what feeds VREF+.",
        ),
    )


def check_thermistor(celsius: float | None, name: str = "thermistor") -> Check:
    if celsius is None:
        return Check(name, False, "no reading", "It is open or shorted. Check its leads.")
    return verdict(
        name,
        f"{celsius:z.1f} °C",
        (
            not ROOM_C[0] <= celsius <= ROOM_C[1],
            "That is not a room's temperature. It must be 10 kΩ, under a resistor of 10 kΩ.",
        ),
    )


def _check_cell(board: Driver, volts: float, has_resistor: bool) -> Check:
    limits = board.settings().limits
    bare = abs(volts) < lib.ZB_DUMMY_IDLE_UV / 1e6 and has_resistor and not board.info.sink_only
    lowest_v = max(board.info.voltage_range_v[0] / 3, lib.ZB_REVERSED_UV / 1e6)
    return verdict(
        "cell",
        f"{volts:z.3f} V",
        (volts < lowest_v, "The cell or the voltage leads are reversed."),
        (
            not bare and volts < lib.ZB_NO_CELL_UV / 1e6,
            "No cell is seen. Check the voltage leads, or give --resistor if one is there.",
        ),
        (
            not bare and not limits.min_voltage_v <= volts <= limits.max_voltage_v,
            f"That is outside {limits.min_voltage_v:g} to {limits.max_voltage_v:g} V. If a meter "
            "disagrees, check the voltage leads and their channel's resistors, and otherwise "
            "`zburst settings`.",
        ),
    )


def _at_rest(board: Driver, arithmetic: Callable[[], Check], has_resistor: bool) -> Iterator[Check]:
    status = board.status()
    yield check_clock(board, status)
    yield verdict("latch", status.fault or "no fault", (status.fault, status.fault_text or ""))
    yield arithmetic()
    yield _check_reference(board)
    yield check_thermistor(status.temperature_c)
    yield _check_cell(board, status.voltage_v, has_resistor)


def _steps(board: Driver, scope: Scope, step_a: float, bare: bool) -> Iterator[Check]:
    quiet = scope(0.0, bare)
    if quiet.error is not None:
        advice = "An input sits at a rail. Check the amplifiers' supplies, and for an open input."
        if quiet.error.code == lib.ZB_ERROR_SWITCH_SHORTED:
            advice = str(quiet.error)
        elif leads := board.info.parts.stage.look_alikes(quiet.error):
            advice = f"{leads} {advice}"
        yield Check("channels", False, f"stopped by {quiet.error.cause}", advice)
        return
    signs = [1] if bare else [-1] if board.info.sink_only else [-1, 1]
    shots = {}
    for sign in signs:
        shots[sign * step_a] = shot = scope(sign * step_a, bare)
        # The guard has rightly stopped a step that went wrong. The other direction tells why.
        if shot.report.fault == lib.ZB_ERROR_NOT_FOLLOWING and sign != signs[-1]:
            board.clear_fault()
    own_a = next((shot.current_a[0] for shot in shots.values() if shot.current_a.size), None)
    yield from check_channels(board.info, quiet, own_a)
    for asked_a, shot in shots.items():
        yield from check_step(board.info, shot, asked_a)


def _bursts(board: Driver, burst: Burst, resistor_ohm: float | None) -> Iterator[Check]:
    for part in board.info.parts:
        if check := BY_BURSTS.get(type(part)):
            yield from check(board, burst)
    if resistor_ohm is None:
        yield Check("known resistor", None, "give its value with --resistor")
    else:
        yield from check_resistor(board, replace(burst, prime=401), resistor_ohm)
    yield check_timing(board, burst)


def run_checks(
    board: Driver, arithmetic: Callable[[], Check], scope: Scope, resistor_ohm: float | None
) -> Iterator[Check]:
    peak_a = min(STEP_A, board.settings().limits.max_output_a)
    if resistor_ohm is not None:
        peak_a = min(peak_a, (PEAK_POWER_W / resistor_ohm) ** 0.5)
    volts = board.status().voltage_v
    peak_a = board.info.parts.stage.peak_a(peak_a, volts)
    bare = resistor_ohm is not None and volts < lib.ZB_DUMMY_IDLE_UV / 1e6
    offset_a = peak_a / 2 if bare else -peak_a / 2 if board.info.sink_only else 0.0
    burst = replace(SHORT_BURST, amplitude_a=peak_a / 2, offset_a=offset_a, dummy_load=bare)
    stages = {
        "readings": _at_rest(board, arithmetic, resistor_ohm is not None),
        "channels and steps": _steps(board, scope, peak_a, bare),
        "bursts": _bursts(board, burst, resistor_ohm),
    }
    yield from in_stages(stages)


def in_stages(stages: Mapping[str, Iterator[Check]]) -> Iterator[Check]:
    """Each only if all before it have passed."""
    failed = False
    for name, stage in stages.items():
        if failed:
            yield Check(name, None, "not tried until the failures above are mended")
            continue
        try:
            for check in stage:
                failed |= check.passed is False
                yield check
        except BoardError as error:
            if error.code == lib.ZB_ERROR_UNKNOWN_REQUEST:
                raise ZburstError("This firmware has no self-test. Flash a newer one.") from None
            failed = True
            yield Check(name, False, f"stopped by {error.cause}", str(error))
