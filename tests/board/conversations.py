"""Commands that autopilots send to a u-blox."""

import struct

from tinyfix.wire.nmea import sentence
from tinyfix.wire.ubx.frame import frame

CFG, PRT, MSG, RATE, NAV5 = 0x06, 0x00, 0x01, 0x08, 0x24
VERSION = frame(0x0A, 0x04)


def baud_command(baud):
    return sentence(b"PUBX,41,1,0023,0001,%d,0" % baud)


def px4_port(baud):
    """It sets UART 1 and USB in one message."""
    return frame(CFG, PRT, b"".join(struct.pack("<IIIHHI", port, 0x8D0, baud, 0x21, 1, 0) for port in (1, 3)))


def px4_settings():
    commands = [frame(CFG, RATE, struct.pack("<HHH", 200, 1, 0)), frame(CFG, NAV5, b"\5\0\7\2" + bytes(32))]
    return commands + [frame(CFG, MSG, rate) for rate in (b"\1\7\1", b"\1\3\1", b"\1\4\1", b"\1\x30\0", b"\n\t\1")]
