"""Text in any common encoding, brought to one form."""

import codecs
import re
from typing import BinaryIO

from zburst.errors import ZburstError
from zburst.files.containers.closed import not_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFF_BYTES = 4096
_IVIUM = re.compile(rb"Method=|primary_data")  # Text, with runs of binary between its parts.


def read_text(file: BinaryIO, limit_bytes: int) -> bytes:
    """The text with ASCII as single bytes, and a line feed for each line end.

    It stays as bytes because a long record would take up to four times the memory as a string.
    """
    data = file.read(_SNIFF_BYTES)
    wide = _wide_encoding(data)
    is_binary = len(re.findall(rb"[\0-\x08\x0e-\x19]", data)) > len(data) / 20
    if is_binary and not wide and not _IVIUM.search(data):
        raise not_text(file)
    parts = [data]
    while part := file.read(1 << 24):
        parts.append(part)
        if sum(map(len, parts)) > limit_bytes:  # A pipe has no size to check beforehand.
            raise ZburstError(f"It is longer than the limit of {limit_bytes / 1e6:.0f} MB.")
    data = b"".join(parts)
    parts.clear()
    if wide:
        data = data.decode(wide, "replace").encode()
    for old, new in [
        (codecs.BOM_UTF8, b""),
        (b"\r\r\n", b"\n"),
        (b"\r\n", b"\n"),
        (b"\r", b"\n"),
    ]:
        if old[:1] in data:
            data = data.replace(old, new)
    return data


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > 0.4 * len(start) and start[low::2].count(0) == 0:
            return encoding
    return None


def lines_of(data: bytes) -> list[str]:
    """Each line as UTF-8 if it is, and otherwise in the Western code page."""
    try:
        return data.decode().split("\n")
    except UnicodeDecodeError:
        if b"\n" not in data:
            return [data.decode("cp1252", "replace")]
        return [lines_of(line)[0] for line in data.split(b"\n")]
