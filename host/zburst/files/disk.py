"""Reading and writing whole files, with failures put in plain words."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from zburst.errors import ZburstError

FilePath = str | os.PathLike[str]


@contextmanager
def reading(path: FilePath, limit_bytes: int) -> Iterator[BinaryIO]:
    """Open a file, and put its name before any complaint about what it holds."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > limit_bytes:
                raise ZburstError(
                    f"It has {size / 1e6:.0f} MB and the limit is {limit_bytes / 1e6:.0f} MB. "
                    "Cut out the part you need."
                )
            yield file
    except OSError as error:
        raise ZburstError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except ZburstError as error:
        raise ZburstError(f"{path}: {error}") from None


def check_writable(path: FilePath) -> None:
    """Fail now, rather than after a measurement, if ``path`` could not be written."""
    target = Path(path)
    if target.is_dir():
        raise ZburstError(f"{path} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise ZburstError(f"The folder {target.parent} does not exist. Create it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ZburstError(f"You may not write to {path}. Choose another place.")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Write a file that appears whole or not at all, even across a power cut."""
    check_writable(path)
    try:
        if Path(path).exists() and not Path(path).is_file():  # A pipe or a device.
            with Path(path).open("wb") as file:
                yield file
            return
        target = Path(path).resolve()
        draft = target.with_name(f".zburst-{secrets.token_hex(4)}.part")
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ZburstError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
