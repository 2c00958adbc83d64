"""Measure a cell's impedance from a BMS controller, in MicroPython. Copy this one file to it.

    from machine import UART
    from zburst_uart import Board

    board = Board(UART(2, 256000, rxbuf=2048))
    for frequency_hz, real_ohm, imag_ohm, sigma_ohm in board.measure().points:
        print(frequency_hz, real_ohm, imag_ohm)

A controller with other work calls ``start`` instead, and then ``poll`` at least once a second until
it returns the spectrum. If the calls stop, the board turns its output off within two seconds.
On the stack board, ``measure_string`` returns every cell's spectrum from one burst.
On the pack board, ``measure`` and ``start`` take a ``cell``. A failure raises ``BoardError``.
Units are SI, and current is positive into the cell. docs/protocol.md describes the bytes.
"""

import struct
import time
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import UART

    Point = tuple[float, ...]

_VERSION = 1
_HEADER, _HEADER_BYTES, _FRAME_BYTES_MAX = "<HHIII", 16, 280
_GET_INFO, _GET_REPORT, _CONTINUE, _STOP, _FETCH, _CLEAR_FAULT = 1, 2, 3, 4, 5, 8
_ON_CELL, _START_BURST, _REFUSAL, _REPORT = 0x0A, 0x20, 0x80, 0x82
_START_STRING = 0x25
_IDLE = 0
_BLEED_AT = 204  # The place in INFO of a bleed resistor's value.
_VOLTAGES_AT, _MISFITS_AT, _STRING_SUMMARY_BYTES = 32, 104, 176
_RETRY_MS, _TRIES, _QUIET_MS = 250, 16, 500

# Codes of the client's own. The others are the board's, listed in docs/generated/messages.md.
NO_ANSWER, BOARD_RESET, WRONG_VERSION, RESULT_GONE = -1, -2, 16, 20
MISFIT_LIMIT = 0.005


class BoardError(Exception):
    """``code`` says why there is no spectrum."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(f"{message} (error {code})")
        self.code = code


class Spectrum:
    """``points`` holds (frequency_hz, real_ohm, imag_ohm, sigma_ohm), by rising frequency.

    ``voltage_v`` and ``current_a`` are the cell's just before the burst. ``distortion``, ``noise``
    and ``load`` are ratios to the excitation's own lines: the smaller, the better.
    """

    def __init__(self, report: bytes, summary: bytes, parts: list[bytes]) -> None:
        voltage_uv, current_ua = struct.unpack_from("<ii", report, 28)
        self.voltage_v, self.current_a = voltage_uv / 1e6, current_ua / 1e6
        self.amplitude_a = struct.unpack_from("<I", summary, 12)[0] / 1e6
        even, odd, noise, load = struct.unpack_from("<4i", summary, 24)
        self.distortion, self.noise, self.load = max(even, odd) / 1e6, noise / 1e6, load / 1e6
        self.points = _points(parts)


class CellSpectrum:
    """One cell's share of a string's burst. ``cell`` counts from 1, at the negative end.

    ``points``, ``voltage_v`` and ``current_a`` are as in a Spectrum. With a ``misfit`` over
    MISFIT_LIMIT the cell is ``doubtful``: its points may be further off than their sigmas say.
    """

    def __init__(self, index: int, report: bytes, summary: bytes, points: "list[Point]") -> None:
        self.cell, self.points = index + 1, points
        self.current_a = struct.unpack_from("<i", report, 32)[0] / 1e6
        self.voltage_v = struct.unpack_from("<i", summary, _VOLTAGES_AT + 4 * index)[0] / 1e6
        self.misfit = struct.unpack_from("<i", summary, _MISFITS_AT + 4 * index)[0] / 1e6
        self.doubtful = self.misfit > MISFIT_LIMIT


def _points(parts: list[bytes]) -> "list[Point]":
    return [
        struct.unpack_from("<4f", part, 8 + 16 * index)
        for part in parts
        for index in range(struct.unpack_from("<I", part, 4)[0])
    ]


def _frame(message: bytes) -> bytes:
    """COBS, for messages as short as requests are."""
    runs = (message + struct.pack("<I", crc32(message))).split(b"\0")
    return b"\0" + b"".join([bytes([len(run) + 1]) + run for run in runs]) + b"\0"


def _unframe(frame: bytes) -> bytes:
    """The message, or nothing if the frame is damaged."""
    data, at = b"", 0
    while at < len(frame):
        step = frame[at]
        data += frame[at + 1 : at + step]
        at += step
        if step < 255 and at < len(frame):
            data += b"\0"
    whole = at == len(frame) and len(data) >= _HEADER_BYTES + 4
    return data[:-4] if whole and struct.pack("<I", crc32(data[:-4])) == data[-4:] else b""


class Board:
    """A zburst board on a UART that is set to 8N1 at the firmware's baud rate."""

    def __init__(self, uart: "UART") -> None:
        self._uart = uart
        self._unread = b""
        self._request_id = 1 + crc32(str(time.ticks_us()).encode()) % 0x10000000
        self._boot = self._run = 0
        self._heard_ms = time.ticks_ms()

    def measure(
        self,
        *,
        amplitude_a: "float | None" = None,
        offset_a: float = 0.0,
        prime: int = 1667,
        chip_rate_hz: float = 1500,
        cell: "int | None" = None,
    ) -> Spectrum:
        """One burst of 6 * prime chips, which takes 6.7 s by default."""
        try:
            self.start(
                amplitude_a=amplitude_a,
                offset_a=offset_a,
                prime=prime,
                chip_rate_hz=chip_rate_hz,
                cell=cell,
            )
            while True:
                spectrum = self.poll()
                if spectrum is not None:
                    return spectrum
                time.sleep_ms(20)
        except KeyboardInterrupt:
            self.stop()
            raise

    def start(
        self,
        *,
        amplitude_a: "float | None" = None,
        offset_a: float = 0.0,
        prime: int = 1667,
        chip_rate_hz: float = 1500,
        cell: "int | None" = None,
    ) -> None:
        """Begin a burst. A negative offset as large as the amplitude makes it discharge only.

        The amplitude is by default 1 A, or on a board with a bleed resistor whatever that gives.
        On a board with a selector, ``cell`` is 1 to 16 from the string's negative end.
        """
        # MicroPython's struct would wrap these in silence.
        if not ((amplitude_a is None or 0 < amplitude_a < 2000) and abs(offset_a) < 2000):
            raise ValueError("the amplitude or the offset is out of range")
        if not (0 < prime < 65536 and 0 < chip_rate_hz < 1e6):
            raise ValueError("the prime or the chip rate is out of range")
        if cell is not None and not 1 <= cell <= 16:
            raise ValueError("the cell is not 1 to 16")
        self._boot, self._run, info = self._request(_GET_INFO)
        if amplitude_a is None:
            amplitude_a = 0 if any(info[_BLEED_AT : _BLEED_AT + 4]) else 1
        rate, amplitude = round(chip_rate_hz * 1e3), round(amplitude_a * 1e6)
        body = struct.pack("<7Ii", 0, prime, rate, amplitude, 1, 0, 0, round(offset_a * 1e6))
        kind = _START_BURST
        if cell is not None:
            kind, body = _ON_CELL, struct.pack("<II", cell, kind) + body
        self._run = self._request(kind, body)[1]

    def poll(self) -> "Spectrum | None":
        """Keep the burst going, and return its spectrum once there is one."""
        result = self._poll()
        return Spectrum(*result) if result else None

    def measure_string(self, *, duration_s: float = 6, listen: bool = False) -> list[CellSpectrum]:
        """Every cell of the stack board's string, from one burst."""
        try:
            self.start_string(duration_s=duration_s, listen=listen)
            while True:
                cells = self.poll_string()
                if cells is not None:
                    return cells
                time.sleep_ms(20)
        except KeyboardInterrupt:
            self.stop()
            raise

    def start_string(self, *, duration_s: float = 6, listen: bool = False) -> None:
        """Begin that burst. ``listen`` leaves the switch off, and measures by the pack's load."""
        if not 1 <= duration_s <= 120:
            raise ValueError("the duration is not 1 to 120 s")
        self._boot, self._run, _ = self._request(_GET_INFO)
        body = struct.pack("<II", round(duration_s * 1e3), bool(listen))
        self._run = self._request(_START_STRING, body)[1]

    def poll_string(self) -> "list[CellSpectrum] | None":
        """As ``poll``, after ``start_string``."""
        result = self._poll()
        if result is None:
            return None
        report, points = result[0], _points(result[2])
        summary = result[1] + bytes(_STRING_SUMMARY_BYTES)  # The board leaves off the last zeros.
        count, each = struct.unpack_from("<II", summary, 8)
        return [
            CellSpectrum(index, report, summary, points[index * each : (index + 1) * each])
            for index in range(count)
        ]

    def _poll(self) -> "tuple[bytes, bytes, list[bytes]] | None":
        """The last report, the summary and the parts that hold the points, once the run is over."""
        latest = None
        for kind, _, boot, run, body in self._receive():
            if kind == _REPORT:
                latest = boot, run, body
        if latest is None and time.ticks_diff(time.ticks_ms(), self._heard_ms) > _QUIET_MS:
            latest = self._request(_GET_REPORT)
        if latest is None:
            return None
        report = self._of_our_run(*latest)
        state, error, part_count = (struct.unpack_from("<I", report, at)[0] for at in (0, 20, 44))
        if state != _IDLE:
            self._uart.write(self._framed(_CONTINUE, b""))
            return None
        if error:
            raise BoardError(error, "the board ended the burst")
        parts = [
            self._of_our_run(*self._request(_FETCH, struct.pack("<I", part)))
            for part in range(part_count)
        ]
        return report, parts[0], parts[1:]

    def stop(self) -> None:
        """Turn the output off now."""
        self._request(_STOP)

    def clear_fault(self) -> None:
        """Let the board start again after it has tripped."""
        self._boot, self._run, _ = self._request(_GET_INFO)
        self._request(_CLEAR_FAULT)

    def _of_our_run(self, boot: int, run: int, body: bytes) -> bytes:
        if boot != self._boot:
            raise BoardError(BOARD_RESET, "the board was reset")
        if run != self._run:
            raise BoardError(RESULT_GONE, "another run has taken the place of ours")
        return body

    def _framed(self, kind: int, body: bytes) -> bytes:
        self._request_id += 1
        header = struct.pack(_HEADER, _VERSION, kind, self._request_id, self._boot, self._run)
        return _frame(header + body)

    def _request(self, kind: int, body: bytes = b"") -> tuple[int, int, bytes]:
        """The reply's boot, run and body. A repeat has the same id, so it is obeyed only once."""
        frame = self._framed(kind, body)
        for _ in range(_TRIES):
            self._uart.write(frame)
            sent_ms = time.ticks_ms()
            while time.ticks_diff(time.ticks_ms(), sent_ms) < _RETRY_MS:
                for reply, request_id, boot, run, answer in self._receive():
                    if request_id != self._request_id:
                        continue
                    if reply == _REFUSAL:
                        raise BoardError(struct.unpack_from("<I", answer)[0], "the board refused")
                    return boot, run, answer
                time.sleep_ms(2)
        raise BoardError(NO_ANSWER, "no answer: check the wiring and the baud rate")

    def _receive(self) -> list[tuple[int, int, int, int, bytes]]:
        """The type, request id, boot, run and body of each whole message from the board."""
        waiting = self._uart.any()
        arrived = (self._uart.read(waiting) or b"") if waiting else b""
        frames = (self._unread + arrived).split(b"\0")
        self._unread = frames.pop()[-_FRAME_BYTES_MAX:]
        messages = []
        for message in filter(None, map(_unframe, frames)):
            version, kind, request_id, boot, run = struct.unpack_from(_HEADER, message)
            if version != _VERSION:
                raise BoardError(WRONG_VERSION, "the firmware speaks another protocol version")
            if kind >= _REFUSAL:  # Not our own request, echoed by a two-wire bus.
                self._heard_ms = time.ticks_ms()
                messages.append((kind, request_id, boot, run, message[_HEADER_BYTES:]))
        return messages
