"""Every cell of a string, in turn or at once: measuring them, and balancing them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zburst.analysis.scan_notes import SCAN_CELLS
from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.balance import (
    NEEDS_CURRENT,
    ONE_OUTPUT,
    VOLTAGE_MARGIN_V,
    BalanceResult,
    bleeding_request,
)
from zburst.link.burst import DEFAULT_BURST, Burst
from zburst.link.causes import BoardError
from zburst.link.run import ASK_AFTER_S, BUSY_WAIT_S, Progress
from zburst.link.stack import among, check_bleeding
from zburst.link.string_burst import as_string_burst
from zburst.spectrum import GAIN_SIGMA_NOTE, Spectrum

if TYPE_CHECKING:
    from zburst.client.board import Board
    from zburst.link.driver import Excitation
    from zburst.link.info import BoardStatus

NO_CELL_V: float = lib.ZB_NO_CELL_UV / 1e6
REVERSED_V: float = lib.ZB_REVERSED_UV / 1e6
# What is wrong with one cell alone. The string has one thermistor and one current, so a limit on
# either would turn every cell away.
OF_ONE_CELL = (
    lib.ZB_ERROR_NO_CELL,
    lib.ZB_ERROR_REVERSED_CELL,
    lib.ZB_ERROR_OVERVOLTAGE,
    lib.ZB_ERROR_UNDERVOLTAGE,
    lib.ZB_ERROR_CLIPPED,
    lib.ZB_ERROR_NO_SIGNAL,
)
# A dead tap empties the hold capacitor. This is three time constants of its dielectric, which would
# otherwise creep during the next cell's burst.
SOAK_S = 3.0
# The prime and chip rate of a short scan's bursts: 1 to 24 Hz, and on to 900 Hz. One burst as long
# as both would share its current among thirty times the lines, and know 1 Hz only to 3 %.
SHORT_BURSTS = ((7, 42.0), (61, 1500.0))
LEVEL_V = 0.005  # Two readings of one voltage can differ by this, through the ADC's uneven steps.


@dataclass(frozen=True)
class CellResult:
    """What became of one cell of a string. If it was skipped, ``problem`` says why.

    ``voltage_v`` was read with the board's current off: before a spectrum, or after balancing.
    A cell that needed no balancing has neither a ``balance`` nor a problem.
    """

    cell: int
    voltage_v: float
    spectrum: Spectrum | None = None
    balance: BalanceResult | None = None
    problem: str | None = None


def scan(
    board: "Board",
    excitation: "Excitation" = DEFAULT_BURST,
    *,
    cells: Iterable[int] | None = None,
    short: bool = False,
    progress: Progress | None = None,
) -> Iterator[CellResult]:
    """Measure each of ``cells``, and yield its result as it comes.

    By default they are all from the first to the highest that has a voltage. One that is out of
    limits or disconnected is skipped. A fault that shuts the board down is raised.

    A ``short`` scan begins at 1 Hz and is noisier. It needs a burst, and chooses its length itself.
    Its bursts are too brief to take mains hum out, which then spoils the bands near it.

    A board with a monitor chip measures all cells in one ``StringBurst``. Any cell that is out of
    limits then refuses the burst, and is raised.
    """
    if board.info.parts.selector.reads_all:
        if short:
            raise ZburstError(
                "This board measures all cells at once. For --short, give --duration 2."
            )
        as_string_burst(excitation, board.info).request(board.info, False)
        return _at_once(
            board, excitation, () if cells is None else find_cells(board, cells), progress
        )
    parts = _short_bursts(excitation) if short else [excitation]
    parts[0].request(board.info, False)  # Bad settings are no cell's fault.
    chosen = find_cells(board, cells)
    drained = cells is None and len(chosen) < board.info.cell_count

    def measure(cell: int) -> CellResult:
        nonlocal drained

        def share(fraction: float) -> None:
            if progress:
                progress((chosen.index(cell) + fraction) / len(chosen))

        if drained and not _is_dead(read_cell(board, cell).voltage_v):
            board.transport.sleep(SOAK_S)
        drained = True  # Unless it turns out to be sound.
        spectrum = board.measure(parts[0], cell=cell, progress=share)
        for part in parts[1:]:
            spectrum = _joined(spectrum, board.measure(part, cell=cell))
        drained = False
        spectrum = _of_scan(spectrum, chosen)
        return CellResult(cell, float(spectrum.metadata["cell_voltage_v"]), spectrum)

    return _each(board, chosen, measure)


def _at_once(
    board: "Board", excitation: "Excitation", cells: tuple[int, ...], progress: Progress | None
) -> Iterator[CellResult]:
    results = board.stack.measure(excitation, cells, progress)
    for cell, one in results.items():
        spectrum = one.spectrum and _of_scan(one.spectrum, results)
        yield CellResult(cell, one.voltage_v, spectrum, problem=one.problem)


def _of_scan(spectrum: Spectrum, cells: Iterable[int]) -> Spectrum:
    """So that whoever reads the files can tell that one is missing."""
    return replace(spectrum, metadata={**spectrum.metadata, SCAN_CELLS: " ".join(map(str, cells))})


def _short_bursts(burst: "Excitation") -> "list[Excitation]":
    usual = Burst.sequence, Burst.prime, Burst.chip_rate_hz, Burst.periods
    if not isinstance(burst, Burst) or usual != (
        burst.sequence,
        burst.prime,
        burst.chip_rate_hz,
        burst.periods,
    ):
        raise ZburstError("A short scan chooses the method and its length. Leave them as they are.")
    return [replace(burst, prime=prime, chip_rate_hz=rate) for prime, rate in SHORT_BURSTS]


def _joined(low: Spectrum, high: Spectrum) -> Spectrum:
    """The notes are the first's, but for those that would misdescribe the whole."""
    assert low.sigma_ohm is not None and high.sigma_ohm is not None
    above = high.frequency_hz > low.frequency_hz[-1]
    notes = {
        name: text for name, text in low.metadata.items() if name not in ("prime", "chip_rate_hz")
    }
    shared = max(low.metadata[GAIN_SIGMA_NOTE], high.metadata[GAIN_SIGMA_NOTE], key=float)
    return Spectrum(
        np.concatenate([low.frequency_hz, high.frequency_hz[above]]),
        np.concatenate([low.impedance_ohm, high.impedance_ohm[above]]),
        np.concatenate([low.sigma_ohm, high.sigma_ohm[above]]),
        notes | {"scan": "short", GAIN_SIGMA_NOTE: shared},
        warnings=tuple(dict.fromkeys([*low.warnings, *high.warnings])),
    )


def balance_cells(
    board: "Board", cells: Iterable[int] | None, **targets: Any
) -> Iterator[CellResult]:
    """Give each cell the same ``Board.balance``."""
    if board.info.parts.selector.reads_all:
        check_bleeding(board.info, *map(targets.get, ("current_a", "charge_c", "cutoff_a")))
        volts, voltage_v = _resting_voltages(board, cells), targets.get("voltage_v")
        return _bleed(board, volts, voltage_v, targets.get("duration_s"), 0.0)
    return _each(board, find_cells(board, cells), lambda cell: _balance(board, cell, targets))


def balance_to_lowest(
    board: "Board",
    *,
    current_a: float | None = None,
    cells: Iterable[int] | None = None,
    charge_c: float | None = None,
    duration_s: float | None = None,
    cutoff_a: float | None = None,
) -> Iterator[CellResult]:
    """Discharge each cell to the voltage of the lowest, while the pack rests.

    ``current_a`` is negative. No cell gives more than ``charge_c`` or takes longer than
    ``duration_s``, which are by default just within the board's limits on one output. A cell that
    stopped for those has another ``balance.target`` than "voltage".

    A board with a monitor chip bleeds all cells at once, and takes no current, charge or cutoff.
    """
    if at_once := board.info.parts.selector.reads_all:
        check_bleeding(board.info, current_a, charge_c, cutoff_a)
    elif current_a is None:
        raise ZburstError(NEEDS_CURRENT)
    elif not current_a < 0:
        raise ZburstError("Balancing down to the lowest cell discharges. Give a negative current.")
    volts, limits = _resting_voltages(board, cells), board.settings().limits
    chosen = tuple(volts)
    present = [cell for cell in chosen if volts[cell] >= NO_CELL_V]
    if not present:
        raise ZburstError("None of these cells has a voltage. Check the taps and their fuses.")
    lowest = min(present, key=volts.__getitem__)
    if volts[lowest] < limits.min_voltage_v + VOLTAGE_MARGIN_V:
        raise ZburstError(
            f"Cell {lowest} is at {volts[lowest]:.3f} V, which is too low to take the others down "
            "to. Charge it, or leave it out with --cells."
        )
    if at_once:
        return _bleed(board, volts, volts[lowest], duration_s, LEVEL_V)
    targets = {
        "current_a": current_a,
        "voltage_v": volts[lowest],
        "charge_c": ONE_OUTPUT * limits.max_charge_c if charge_c is None else charge_c,
        "duration_s": ONE_OUTPUT * limits.max_duration_s if duration_s is None else duration_s,
        "cutoff_a": cutoff_a,
    }

    def level(cell: int) -> CellResult:
        voltage_v = _resting_voltage(board, cell)
        if NO_CELL_V <= voltage_v <= volts[lowest] + LEVEL_V:
            return CellResult(cell, voltage_v)
        return _balance(board, cell, targets)

    return _each(board, chosen, level)


def _bleed(
    board: "Board",
    volts: dict[int, float],
    voltage_v: float | None,
    duration_s: float | None,
    level_v: float,
) -> Iterator[CellResult]:
    """All at once, but for those that are no more than ``level_v`` above the voltage."""
    limits = board.settings().limits
    bleeding_request(limits, volts, voltage_v, duration_s)  # Refused even if no cell needs it.
    if dead := [cell for cell, each in volts.items() if each < NO_CELL_V]:
        raise ZburstError(f"Cell {dead[0]} has no voltage. `zburst selftest` names any open tap.")
    high = {cell: each for cell, each in volts.items() if each > (voltage_v or 0) + level_v}
    bled = board.stack.bleed(high, limits, voltage_v, duration_s) if high else {}
    for cell, each in volts.items():
        result = bled.get(cell)
        yield CellResult(cell, result.voltage_after_v if result else each, balance=result)


def find_cells(board: "Board", cells: Iterable[int] | None) -> tuple[int, ...]:
    """Those that were asked for, or else the whole string."""
    if cells is not None:
        if chosen := board.info.parts.selector.checked(cells):
            return chosen
        raise ZburstError("No cell was chosen. Give at least one.")
    if board.info.parts.selector.reads_all:
        return tuple(among(board.stack.read().voltages_v, ()))
    board.info.parts.selector.checked([1])
    for top in range(board.info.cell_count, 0, -1):
        if not _is_dead(read_cell(board, top).voltage_v):
            return tuple(range(1, top + 1))
    raise ZburstError("No cell is connected. Check the plugs of the taps, and their fuses.")


def read_cell(board: "Board", cell: int) -> "BoardStatus":
    """A status that is certain to be of that cell. It waits for a scheduled burst to end."""
    deadline = board.transport.now() + BUSY_WAIT_S
    while (status := board.status(cell)).cell != cell:
        if status.fault:
            raise ZburstError(status.fault_text)
        if board.transport.now() > deadline:
            raise BoardError(lib.ZB_ERROR_BUSY)
        board.transport.sleep(ASK_AFTER_S)
    return status


def open_taps(results: Iterable[CellResult]) -> list[int]:
    """Tap n lies between cells n and n + 1, so when it is open both are dead, and no third."""
    dead = {result.cell: _is_dead(result.voltage_v) for result in results}
    taps = [n for n in dead if dead[n] and dead.get(n + 1)]
    taps = [n for n in taps if not (dead.get(n - 1) or dead.get(n + 2))]
    return [0, *taps] if dead.get(1) and dead.get(2) is False else taps


def _is_dead(voltage_v: float) -> bool:
    """An open sense wire may float to anywhere between these."""
    return REVERSED_V <= voltage_v < NO_CELL_V


def _each(
    board: "Board", cells: tuple[int, ...], treat: Callable[[int], CellResult]
) -> Iterator[CellResult]:
    for cell in cells:
        try:
            result = treat(cell)
        except BoardError as error:
            if error.code not in OF_ONE_CELL or (status := read_cell(board, cell)).fault:
                raise
            result = CellResult(cell, status.voltage_v, problem=str(error))
        yield result
    for cell in (2, 1) if cells[-1] == 1 else (1,):  # A weld shows only when its cell is left.
        read_cell(board, cell)


def _balance(board: "Board", cell: int, targets: dict[str, Any]) -> CellResult:
    result = board.balance(cell=cell, **targets)
    return CellResult(cell, result.voltage_after_v, balance=result)


def _resting_voltages(board: "Board", cells: Iterable[int] | None) -> dict[int, float]:
    return {cell: _resting_voltage(board, cell) for cell in find_cells(board, cells)}


def _resting_voltage(board: "Board", cell: int) -> float:
    status = read_cell(board, cell)
    board.info.parts.pack_sensor.check_resting(status.current_a)
    return status.voltage_v
