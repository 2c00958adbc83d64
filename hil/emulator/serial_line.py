"""The two wires between a host and the chip's USART."""

import numpy as np

FRAME_BITS = 10  # start, eight data bits, stop
TOLERANCE = 0.03


def received(data: bytes, sender_baud: float, receiver_baud: float) -> bytes:
    """What a receiver makes of bytes sent back to back, sampling in the middle of its own bits."""
    if abs(sender_baud - receiver_baud) < TOLERANCE * receiver_baud:
        return data
    bits = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], axis=1, bitorder="little")
    levels = np.pad(bits, ((0, 0), (1, 1)), constant_values=(0, 1)).ravel()
    idle_before = np.append(1, levels)
    middles = (np.arange(FRAME_BITS) + 0.5) * sender_baud / receiver_baud
    result, busy_until = bytearray(), 0.0
    for edge in np.flatnonzero(idle_before[:-1] > levels):
        if edge >= busy_until:
            seen = np.append(levels, 1).take((edge + middles).astype(int), mode="clip")
            if seen[0] == 0:
                result += np.packbits(seen[1:9], bitorder="little").tobytes()
                busy_until = edge + middles[-1]
    return bytes(result)


class SerialLine:
    """Bytes on their way. A host whose speed is None, as over a socket, matches any."""

    def __init__(self, host_baud: float | None) -> None:
        self.host_baud = host_baud
        self.to_chip = bytearray()
        self.to_host = bytearray()
