"""What to do about a log that lacks something. `replay` and `inspect` give the same advice."""

from collections.abc import Container

from tinyfix.wire.framer import UBX_SYNC, Framer

SFRBX, RXM_RAW, TRK_MEAS = b"\x02\x13", b"\x02\x10", b"\x03\x10"
_UNREAD_RAW = {RXM_RAW: "RXM-RAW, of u-blox 7 and older", TRK_MEAS: "TRK-MEAS"}


def ubx_kinds(data: bytes) -> set[bytes]:
    framer = Framer()
    starts = (start for start, _ in framer.frames(data) if framer.buffer[start] == UBX_SYNC)
    return {bytes(framer.buffer[start + 2 : start + 4]) for start in starts}


def for_ubx_without_rawx(kinds: Container[bytes]) -> str:
    for kind, name in _UNREAD_RAW.items():
        if kind in kinds:
            return f"its raw measurements as {name}, which tinyfix does not read: convert it with RTKLIB's convbin"
    return "no raw measurements of the receiver's own: switch on UBX-RXM-RAWX and UBX-RXM-SFRBX"


def for_missing_ephemerides(is_rinex: bool, is_ubx: bool, sends_them: bool) -> str:
    if is_rinex:
        return "give --nav a navigation file of that day"
    if sends_them:
        return "give --nav, or record for longer under open sky"
    return f"give --nav, or switch on {'UBX-RXM-SFRBX' if is_ubx else 'RTCM 1019, 1020, 1042 and 1046'}"
