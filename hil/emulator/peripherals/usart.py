"""USART1, 8N1, with DMA both ways. Bytes take their time on the wire."""

import math
from typing import ClassVar

from hil.emulator.peripheral import Alarm, Peripheral, Register, Registers
from hil.emulator.peripherals.dma import TO_MEMORY, TO_PERIPHERAL, Request, Stream
from hil.emulator.serial_line import FRAME_BITS, received
from zburst.virtual.boards import Pin

RX = Request("USART1_RX", streams=(2, 5), channel=4, direction=TO_MEMORY, item_bytes=1)
TX = Request("USART1_TX", streams=(7,), channel=4, direction=TO_PERIPHERAL, item_bytes=1)
PINS = {"TX": (Pin("A", 9), Pin("B", 6)), "RX": (Pin("A", 10), Pin("B", 7))}  # the usual one first
PIN_FUNCTION = 7
PIECE = 64  # bytes that move at once


class Usart(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "DR": Register(0x04),
        "BRR": Register(0x08, DIV_Fraction=(0, 4), DIV_Mantissa=(4, 12)),
        "CR1": Register(0x0C, RE=2, TE=3, UE=13),
        "CR3": Register(0x14, DMAR=6, DMAT=7),
    }

    def reset(self) -> None:
        super().reset()
        self._sent, self._heard = Alarm(self.chip, self._send), Alarm(self.chip, self._receive)
        self._sending = self._hearing = 0

    def write(self, register: str, value: int) -> None:
        self.require(register != "DR", "no model for sending without DMA")
        super().write(register, value)
        self.start_sending()

    @property
    def baud(self) -> float:
        return self.chip.rcc.apb2_hz / max(16, self.values["BRR"])

    def _is_on(self, switch: str) -> bool:
        return bool(self.clocked and self.field("CR1", "UE") and self.field("CR1", switch))

    def _is_wired(self, signal: str) -> bool:
        pin = self.chip.front_end.pins.get(signal, PINS[signal][0])
        reaches = self.require(pin in PINS[signal], f"{signal} does not reach {pin}")
        return reaches and self.chip.gpio[pin.port].require_function(pin.number, PIN_FUNCTION)

    def _source(self) -> Stream | None:
        if not (self._is_on("TE") and self.field("CR3", "DMAT")):
            return None
        stream = self.chip.dma2.serving(TX, self.address("DR"))
        waiting = [
            other
            for dma in (self.chip.dma1, self.chip.dma2)
            for other in dma.running.values()
            if (other.peripheral, other.direction) == (self.address("DR"), TO_PERIPHERAL)
        ]
        self.require(stream or not waiting, "the stream meant to feed it never gets its request")
        return stream

    def start_sending(self) -> None:
        """Called whenever there may be something new to send."""
        if self._sent.due_s == math.inf and (stream := self._source()):
            self._sending = min(stream.remaining, PIECE)
            self._sent.set(self.chip.now + self._sending * FRAME_BITS / self.baud)

    def _send(self) -> None:
        self._sent.cancel()
        if stream := self._source():
            data, line = stream.fetch(self._sending), self.chip.line
            if self._is_wired("TX"):
                line.to_host += received(data, self.baud, line.host_baud or self.baud)
        self.start_sending()

    def start_receiving(self) -> None:
        """Called whenever the host has put bytes on the line."""
        line = self.chip.line
        if self._heard.due_s == math.inf and line.to_chip:
            self._hearing = min(len(line.to_chip), PIECE)
            seconds = self._hearing * FRAME_BITS / (line.host_baud or self.baud)
            self._heard.set(self.chip.now + seconds)

    def _receive(self) -> None:
        self._heard.cancel()
        line = self.chip.line
        sent = bytes(line.to_chip[: self._hearing])
        del line.to_chip[: self._hearing]
        if self._is_on("RE") and self._is_wired("RX"):
            data = received(sent, line.host_baud or self.baud, self.baud)
            stream = self.chip.dma2.serving(RX, self.address("DR"))
            taken = self.field("CR3", "DMAR") and stream and not stream.store(data)
            self.require(taken, "overrun: no DMA stream answers it")
        self.start_receiving()
