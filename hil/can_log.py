"""The emulated chip's CAN frames, for python-can and the tools that read its files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import can

from hil.board import EmulatedBoard
from hil.emulator.can_bus import Frame
from zburst.errors import ZburstError

LINGER_S = 0.3  # For the last spectrum's frames to leave, at 125 kbit/s or more.


def message_from(frame: Frame) -> can.Message:
    return can.Message(frame.time_s, frame.identifier, frame.extended, data=frame.data)


@contextmanager
def logged(board: EmulatedBoard, path: Path) -> Iterator[None]:
    """Opens the file now, and writes the frames that there are at the end."""
    try:
        logger = can.Logger(path)
    except OSError as error:
        raise ZburstError(f"Cannot write {path}: {error.strerror}.") from error
    except (ValueError, NotImplementedError) as error:
        raise ZburstError(f"{path} must end in .log, .asc, .blf, .csv or .trc.") from error
    try:
        yield
        board.sleep(LINGER_S)
    finally:
        for frame in board.chip.can_bus.frames:
            logger(message_from(frame))
        logger.stop()
