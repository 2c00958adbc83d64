"""Reset and clock control: the oscillators, the PLL, the bus dividers and the clock gates."""

import math
from typing import ClassVar

from hil.emulator.peripheral import Peripheral, Register, Registers
from hil.emulator.peripherals.nvic import NMI

HSI_HZ = 16e6
CRYSTAL_HZ = 8e6
HSI, HSE, PLL = range(3)
# Both start sooner than on a board, but not at once, so that firmware has to wait for them.
START_S = 50e-6
RESET_FLAGS = {"BORRSTF": 25, "PADRSTF": 26, "PORRSTF": 27, "SFTRSTF": 28, "WDGRSTF": 29}


class Rcc(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "CR": Register(0x00, 0x83, HSEON=16, HSERDY=17, CSSON=19, PLLON=24, PLLRDY=25),
        "PLLCFGR": Register(
            0x04, 0x2400_3010, PLLM=(0, 6), PLLN=(6, 9), PLLP=(16, 2), PLLSRC=22, PLLQ=(24, 4)
        ),
        "CFGR": Register(0x08, SW=(0, 2), SWS=(2, 2), PPRE1=(10, 3), PPRE2=(13, 3)),
        "APB2RSTR": Register(0x24, ADCRST=8),
        "AHB1ENR": Register(
            0x30,
            0x0010_0000,
            **{f"GPIO{port}EN": bit for bit, port in enumerate("ABCDE")},
            DMA1EN=21,
            DMA2EN=22,
        ),
        "APB1ENR": Register(0x40, TIM2EN=0, SPI2EN=14, CAN1EN=25, PWREN=28, DACEN=29),
        "APB2ENR": Register(0x44, TIM8EN=1, USART1EN=4, ADC1EN=8, ADC2EN=9, ADC3EN=10),
        "CSR": Register(0x74, 0x0E00_0000, RMVF=24, **RESET_FLAGS),
    }

    def reset(self) -> None:
        super().reset()
        self._ready_s: dict[str, float] = {}
        self._source = HSI
        self.core_hz = self.apb1_hz = self.apb2_hz = HSI_HZ
        self.apb1_timer_hz = self.apb2_timer_hz = HSI_HZ

    def read(self, register: str) -> int:
        self.set_field("CR", "HSERDY", self._ready("HSEON"))
        self.set_field("CR", "PLLRDY", self._ready("PLLON"))
        self.set_field("CFGR", "SWS", self._source)
        self.values["CSR"] = sum(1 << RESET_FLAGS[flag] for flag in self.chip.reset_flags)
        return self.values[register]

    def write(self, register: str, value: int) -> None:
        if register == "PLLCFGR" and not self.require(
            not self.field("CR", "PLLON"), "PLLCFGR written while the PLL runs"
        ):
            return
        self.values[register] = value
        if register == "CR":
            self._switch_oscillators()
        elif register == "CFGR":
            self._switch_clocks()
        elif register == "CSR" and self.field(register, "RMVF"):
            self.chip.reset_flags.clear()
        elif register == "APB2RSTR" and self.field(register, "ADCRST"):
            for adc in (self.chip.adc1, self.chip.adc2, self.chip.adc3, self.chip.adcs):
                adc.reset()

    def stop_crystal(self) -> None:
        """The crystal dies, until the chip's `crystal_runs` is set again."""
        was_ready, self.chip.crystal_runs = self._ready("HSEON"), False
        if not was_ready:
            return
        if self.require(self.field("CR", "CSSON"), "the crystal stopped with nothing watching it"):
            self.set_field("CFGR", "SW", HSI)
            self._switch_clocks()
            self.chip.nvic.pend(NMI)
        else:
            self.chip.cpu.stall(math.inf)

    def _ready(self, switch: str) -> bool:
        if switch == "HSEON" and not self.chip.crystal_runs:
            return False
        return switch in self._ready_s and self.chip.now >= self._ready_s[switch]

    def _switch_oscillators(self) -> None:
        for switch in ("HSEON", "PLLON"):
            if not self.field("CR", switch):
                self._ready_s.pop(switch, None)
            elif switch not in self._ready_s and (switch == "HSEON" or self._pll_can_lock()):
                self._ready_s[switch] = self.chip.now + START_S

    def _pll_input_hz(self) -> float:
        source_hz = CRYSTAL_HZ * self._ready("HSEON") if self.field("PLLCFGR", "PLLSRC") else HSI_HZ
        return source_hz / max(1, self.field("PLLCFGR", "PLLM"))

    def _vco_hz(self) -> float:
        return self._pll_input_hz() * self.field("PLLCFGR", "PLLN")

    def _pll_can_lock(self) -> bool:
        in_range = 1e6 <= self._pll_input_hz() <= 2e6 and 100e6 <= self._vco_hz() <= 432e6
        return self.require(in_range, "the PLL's input or its VCO is out of range")

    def _switch_clocks(self) -> None:
        wanted = self.field("CFGR", "SW")
        ready = {HSI: True, HSE: self._ready("HSEON"), PLL: self._ready("PLLON")}
        if self.require(ready.get(wanted), "switched to a clock that is not ready"):
            self._source = wanted
        pll_hz = self._vco_hz() / (2 + 2 * self.field("PLLCFGR", "PLLP"))
        self.core_hz = (HSI_HZ, CRYSTAL_HZ, pll_hz)[self._source]
        self.apb1_hz, self.apb2_hz = (
            self.core_hz / 2 ** max(0, self.field("CFGR", divider) - 3)
            for divider in ("PPRE1", "PPRE2")
        )
        self.apb1_timer_hz = min(self.core_hz, 2 * self.apb1_hz)
        self.apb2_timer_hz = min(self.core_hz, 2 * self.apb2_hz)
        self.require(
            self.core_hz <= self.chip.pwr.fastest_hz, "the core is too fast for its supply"
        )
        self.require(
            self.apb1_hz <= 42e6 and self.apb2_hz <= 84e6, "an APB is over its rated speed"
        )
        self.chip.flash.check_latency()
        self.chip.cpu.set_clock(self.core_hz)
