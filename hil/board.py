"""An emulated board as a transport for ``zburst.connect``, in its own time."""

from hil.emulator.chip import Chip
from hil.emulator.serial_line import SerialLine
from hil.image import Image
from zburst.client.board import connect
from zburst.errors import ZburstError
from zburst.line import DEFAULT_BAUD
from zburst.virtual.plant import Plant

POWER_UP_S = 0.1


class EmulatedBoard:
    """Time passes only in ``read`` and ``sleep``, so a run is the same on any machine.

    ``baud`` is the host's speed; the chip's is in the image.
    """

    def __init__(
        self,
        plant: Plant,
        image: Image | None = None,
        *,
        baud: float | None = DEFAULT_BAUD,
        cycles_per_instruction: float | None = None,
    ) -> None:
        image = image or Image(board=plant.design.name)
        if image.board != plant.design.name:
            raise ZburstError(
                f"{image.path} is for the {image.board} board, not for {plant.design.name}. "
                f"Give --board {image.board}, or another image."
            )
        self.line = SerialLine(baud)
        self.chip = Chip(image, plant, self.line, cycles_per_instruction=cycles_per_instruction)
        self.sleep(POWER_UP_S)
        if plant.fitted:  # As on `sim`, the board is told of the parts that were chosen for it.
            parts = plant.front_end
            connect(self).configure(switch_ohm=parts.switch_ohm, pack_sensor_a=parts.pack_sensor_a)

    def write(self, data: bytes) -> None:
        self.line.to_chip += data
        self.chip.usart1.start_receiving()

    def read(self, timeout_s: float) -> bytes:
        chip, arrived = self.chip, self.line.to_host
        until_s = chip.now + timeout_s
        while not arrived and chip.now < until_s:
            chip.step(until_s)
        data = bytes(arrived)
        arrived.clear()
        return data

    def now(self) -> float:
        return self.chip.now

    def sleep(self, seconds: float) -> None:
        self.chip.run(seconds)

    def close(self) -> None:
        """The board stays powered, as one does when its port is closed."""
