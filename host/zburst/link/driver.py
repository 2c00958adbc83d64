"""Everything that a board can be asked, over a transport that is already open."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Protocol, Self

from zburst.core._native import lib
from zburst.errors import ZburstError
from zburst.link.balance import NEEDS_CURRENT, BalanceResult, balance_request, balance_result
from zburst.link.burst import DEFAULT_BURST, burst_from
from zburst.link.calibrate import (
    measure_leads,
    measure_pack_zero,
    measure_standards,
)
from zburst.link.causes import BoardError
from zburst.link.frames import Struct
from zburst.link.info import BoardInfo, BoardStatus, info_from, status_from
from zburst.link.limits import Limits, with_chemistry
from zburst.link.results import provenance, qualified, run_calibration, spectrum_from, with_notes_of
from zburst.link.run import Outcome, Progress, complete, perform, raise_fault, request_when_idle
from zburst.link.serial_port import SerialPort
from zburst.link.session import Session
from zburst.link.settings import (
    Schedule,
    Settings,
    changed_settings,
    settings_from,
)
from zburst.link.stack import Stack, among, check_bleeding
from zburst.link.string_burst import as_string_burst, cells_from
from zburst.link.sweep import swing_of
from zburst.link.transport import Transport
from zburst.methods.calibration import Calibration, Leads, correct_record, correct_spectrum
from zburst.record import Record
from zburst.spectrum import Spectrum
from zburst.warning_codes import Coded

JUST_RESET_MS = 2000  # Connecting takes less than this from the reset.


class Excitation(Protocol):
    """The settings of one kind of measurement. Its methods are for ``Driver`` alone."""

    def request(self, info: BoardInfo, send_samples: bool) -> tuple[int, bytes]:
        """The type and body of the message that starts it."""

    def spectrum(self, outcome: Outcome, info: BoardInfo) -> Spectrum: ...

    def record(self, outcome: Outcome, info: BoardInfo) -> Record: ...


class Driver:
    """The requests of ``Board``, on which the self-test and the calibrations are built."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.on_status: Callable[[BoardStatus], object] | None = None
        self._session = Session(transport)
        self._cell_read: int | None = None
        self.info: BoardInfo = info_from(self._session.synchronise())
        # For the package's own use, on a board with a monitor chip.
        self.stack = Stack(self._session, self._synchronise, self._perform, self._last_outcome)

    def status(self, cell: int | None = None) -> BoardStatus:
        """The board's state, and a fresh reading of the cell.

        A busy board gives that of the cell that it is on, so see the status's own ``cell``. One
        with a monitor chip gives its lowest cell's, unless it is idle and told which.
        """
        message, selector = self._report(cell), self.info.parts.selector
        status, report = status_from(message), message.body.report
        if selector.reads_all and status.fault:
            error = self._explained(BoardError(report.fault, report), report)
            status = replace(status, fault_text=str(error))
        if selector.reads_all and cell is not None and status.state == "idle":
            volts = among(self.stack.read(afresh=False).voltages_v, selector.checked([cell]))
            return replace(status, voltage_v=volts[cell], cell=cell)
        self._cell_read = status.cell
        return status

    def reference_v(self) -> float | None:
        """The converters' reference, measured against the chip's band gap. None if it cannot be.

        An idle board measures it afresh, and a busy one gives its last reading.
        """
        reply = self._optional(lib.ZB_MSG_GET_REFERENCE)
        return None if reply is None else float(reply.body.reference.reference_uv) / 1e6 or None

    def last_cycles(self) -> int | None:
        """The processor's cycles in the last output, by its own counter. None if it has none."""
        reply = self._optional(lib.ZB_MSG_GET_CYCLES)
        return None if reply is None else int(reply.body.cycles.count) or None

    def _optional(self, kind: int) -> Struct | None:
        """The reply to a request that older firmware does not know."""
        try:
            return self._session.request(kind)
        except BoardError as error:
            if error.code != lib.ZB_ERROR_UNKNOWN_REQUEST:
                raise
            return None

    def measure(
        self,
        excitation: Excitation = DEFAULT_BURST,
        *,
        progress: Progress | None = None,
        cell: int | None = None,
    ) -> Spectrum:
        """One spectrum."""
        if self._synchronise().parts.selector.reads_all:
            [one] = self.stack.measure(excitation, [1 if cell is None else cell], progress).values()
            return one.sound()
        outcome = self._perform(*excitation.request(self.info, False), progress, cell)
        return self._spectrum(excitation, outcome)

    def measure_with_samples(
        self,
        excitation: Excitation = DEFAULT_BURST,
        *,
        progress: Progress | None = None,
        cell: int | None = None,
    ) -> tuple[Spectrum, Record]:
        """One spectrum and the decimated samples behind it. A warning names any that were lost."""
        if self._synchronise().parts.selector.reads_all:
            excitation = as_string_burst(excitation, self.info)
        outcome = self._perform(*excitation.request(self.info, True), progress, cell)
        spectrum = self._spectrum(excitation, outcome)
        record = correct_record(
            excitation.record(outcome, self.info), run_calibration(self.info, outcome.report)
        )
        record = with_notes_of(record, spectrum, outcome)
        if lost := int(record.metadata["lost_samples"]):
            gap = Coded("record-gaps", f"The link lost {lost} samples, so the record has gaps.")
            spectrum = replace(spectrum, warnings=(*spectrum.warnings, gap))
        return spectrum, record

    def last_spectrum(self, cell: int | None = None) -> Spectrum:
        """The result of the board's last output, which it keeps until the next or a reset.

        ``cell`` chooses among those of a burst through a whole string. By default it is the first.
        """
        cells = self.info.parts.selector.checked([] if cell is None else [cell])
        outcome = self._last_outcome()
        report = outcome.report
        if report.program == lib.ZB_MSG_START_STRING:
            return among(cells_from(outcome, self.info), cells)[cell or 1].sound()
        if cells and cell != (held := report.selection.cell or 1):
            raise ZburstError(f"The board holds only cell {held}'s spectrum. Measure cell {cell}.")
        if report.program == lib.ZB_MSG_START_BURST:
            return burst_from(outcome.parts[0].body.burst_summary).spectrum(outcome, self.info)
        spectrum = spectrum_from(outcome, provenance(outcome, self.info))
        return qualified(spectrum, outcome, self.info, swing_of(outcome, self.info))

    def _last_outcome(self) -> Outcome:
        self._synchronise()
        outcome = Outcome(self._report(self._cell_read))  # which spares the relays
        report = outcome.report
        if report.state != lib.ZB_STATE_IDLE:
            raise BoardError(lib.ZB_ERROR_BUSY)
        with self._explaining(outcome):
            complete(self._session, outcome)
        if len(outcome.parts) < 2:
            if isinstance(self.transport, SerialPort) and report.uptime_ms < JUST_RESET_MS:
                raise ZburstError(
                    "The board has just been reset, which loses its result. Opening the port does "
                    "that if the adapter's DTR or RTS is wired to NRST: take that wire off."
                )
            raise BoardError(lib.ZB_ERROR_NO_RESULT)
        return outcome

    def balance(
        self,
        *,
        current_a: float | None = None,
        voltage_v: float | None = None,
        charge_c: float | None = None,
        duration_s: float | None = None,
        cutoff_a: float | None = None,
        cell: int | None = None,
    ) -> BalanceResult:
        """Charge, or with a negative current discharge, until the first target is met.

        The current tapers to hold ``voltage_v``, by default 20 mV inside the board's limits. That
        target is met when the current is down to ``cutoff_a``, by default 5 % of ``current_a``.
        ``charge_c`` is a size. A board with a monitor chip only bleeds, and takes no current.
        """
        if self.info.parts.selector.reads_all:
            check_bleeding(self.info, current_a, charge_c, cutoff_a)
            status = self.status(cell := 1 if cell is None else cell)
            if status.cell != cell:
                raise BoardError(lib.ZB_ERROR_BUSY)
            self.info.parts.pack_sensor.check_resting(status.current_a)
            before_v = {cell: status.voltage_v}
            return self.stack.bleed(before_v, self.settings().limits, voltage_v, duration_s)[cell]
        if current_a is None:
            raise ZburstError(NEEDS_CURRENT)
        if current_a > 0:
            self.info.parts.stage.check_charging("Give a negative current.")
        targets = voltage_v, charge_c, duration_s, cutoff_a
        request = balance_request(self.settings().limits, current_a, *targets)
        self._synchronise()
        outcome = self._perform(lib.ZB_MSG_START_BALANCE, request, None, cell)
        return balance_result(outcome, self.info.source, self.status(cell).voltage_v)

    def calibrate(
        self,
        resistor_ohm: float,
        *,
        attach: Callable[[float], object] | None = None,
        progress: Progress | None = None,
    ) -> Calibration:
        """Measure a short and a resistor, and store what corrects them.

        ``attach(ohms)`` must return once that standard is in the cell's place: first 0, then the
        resistor. The ``sim`` board needs none, and gets its cell back afterwards.
        """
        self.info.parts.stage.check_standards()
        with self._standards(attach) as change_over:
            calibration = measure_standards(self, resistor_ohm, change_over, progress)
        return self.configure(calibration=calibration).calibration

    def calibrate_leads(
        self,
        cell: int,
        *,
        attach: Callable[[float], object] | None = None,
        progress: Progress | None = None,
    ) -> Leads:
        """Measure a short at the end of one cell's four wires, and store it as that cell's leads.

        ``attach(0.0)`` must return once the short is there. The ``sim`` board needs none.
        """
        self.info.parts.selector.check_leads()
        self.info.parts.selector.checked([cell])
        with self._standards(attach) as change_over:
            change_over(0.0)
            leads = measure_leads(self, cell, progress)
        settings = self.settings()
        if cell == 1:
            first = replace(settings.calibration, resistance_ohm=leads.resistance_ohm)
            self.configure(calibration=replace(first, inductance_h=leads.inductance_h))
        else:
            self.configure(leads=[*settings.leads, leads])
        return leads

    def calibrate_pack_zero(self) -> float:
        """Store what the pack's sensor reads now as its zero, and return those amperes.

        No current may flow in the pack: the board cannot tell a small steady one from the zero.
        """
        self._synchronise()
        zero_a = measure_pack_zero(self)
        if self.configure(pack_zero_a=zero_a).pack_zero_a is None:
            raise ZburstError("This board's firmware keeps no zero. Flash newer firmware.")
        return zero_a

    def settings(self) -> Settings:
        settings = settings_from(self._session.request(lib.ZB_MSG_GET_SETTINGS), self.info)
        return self.info.parts.selector.with_string(settings, self._session)

    def limits_for(self, chemistry: str) -> Limits:
        """The present limits, with the voltages and temperatures of "nmc", "lfp" or "lto"."""
        return with_chemistry(self.settings().limits, chemistry, self.info.widest_limits)

    def configure(
        self,
        *,
        limits: Limits | None = None,
        calibration: Calibration | None = None,
        schedule: Schedule | None = None,
        pack_sensor_a: float | None = None,
        leads: Iterable[Leads] | None = None,
        pack_zero_a: float | None = None,
        switch_ohm: float | None = None,
    ) -> Settings:
        """Store these in the board's flash, and return all that it now holds.

        ``leads`` take the place of all the cells' own. A ``pack_zero_a`` of 0 forgets the zero of
        the pack's sensor, and so does a new rating.
        """
        self._synchronise()
        of_string = self.info.parts.selector.string_members(schedule, leads)
        stored = self._session.request(lib.ZB_MSG_GET_SETTINGS)
        body = changed_settings(
            stored, self.info, limits, calibration, schedule, pack_sensor_a, pack_zero_a, switch_ohm
        )
        request_when_idle(self._session, lib.ZB_MSG_SET_SETTINGS, body)
        self.info.parts.selector.store(of_string, self._session)
        self._synchronise()
        return self.settings()

    def clear_fault(self) -> str | None:
        """Clear the latch, and return the name of the fault that it held."""
        self._synchronise()
        try:
            fault = self.status().fault
        except BoardError as error:  # The fault keeps the board from reading the cell.
            fault = error.cause
        raise_fault(self._session.request(lib.ZB_MSG_CLEAR_FAULT))
        return fault

    def stop(self) -> None:
        """End any output, a scheduled one too."""
        self._session.request(lib.ZB_MSG_STOP)

    def close(self) -> None:
        self.transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _standards(
        self, attach: Callable[[float], object] | None
    ) -> AbstractContextManager[Callable[[float], object]]:
        if attach is not None:
            return nullcontext(attach)
        if not hasattr(self.transport, "standards"):
            raise ZburstError("Give `attach`, a function that has each standard connected.")
        bench: AbstractContextManager[Callable[[float], object]] = self.transport.standards()
        return bench

    def _synchronise(self) -> BoardInfo:
        self.info = info_from(self._session.synchronise())
        return self.info

    def _report(self, cell: int | None = None) -> Struct:
        self._session.forget()
        return self._session.request(*self.info.parts.selector.on_cell(cell, lib.ZB_MSG_GET_REPORT))

    def _perform(
        self, kind: int, body: bytes, progress: Progress | None, cell: int | None
    ) -> Outcome:
        def on_report(message: Struct) -> None:
            status = status_from(message)
            if progress:
                progress(status.progress)
            if self.on_status:
                self.on_status(status)

        request = self.info.parts.selector.on_cell(cell, kind, body)
        with self._explaining(outcome := Outcome()):
            return perform(self._session, *request, on_report, outcome)

    @contextmanager
    def _explaining(self, outcome: Outcome) -> Iterator[None]:
        try:
            yield
        except BoardError as error:
            raise self._explained(error, outcome.last_report and outcome.report) from None

    def _explained(self, error: BoardError, report: Struct | None) -> BoardError:
        """With its place if it ended that run, and the remedy that suits this board."""
        if report is not None and report.error == error.code:
            error = self.info.parts.selector.located(error, report, self._session)
        error.args = (self.info.parts.stage.explained(error),)
        return error

    def _spectrum(self, excitation: Excitation, outcome: Outcome) -> Spectrum:
        try:
            spectrum = excitation.spectrum(outcome, self.info)
        except ZburstError as error:
            if causes := self.info.parts.pack_sensor.warnings(outcome.report):
                raise ZburstError(f"{error} {causes[0]}") from None
            raise
        spectrum = self.info.parts.stage.advised(spectrum)
        # The chip corrects its own points, but not the samples from which the host makes some.
        from_chip = len(outcome.parts) > 1
        return (
            spectrum
            if from_chip
            else correct_spectrum(spectrum, run_calibration(self.info, outcome.report))
        )
