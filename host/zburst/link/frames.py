"""Messages to and from bytes, with the firmware's own codec and structs."""

from collections.abc import Mapping
from typing import Any

from zburst.core._native import ffi, lib

Struct = Any  # A cffi view of a struct in protocol.h.


def encode(header: Mapping[str, int], body: bytes = b"") -> bytes:
    message = ffi.new("zb_message *", {"header": {"version": lib.ZB_PROTOCOL_VERSION, **header}})
    message.body.bytes[0 : len(body)] = body
    frame = ffi.new("uint8_t[]", lib.ZB_FRAME_MAX)
    return bytes(ffi.buffer(frame, lib.zb_frame_encode(message, len(body), frame)))


def pack(struct: str, **members: int | list[int]) -> bytes:
    return bytes(ffi.buffer(ffi.new(f"{struct} *", members)))


class Decoder:
    def __init__(self) -> None:
        self._parser = ffi.new("zb_frame_parser *")

    def feed(self, data: bytes) -> list[Struct]:
        """The intact messages that these bytes complete. A member is valid while its message is."""
        return [
            ffi.new("zb_message *", self._parser.packet.message)
            for byte in data
            if lib.zb_frame_parse(self._parser, byte)
        ]
