"""ADC1 and ADC2 in dual simultaneous mode, one channel each, with their analog watchdogs."""

import math
from typing import ClassVar

from zburst.core._native import lib

from hil.emulator.peripheral import Peripheral, Register, Registers
from hil.emulator.peripherals.dma import TO_MEMORY, Request
from zburst.virtual.channels import Codes

REQUEST = Request("ADC1", streams=(0, 4), channel=0, direction=TO_MEMORY, item_bytes=4)
TIM8_CC1 = 13
RISING, FALLING = 1, 2
DUAL_SIMULTANEOUS, DMA_PAIRS = 6, 2
SAMPLE_CYCLES = (3, 15, 28, 56, 84, 112, 144, 480)
CONVERSION_CYCLES = 12
WAKE_S, VREFINT_WAKE_S = 3e-6, 10e-6
FASTEST_HZ = 36e6
IRQ = 18


class Adc(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "SR": Register(0x00),
        "CR1": Register(0x04, AWDEN=23, OVRIE=26),
        "CR2": Register(0x08, ADON=0, EXTSEL=(24, 4), EXTEN=(28, 2)),
        "SMPR1": Register(0x0C),
        "SMPR2": Register(0x10),
        "HTR": Register(0x24, 0xFFF, HT=(0, 12)),
        "LTR": Register(0x28, LT=(0, 12)),
        "SQR3": Register(0x34, SQ1=(0, 5)),
    }
    AWD, OVR = 1 << 0, 1 << 5  # in SR, where firmware writes ones to all the bits it keeps

    def reset(self) -> None:
        super().reset()
        self.awake_s = math.inf

    def write(self, register: str, value: int) -> None:
        if register == "SR":
            self.values["SR"] &= value
            self.chip.adcs.drive_line()
            return
        self.values[register] = value
        self.chip.adcs.forget_setup()
        if not self.field("CR2", "ADON"):
            self.awake_s = math.inf
        elif self.awake_s == math.inf:
            self.awake_s = self.chip.now + WAKE_S

    def cycles_of(self, channel: int) -> int:
        times = self.values["SMPR1"] << 30 | self.values["SMPR2"]
        return SAMPLE_CYCLES[times >> 3 * channel & 7]

    @property
    def sample_cycles(self) -> int:
        return self.cycles_of(self.field("SQR3", "SQ1"))

    def convert(self) -> Codes:
        codes = self.chip.front_end.codes(self.field("SQR3", "SQ1"))
        if self.field("CR1", "AWDEN") and (
            codes.min() < self.values["LTR"] or codes.max() > self.values["HTR"]
        ):
            self.values["SR"] |= self.AWD
        return codes


class AdcCommon(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "CSR": Register(0x00, AWD1=0, OVR1=5, AWD2=8, OVR2=13, AWD3=16, OVR3=21),
        "CCR": Register(0x04, MULT=(0, 5), DDS=13, DMA=(14, 2), ADCPRE=(16, 2), TSVREFE=23),
        "CDR": Register(0x08),
    }

    def reset(self) -> None:
        super().reset()
        self.vrefint_awake_s = math.inf
        self.forget_setup()
        self.chip.nvic.set_line(IRQ, False)

    @property
    def clock_hz(self) -> float:
        return self.chip.rcc.apb2_hz / (2 + 2 * self.field("CCR", "ADCPRE"))

    def drive_line(self) -> None:
        adcs = self.chip.adc1, self.chip.adc3
        raised = any(adc.values["SR"] & adc.OVR and adc.field("CR1", "OVRIE") for adc in adcs)
        self.chip.nvic.set_line(IRQ, raised)

    def forget_setup(self) -> None:
        """Have the next block check the registers again."""
        self._checked: tuple[object, ...] = ()

    def read(self, register: str) -> int:
        if register == "CSR":
            adcs = self.chip.adc1, self.chip.adc2, self.chip.adc3
            return sum(adc.values["SR"] << 8 * place for place, adc in enumerate(adcs))
        return super().read(register)

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        awake_s = min(self.vrefint_awake_s, self.chip.now + VREFINT_WAKE_S)
        self.vrefint_awake_s = awake_s if self.field("CCR", "TSVREFE") else math.inf
        self.forget_setup()

    def convert_block(self, period_s: float, edges_s: tuple[float, float]) -> None:
        """Take a block of TIM8's channel 1, which rises and falls at those times in a period."""
        chip = self.chip
        setup = (period_s, edges_s, chip.rcc.values["APB2ENR"])
        if setup != self._checked and not (self._is_armed() and self._is_timely(period_s, edges_s)):
            return
        self._checked = setup
        if not self._store((chip.adc1.convert() | chip.adc2.convert() << 16).tobytes()):
            chip.lost_samples += lib.ZB_BLOCK_SAMPLES

    def _is_armed(self) -> bool:
        master, slave = self.chip.adc1, self.chip.adc2
        mode = self.field("CCR", "MULT"), self.field("CCR", "DMA"), self.field("CCR", "DDS")
        return (
            all(
                adc.require(adc.clocked and adc.field("CR2", "ADON"), "is off")
                for adc in (master, slave)
            )
            and self.require(mode == (DUAL_SIMULTANEOUS, DMA_PAIRS, 1), "not in dual DMA mode")
            and master.require(
                master.field("CR2", "EXTSEL") == TIM8_CC1, "waits for a trigger not running"
            )
            and master.require(
                master.field("CR2", "EXTEN") in (RISING, FALLING), "has no trigger edge"
            )
            and slave.require(not slave.field("CR2", "EXTEN"), "has a trigger of its own")
        )

    def _is_timely(self, period_s: float, edges_s: tuple[float, float]) -> bool:
        master, slave = self.chip.adc1, self.chip.adc2
        clock_hz = self.clock_hz
        trigger_s = edges_s[master.field("CR2", "EXTEN") - RISING]
        first_s = self.chip.now - lib.ZB_BLOCK_SAMPLES * period_s + trigger_s
        hold_s = trigger_s + master.sample_cycles / clock_hz
        self.require(clock_hz <= FASTEST_HZ, "the clock is over 36 MHz")
        self.require(max(master.awake_s, slave.awake_s) <= first_s, "triggered before it is awake")
        self.require(master.sample_cycles == slave.sample_cycles, "the sample times differ")
        self.require(master.values["SQR3"] != slave.values["SQR3"], "both ADCs are on one channel")
        self.require(abs(hold_s / period_s - 0.5) < 0.05, "no model for sampling off mid-period")
        busy_s = (master.sample_cycles + CONVERSION_CYCLES) / clock_hz
        return self.require(busy_s < period_s, "a conversion outlasts the period")

    def _store(self, words: bytes) -> bool:
        """Hand a block to the DMA, and return whether no sample was lost."""
        master = self.chip.adc1
        stream = self.chip.dma2.serving(REQUEST, self.address("CDR"))
        late = stream is not None and self.chip.nvic.is_unfinished(stream.irq)
        if master.values["SR"] & master.OVR or stream is None or stream.store(words):
            master.values["SR"] |= master.OVR
            self.drive_line()
            return master.require(False, "overrun: no DMA stream answers it")
        return master.require(not late, "samples overwritten before their interrupt was done")
