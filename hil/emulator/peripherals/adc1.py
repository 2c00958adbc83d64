"""What only ADC1 does: a conversion of the band gap VREFINT, started by software."""

import math
from typing import ClassVar

from hil.emulator.peripheral import Register, Registers
from hil.emulator.peripherals.adc import CONVERSION_CYCLES, Adc

VREFINT_CHANNEL = 17
VREFINT_SAMPLE_S = 10e-6  # the least


class Adc1(Adc):
    REGISTERS: ClassVar[Registers] = {
        **Adc.REGISTERS,
        "CR2": Register(0x08, ADON=0, EXTSEL=(24, 4), EXTEN=(28, 2), SWSTART=30),
        "DR": Register(0x4C, DATA=(0, 16)),
    }

    def reset(self) -> None:
        super().reset()
        self._ready_s = math.inf

    def write(self, register: str, value: int) -> None:
        super().write(register, value)
        if self.field("CR2", "SWSTART"):
            self.set_field("CR2", "SWSTART", 0)
            self._convert_vrefint()

    def _convert_vrefint(self) -> None:
        common, now = self.chip.adcs, self.chip.now
        sample_s = self.sample_cycles / common.clock_hz
        if (
            self.require(self.field("SQR3", "SQ1") == VREFINT_CHANNEL, "no model for this start")
            and self.require(not common.field("CCR", "MULT"), "started by software in dual mode")
            and self.require(self.awake_s <= now, "started before it is awake")
            and self.require(common.vrefint_awake_s <= now, "VREFINT is not awake")
            and self.require(sample_s >= VREFINT_SAMPLE_S, "VREFINT is sampled too briefly")
        ):
            self._ready_s = now + sample_s + CONVERSION_CYCLES / common.clock_hz
            self.values["DR"] = self.chip.front_end.vrefint_code()

    def read(self, register: str) -> int:
        if register == "DR" and not self.require(
            self._ready_s <= self.chip.now, "has no result yet"
        ):
            return 0
        return super().read(register)
