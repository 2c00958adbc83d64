"""The whole chip: its memory map, its peripherals, and the order of events in time."""

from operator import attrgetter

import unicorn
from unicorn import arm_const as arm
from unicorn.unicorn_py3.unicorn import Uc

from hil.emulator.can_bus import CanBus
from hil.emulator.cpu import Cpu
from hil.emulator.front_end import FrontEnd
from hil.emulator.memory import SETTINGS, VREFINT_FACTORY_CODE, Memory
from hil.emulator.peripheral import Alarm, Peripheral
from hil.emulator.peripherals.adc import Adc, AdcCommon
from hil.emulator.peripherals.adc1 import Adc1
from hil.emulator.peripherals.adc3 import Adc3
from hil.emulator.peripherals.can import Can
from hil.emulator.peripherals.dac import Dac
from hil.emulator.peripherals.dcb import Dcb
from hil.emulator.peripherals.dma import Dma
from hil.emulator.peripherals.flash import Flash
from hil.emulator.peripherals.gpio import Gpio
from hil.emulator.peripherals.iwdg import Iwdg
from hil.emulator.peripherals.nvic import Nvic
from hil.emulator.peripherals.pwr import Pwr
from hil.emulator.peripherals.rcc import Rcc
from hil.emulator.peripherals.scb import Scb
from hil.emulator.peripherals.spi import Spi
from hil.emulator.peripherals.systick import SysTick
from hil.emulator.peripherals.tim import Tim8
from hil.emulator.peripherals.tim2 import Tim2
from hil.emulator.peripherals.usart import Usart
from hil.emulator.serial_line import SerialLine
from hil.image import FLASH, Image
from zburst.line import EMULATED_ID
from zburst.virtual.plant import Plant

# What a register's access adds to its load or store (ST's AN4031): two cycles of its bus and one to
# cross the bridge. APB1 has a quarter of the processor's clock, and APB2 half. AHB1 has no bridge.
BUS_CYCLES = {0x4000: 2 * 4 + 1, 0x4001: 2 * 2 + 1, 0x4002: 1, 0xE000: 0}  # by the upper address
REGISTER_SPACES = (range(0x4000_0000, 0x4008_0000), range(0xE000_E000, 0xE000_F000))


class Chip:
    """Misused, it does what the silicon would, and also names the mistake in `faults`.

    Time passes by meter.c's model of cycles. ``cycles_per_instruction`` replaces that with a flat
    rate, to try a slower processor.
    """

    def __init__(
        self,
        image: Image,
        plant: Plant,
        line: SerialLine,
        *,
        cycles_per_instruction: float | None = None,
    ) -> None:
        self.faults: list[str] = []
        self.lost_samples = 0
        self.line = line
        self.can_bus = CanBus(lambda: self.can1.bus_changed())
        self.engine = Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self.engine.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M4)
        self.memory = Memory(self.engine, image, EMULATED_ID)
        factory_code = plant.channels.vrefint_factory_code
        self.memory.write(VREFINT_FACTORY_CODE, factory_code.to_bytes(2, "little"))
        for space in REGISTER_SPACES:
            start = space.start
            self.engine.mmio_map(start, len(space), self._read, start, self._write, start)
        self.engine.mmio_map(
            SETTINGS.start,
            len(SETTINGS),
            lambda _engine, at, size, _: self.flash.load(SETTINGS.start + at, size),
            None,
            lambda _engine, at, size, word, _: self.flash.program(SETTINGS.start + at, size, word),
            None,
        )
        self.cpu = Cpu(self, cycles_per_instruction)
        self.front_end = FrontEnd(self, plant)
        self.crystal_runs = True
        self.power_up()

    def power_up(self) -> None:
        """As after a power cut: only flash remains."""
        self.memory.lose_power()
        self.reset_flags: set[str] = set()
        self.reset("PORRSTF", "BORRSTF")
        self.front_end.power_up()

    def reset(self, *flags: str) -> None:
        """RAM and time go on, and all else starts again. The flags are those of RCC's CSR."""
        self.reset_flags |= {"PADRSTF", *flags}
        self.alarms: list[Alarm] = []
        self.peripherals = self._make_peripherals()
        self._registers = {
            peripheral.address(name): (peripheral, name)
            for peripheral in self.peripherals
            for name in peripheral.REGISTERS
        }
        self.front_end.reset()
        self.cpu.reset()
        self.cpu.set_clock(self.rcc.core_hz)

    def load_flash(self, content: bytes) -> None:
        """As a programmer does, while the chip is stopped."""
        self.memory.write(FLASH.start, content)
        self.engine.ctl_flush_tb()

    def _make_peripherals(self) -> list[Peripheral]:
        self.nvic = Nvic(self, "NVIC", 0xE000_E100)
        self.scb = Scb(self, "SCB", 0xE000_ED00)
        self.dcb = Dcb(self, "DCB", 0xE000_EDF0)
        self.systick = SysTick(self, "STK", 0xE000_E010)
        self.rcc = Rcc(self, "RCC", 0x4002_3800)
        self.flash = Flash(self, "FLASH", 0x4002_3C00)
        self.pwr = Pwr(self, "PWR", 0x4000_7000, ("APB1ENR", "PWREN"))
        self.iwdg = Iwdg(self, "IWDG", 0x4000_3000)
        self.gpio = {
            port: Gpio(self, f"GPIO{port}", 0x4002_0000 + 0x400 * i, ("AHB1ENR", f"GPIO{port}EN"))
            for i, port in enumerate("ABCDE")
        }
        self.dma1 = Dma(self, "DMA1", 0x4002_6000, ("AHB1ENR", "DMA1EN"))
        self.dma2 = Dma(self, "DMA2", 0x4002_6400, ("AHB1ENR", "DMA2EN"))
        self.tim2 = Tim2(self, "TIM2", 0x4000_0000, ("APB1ENR", "TIM2EN"))
        self.tim8 = Tim8(self, "TIM8", 0x4001_0400, ("APB2ENR", "TIM8EN"))
        self.adc1 = Adc1(self, "ADC1", 0x4001_2000, ("APB2ENR", "ADC1EN"))
        self.adc2 = Adc(self, "ADC2", 0x4001_2100, ("APB2ENR", "ADC2EN"))
        self.adc3 = Adc3(self, "ADC3", 0x4001_2200, ("APB2ENR", "ADC3EN"))
        self.adcs = AdcCommon(self, "C_ADC", 0x4001_2300, ("APB2ENR", "ADC1EN"))
        self.dac = Dac(self, "DAC", 0x4000_7400, ("APB1ENR", "DACEN"))
        self.spi2 = Spi(self, "SPI2", 0x4000_3800, ("APB1ENR", "SPI2EN"))
        self.can1 = Can(self, "CAN1", 0x4000_6400, ("APB1ENR", "CAN1EN"))
        self.usart1 = Usart(self, "USART1", 0x4001_1000, ("APB2ENR", "USART1EN"))
        return [*self.gpio.values(), *(p for p in vars(self).values() if isinstance(p, Peripheral))]

    @property
    def now(self) -> float:
        return self.cpu.now

    def complain(self, fault: str) -> None:
        if fault not in self.faults:
            self.faults.append(fault)

    def step(self, until_s: float) -> None:
        """Advance by one event, or one stretch of instructions, towards that time."""
        alarm = min(self.alarms, key=attrgetter("due_s"))
        if alarm.due_s <= self.now:
            alarm.ring()  # which sets it again or cancels it
        else:
            self.cpu.run(min(alarm.due_s, until_s))

    def run(self, seconds: float) -> None:
        until_s = self.now + seconds
        while self.now < until_s:
            self.step(until_s)

    def _find(self, address: int, size: int) -> tuple[Peripheral, str] | None:
        self.cpu.meter.add(BUS_CYCLES.get(address >> 16, 0))
        found = self._registers.get(address)
        if found is None or size != 4:
            self.complain(f"no model for an access of {size} bytes at {address:#010x}")
            return None
        return found if found[0].require(found[0].clocked, "accessed with its clock off") else None

    def _read(self, _engine: Uc, offset: int, size: int, start: int) -> int:
        found = self._find(start + offset, size)
        return found[0].read(found[1]) if found else 0

    def _write(self, _engine: Uc, offset: int, size: int, value: int, start: int) -> None:
        if found := self._find(start + offset, size):
            peripheral, name = found
            if unknown := value & peripheral.REGISTERS[name].unknown:
                self.complain(f"{peripheral.name}: no model for bits {unknown:#x} of {name}")
            peripheral.write(name, value)
