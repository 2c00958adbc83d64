"""bxCAN as a sender: its modes, three mailboxes, and the error counting of ISO 11898-1."""

import math
from typing import ClassVar

from hil.emulator.can_bus import Frame
from hil.emulator.peripheral import Alarm, Peripheral, Register, Registers
from zburst.virtual.boards import Pin

PIN_FUNCTION = 9
PINS = {
    "CAN_RX": (Pin("A", 11), Pin("B", 8), Pin("D", 0)),
    "CAN_TX": (Pin("A", 12), Pin("B", 9), Pin("D", 1)),
}
MAILBOXES = range(3)
WAKE_S = 20e-6  # Not at once, so that firmware has to look for the acknowledgement.
IDLE_BITS = 11
RECOVERY_BITS = 128 * IDLE_BITS
ERROR_BITS = 1 + 6 + 8 + 3  # the bit that failed, the error flag, its delimiter and the gap
ERROR_STEP, PASSIVE_FROM, OFF_FROM = 8, 128, 256  # of the transmit error counter


def frame_bits(extended: bool, data_bytes: int) -> int:
    """With the gap after it, and as many stuff bits as any frame of that length can have."""
    stuffed = (54 if extended else 34) + 8 * data_bytes
    return stuffed + (stuffed - 1) // 4 + 13


class Can(Peripheral):
    """One alarm serves, for it does one thing at a time: change mode, recover or send."""

    REGISTERS: ClassVar[Registers] = {
        "MCR": Register(0x00, 0x0001_0002, INRQ=0, SLEEP=1, TXFP=2, ABOM=6),
        "MSR": Register(0x04, 0x0000_0C02, INAK=0, SLAK=1),
        "TSR": Register(0x08, 0x1C00_0000, ABRQ0=7, ABRQ1=15, ABRQ2=23, CODE=(24, 2), TME=(26, 3)),
        "BTR": Register(0x1C, 0x0123_0000, BRP=(0, 10), TS1=(16, 4), TS2=(20, 3), SJW=(24, 2)),
    } | {
        name: register
        for n in MAILBOXES
        for name, register in {
            f"TI{n}R": Register(0x180 + 16 * n, TXRQ=0, IDE=2, EXID=(3, 18), STID=(21, 11)),
            f"TDT{n}R": Register(0x184 + 16 * n, DLC=(0, 4)),
            f"TDL{n}R": Register(0x188 + 16 * n),
            f"TDH{n}R": Register(0x18C + 16 * n),
        }.items()
    }

    def reset(self) -> None:
        super().reset()
        self.mode = "sleep"
        self.transmit_errors = 0
        self.times_off = 0
        self._pending: list[int] = []  # mailboxes, in the order of their requests
        self._sending: int | None = None
        self._abort_after = False
        self._alarm = Alarm(self.chip, self._complete)

    @property
    def bitrate(self) -> float:
        quanta = 3 + self.field("BTR", "TS1") + self.field("BTR", "TS2")
        return self.chip.rcc.apb1_hz / (1 + self.field("BTR", "BRP")) / quanta

    @property
    def _wanted_mode(self) -> str:
        if self.field("MCR", "SLEEP"):
            return "sleep"
        return "initialisation" if self.field("MCR", "INRQ") else "normal"

    def read(self, register: str) -> int:
        if register == "MSR":
            self.set_field("MSR", "INAK", self.mode == "initialisation")
            self.set_field("MSR", "SLAK", self.mode == "sleep")
        elif register == "TSR":
            empty = [n for n in MAILBOXES if n not in self._pending]
            self.set_field("TSR", "TME", sum(1 << n for n in empty))
            self.set_field("TSR", "CODE", (empty or self._by_priority()[::-1])[0])
        return super().read(register)

    def write(self, register: str, value: int) -> None:
        if register == "MCR":
            self.values[register] = value
            asleep = self.field("MCR", "INRQ") and self.field("MCR", "SLEEP")
            self.require(not asleep, "initialisation requested without clearing SLEEP")
        elif register == "BTR":
            if self.require(self.mode == "initialisation", "BTR written outside initialisation"):
                self.values[register] = value
        elif register == "TSR":
            self._abort([n for n in MAILBOXES if value >> 8 * n + 7 & 1])
        elif self.require(register != "MSR", "no model for writing MSR"):
            self._fill(int(register[-2]), register, value)
        self._proceed()

    def bus_changed(self) -> None:
        if self.chip.can_bus.condition == "dominant" and self._sending is None:
            self._alarm.cancel()  # The count of recessive bits begins again.
        self._proceed()

    def _fill(self, mailbox: int, register: str, value: int) -> None:
        if self.require(mailbox not in self._pending, "a mailbox written while it is not empty"):
            self.values[register] = value
            if self.field(f"TI{mailbox}R", "TXRQ"):
                self._pending.append(mailbox)

    def _abort(self, mailboxes: list[int]) -> None:
        for mailbox in mailboxes:
            if mailbox == self._sending:
                self._abort_after = True
            elif mailbox in self._pending:
                self._release(mailbox)

    def _release(self, mailbox: int) -> None:
        self._pending.remove(mailbox)
        self.set_field(f"TI{mailbox}R", "TXRQ", 0)

    def _by_priority(self) -> list[int]:
        if self.field("MCR", "TXFP"):
            return self._pending
        return sorted(self._pending, key=lambda n: (self.values[f"TI{n}R"], n))

    def _frame(self, mailbox: int) -> Frame:
        extended = bool(self.field(f"TI{mailbox}R", "IDE"))
        data = self.values[f"TDH{mailbox}R"] << 32 | self.values[f"TDL{mailbox}R"]
        return Frame(
            self.chip.now,
            self.values[f"TI{mailbox}R"] >> (3 if extended else 21),
            extended,
            data.to_bytes(8, "little")[: self.field(f"TDT{mailbox}R", "DLC")],
        )

    def _reaches(self, signal: str) -> bool:
        pin = self.chip.front_end.pins.get(signal)
        if pin not in PINS[signal]:
            return self.require(False, f"{signal} is not on one of its pins")
        return self.chip.gpio[pin.port].require_function(pin.number, PIN_FUNCTION)

    def _proceed(self) -> None:
        """Begin the next thing, if there is one. Each needs a recessive level on the RX pin."""
        changing, condition = self.mode != self._wanted_mode, self.chip.can_bus.condition
        if self._alarm.due_s < math.inf or not (changing or self.mode == "normal"):
            return
        if condition == "dominant" or not self._reaches("CAN_RX"):
            return
        if changing and self._wanted_mode != "normal":
            self._alarm.set(self.chip.now + WAKE_S)
        elif changing:
            self._check_timing()
            self._wait_bits(IDLE_BITS)
        elif self.transmit_errors >= OFF_FROM:
            if self.field("MCR", "ABOM"):
                self._wait_bits(RECOVERY_BITS)
        # A passive node that is alone repeats its frame for ever, and nothing changes by that.
        elif self._pending and not (condition == "open" and self.transmit_errors >= PASSIVE_FROM):
            self._sending = self._by_priority()[0]
            frame = self._frame(self._sending)
            bits = frame_bits(frame.extended, len(frame.data))
            self._wait_bits(ERROR_BITS if condition == "shorted" else bits)

    def _wait_bits(self, count: int) -> None:
        self._alarm.set(self.chip.now + count / self.bitrate)

    def _check_timing(self) -> None:
        before, after, jump = (1 + self.field("BTR", name) for name in ("TS1", "TS2", "SJW"))
        quanta, rcc = 1 + before + after, self.chip.rcc
        self.require(self.bitrate <= 1e6 and quanta >= 8, "over 1 Mbit/s, or under 8 quanta a bit")
        self.require(0.75 <= 1 - after / quanta <= 0.9, "the sample point is not at 75 to 90 %")
        self.require(jump <= after, "the jump width is more than the second segment")
        self.require(rcc.field("PLLCFGR", "PLLSRC"), "on the bus without a crystal")

    def _complete(self) -> None:
        self._alarm.cancel()
        if self._sending is not None:
            self._end_attempt(self._sending)
        elif self.mode != self._wanted_mode:
            self.mode = self._wanted_mode
        elif self.transmit_errors >= OFF_FROM:
            self.transmit_errors = 0
        self._proceed()

    def _end_attempt(self, mailbox: int) -> None:
        bus = self.chip.can_bus
        sent = self._reaches("CAN_TX") and bus.condition == "sound"
        sent = sent and bus.understands(self.bitrate)
        if sent:
            bus.frames.append(self._frame(mailbox))
            self.transmit_errors = max(0, self.transmit_errors - 1)
        elif bus.condition != "open" or self.transmit_errors < PASSIVE_FROM:
            self.transmit_errors += ERROR_STEP
            self.times_off += self.transmit_errors >= OFF_FROM
        if sent or self._abort_after:
            self._release(mailbox)
        self._sending, self._abort_after = None, False
