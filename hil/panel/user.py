"""Presses an emulated board's buttons, and looks at its display."""

from hil.board import EmulatedBoard
from hil.panel.reading import read_text
from zburst.errors import ZburstError

BUTTONS = ("start", "previous", "next", "less", "more")
PRESS_S = 0.05  # down, and then up: a little longer than the firmware debounces
SETTLING_S = 0.8  # for a fresh reading, and a whole screen


class Panel:
    def __init__(self, board: EmulatedBoard) -> None:
        self._board, self._front_end = board, board.chip.front_end
        if self._front_end.display is None:
            raise ZburstError("This board has no display. Give --board pack.")
        self.display = self._front_end.display

    def press(self, *buttons: str) -> None:
        for button in buttons:
            for down in (True, False):
                self._front_end.button_down = down and button == "start"
                self._front_end.keys_down = {button} - {"start"} if down else set()
                self._board.sleep(PRESS_S)

    def settle(self) -> None:
        self._board.sleep(SETTLING_S)

    def wait_for_the_end(self) -> None:
        """Of a run, which the yellow LED shows."""
        while "output" in self._front_end.leds:
            self._board.sleep(PRESS_S)

    def read(self) -> list[str]:
        return read_text(self.display.picture())
