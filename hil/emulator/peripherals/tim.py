"""TIM8, counting up, with its repetition counter, TRGO and channels 1 and 3. TIM2 may start it.

Time moves a block of periods at once. The DAC gets a block's triggers at its start and the ADCs at
its end, so firmware has less time to fill or empty a buffer than on the chip, and never more.
"""

from typing import ClassVar

from zburst.core._native import lib

from hil.emulator.peripheral import Alarm, Peripheral, Register, Registers
from hil.emulator.peripherals.dac import Dac
from hil.emulator.peripherals.tim_switch import SwitchChannel

TRGO_ON_UG, TRGO_ON_UPDATE = 0, 2
PWM1, PWM2 = 6, 7
TRIGGER_MODE, FROM_TIM2 = 6, 1


class Tim8(Peripheral):
    REGISTERS: ClassVar[Registers] = {
        "CR1": Register(0x00, CEN=0),
        "CR2": Register(0x04, MMS=(4, 3)),
        "SMCR": Register(0x08, SMS=(0, 3), TS=(4, 3)),
        "DIER": Register(0x0C, UDE=8),
        "EGR": Register(0x14, UG=0),
        "CCMR1": Register(0x18, OC1M=(4, 3)),
        "CCMR2": Register(0x1C, OC3PE=3, OC3M=(4, 3)),
        "CCER": Register(0x20, CC1E=0, CC3E=8),
        "ARR": Register(0x2C, ARR=(0, 16)),
        "RCR": Register(0x30, REP=(0, 8)),
        "CCR1": Register(0x34, CCR1=(0, 16)),
        "CCR3": Register(0x3C, CCR3=(0, 16)),
        "BDTR": Register(0x44, MOE=15),
    }

    def reset(self) -> None:
        super().reset()
        self._alarm = Alarm(self.chip, self._end_block)
        self._trigger = Alarm(self.chip, self._take_trigger)
        self._loaded_repetitions: int | None = 0  # None once the counters have moved
        self._setpoints: list[int] = []
        self._switch = SwitchChannel(self) if "SWITCH" in self.chip.front_end.pins else None

    @property
    def stage(self) -> Dac | SwitchChannel:
        """What its update events drive on this board."""
        return self._switch or self.chip.dac

    @property
    def running(self) -> bool:
        return bool(self.field("CR1", "CEN"))

    def write(self, register: str, value: int) -> None:
        was_running = self.running
        allowed = register in ("CR1", "SMCR") or not was_running
        self.require(allowed, f"no model for {register} while running")
        super().write(register, value)
        if register == "CCR3" and self._switch:
            self._switch.take_write()
        if register == "SMCR":
            self._await_trigger()
        elif register == "EGR" and self.field("EGR", "UG"):
            self._loaded_repetitions = self.field("RCR", "REP")
            if self._switch or self.field("CR2", "MMS") in (TRGO_ON_UG, TRGO_ON_UPDATE):
                self.stage.trigger(1)
        elif self.running and not was_running:
            self._start(by_tim2=False)
        elif not self.running:
            self._alarm.cancel()

    def _await_trigger(self) -> None:
        mode = self.field("SMCR", "SMS"), self.field("SMCR", "TS")
        self._trigger.cancel()
        if mode[0] and self.require(mode == (TRIGGER_MODE, FROM_TIM2), "no model for this trigger"):
            self._trigger.set(self.chip.tim2.next_trigger_s())

    def _take_trigger(self) -> None:
        self._trigger.cancel()
        self.set_field("CR1", "CEN", 1)
        self._start(by_tim2=True)

    def _is_dithered(self, by_tim2: bool) -> bool:
        pin = self.chip.front_end.pins.get("DITHER")
        return (
            pin is not None
            and self.require(by_tim2, "no model for a start at any phase of the dither")
            and self.chip.tim2.is_square_on(pin, lib.ZB_BLOCK_SAMPLES * self._period_s)
        )

    def _start(self, by_tim2: bool) -> None:
        repetitions, ticks = self.field("RCR", "REP"), self.field("ARR", "ARR") + 1
        self.require(self._loaded_repetitions == repetitions, "started without UG to load it")
        self._loaded_repetitions = None
        self._slots, odd = divmod(int(lib.ZB_BLOCK_SAMPLES), repetitions + 1)
        if not self.require(ticks > 1 and not odd, "no model for this period and repetition count"):
            return
        self._period_s = ticks / self.chip.rcc.apb2_timer_hz
        self._edges = self._channel_edges()
        sample_ticks = round(self._period_s * lib.ZB_TIMER_HZ)
        self.chip.front_end.start(sample_ticks, repetitions + 1, self._is_dithered(by_tim2))
        self._setpoints = [self.stage.output, *self._updates(self._slots - 1)]
        self._alarm.set(self.chip.now + lib.ZB_BLOCK_SAMPLES * self._period_s)

    def _channel_edges(self) -> tuple[float, float] | None:
        """When in a period channel 1 rises and falls, if it does."""
        match = self.field("CCR1", "CCR1") / (self.field("ARR", "ARR") + 1)
        if not (self.field("CCER", "CC1E") and self.field("BDTR", "MOE") and 0 < match < 1):
            return None
        match_s = match * self._period_s
        return {PWM1: (0.0, match_s), PWM2: (match_s, 0.0)}.get(self.field("CCMR1", "OC1M"))

    def _updates(self, count: int) -> list[int]:
        if self.require(self.field("CR2", "MMS") == TRGO_ON_UPDATE, "TRGO is not the update event"):
            return self.stage.trigger(count)
        return [self.stage.output] * count

    def _end_block(self) -> None:
        self._alarm.set(self._alarm.due_s + lib.ZB_BLOCK_SAMPLES * self._period_s)
        if not self.require(self.clocked, "running with its clock off"):
            return
        self.chip.front_end.play(self._setpoints)
        if self.require(self._edges, "channel 1 gives no edge to trigger the ADCs") and self._edges:
            self.chip.adc3.convert_block(self._period_s)
            self.chip.adcs.convert_block(self._period_s, self._edges)
        self._setpoints = self._updates(self._slots)
