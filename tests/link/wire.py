"""The protocol as docs/protocol.md gives it, sharing no code with the firmware or the client."""

import struct
import zlib
from collections import namedtuple

GET_INFO, GET_REPORT, CONTINUE, STOP, FETCH, START_BURST = 1, 2, 3, 4, 5, 0x20
REFUSAL, INFO, REPORT, POINTS, SAMPLES, BURST_SUMMARY = 0x80, 0x81, 0x82, 0x83, 0x84, 0xA0

Message = namedtuple("Message", "version type request boot run body")
Report = namedtuple(
    "Report",
    "state uptime_ms voltage_uv current_ua program error started_ms before_uv before_ua "
    "blocks_done blocks_total parts value limit charge_mc temperature_mdegc fault",
)


def frame(kind, request, boot=0, run=0, body=b"", version=1):
    packet = struct.pack("<HHIII", version, kind, request, boot, run) + body
    packet += struct.pack("<I", zlib.crc32(packet))
    coded = b""
    for stretch in packet.split(b"\0"):
        while len(stretch) >= 254:
            coded, stretch = coded + b"\xff" + stretch[:254], stretch[254:]
        coded += bytes([len(stretch) + 1]) + stretch
    return b"\0" + coded + b"\0"


def messages(data):
    found = []
    for coded in filter(None, data.split(b"\0")):
        packet = b""
        while coded:
            size = coded[0]
            packet += coded[1:size] + (b"\0" if size < 255 and coded[size:] else b"")
            coded = coded[size:]
        if len(packet) >= 20 and struct.pack("<I", zlib.crc32(packet[:-4])) == packet[-4:]:
            found.append(Message(*struct.unpack_from("<HHIII", packet), packet[16:-4]))
    return found


def burst(sequence=0, prime=31, millihz=1_500_000, ua=1_000_000, periods=1, drift=0, samples=0):
    return struct.pack("<7I", sequence, prime, millihz, ua, periods, drift, samples)


def report(message):
    assert message.type == REPORT
    return Report(*struct.unpack_from("<IIiiIIIiiIII4iI", message.body))


def refusal(message):
    assert message.type == REFUSAL
    return struct.unpack("<I", message.body)[0]
