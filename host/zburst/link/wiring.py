"""Getting a board to run when the adapter's DTR and RTS lines reach its NRST and BOOT0 pins.

Either line may be on either pin, inverted or not, and the host cannot see which. But for each
wiring just one of the lines' four states has the reset released and BOOT0 low, so trying finds it.
"""

from zburst.core._native import lib
from zburst.link.causes import LinkError
from zburst.link.serial_port import USUAL_LINES, Lines, SerialPort
from zburst.link.session import Session

OTHER_LINES = (Lines(dtr=True, rts=True), Lines(dtr=True, rts=False), Lines(dtr=False, rts=False))
# A second of requests, which outlasts a flash erase or a calculation. A busy board is not reset.
FIRST_ATTEMPTS = 4
ATTEMPTS_AFTER_RESET = 2
# Five time constants of NRST's 100 nF and its 40 kΩ pull-up, and as much again for USB's delay.
LINE_SETTLES_S = 0.04


def start_firmware(port: SerialPort) -> None:
    """Leave the lines in a state in which the board answers, or else in the usual one."""
    if not port.has_lines or _answers(port, FIRST_ATTEMPTS):
        return
    for lines in OTHER_LINES:
        _reset(port, lines)
        if _answers(port, ATTEMPTS_AFTER_RESET):
            return
    _reset(port, USUAL_LINES)


def _reset(port: SerialPort, lines: Lines) -> None:
    """Pulse each line in turn. One is the reset, and meanwhile the other holds BOOT0."""
    pulses = lines._replace(dtr=not lines.dtr), lines._replace(rts=not lines.rts)
    for state in (pulses[0], lines, pulses[1], lines):
        port.set_lines(state)
        port.sleep(LINE_SETTLES_S)


def _answers(port: SerialPort, attempts: int) -> bool:
    try:
        Session(port).request(lib.ZB_MSG_GET_INFO, attempts=attempts)
    except LinkError:
        return False
    return True
