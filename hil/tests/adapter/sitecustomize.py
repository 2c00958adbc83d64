"""Makes a pseudo-terminal pass for a serial adapter, in the stm32loader that a test starts.

A pseudo-terminal has neither parity nor RTS and DTR, and the model needs no time to reset.
"""

import time

import serial


class Adapter(serial.Serial):
    def __init__(self, *, parity, timeout, **settings):
        assert parity == "E", "the bootloader speaks 8E1"
        super().__init__(timeout=0.3, **settings)

    def read(self, size=1):
        """Only the wait that is sure to fail, for an answer to a lone sync byte, is short."""
        self.timeout = 0.2 if self.last_written == b"\x7f" else 5
        return super().read(size)

    def write(self, data):
        self.last_written = bytes(data)
        return super().write(data)

    def _update_rts_state(self):
        pass

    _update_dtr_state = _update_rts_state


serial.Serial = Adapter
time.sleep = lambda seconds: None
