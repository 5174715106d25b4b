"""The measurements of an RXM-RAWX message, in viper. The same source runs as plain Python."""

from ..compat import const, micropython, ptr8
from ..gnss import carrier_half_khz
from ..kernels import divide_float

_TICKS = const(0x1FFFFFFF)
_NO_PHASE = const(-1)
_NO_RATE = const(-0x20000000)
_FULL_LOCK_MS = const(64500)  # the count stops here
_LONG_LOCK_MS = const(0x20000000)
_LIGHT_MS = const(306987477)  # one millisecond of light, in 2**-10 m

# By gnssId, 12 bytes each: the system, then for each sigId the signal; as digits, or "-".
# u-blox leaves the ids free that carry P codes here (GPS 1 and 2, GLONASS 1 and 3), and the host
# uses them for RINEX.
SIGNALS = (
    b"004511-22---"  # GPS
    b"------------"
    b"200-2211-33-"  # Galileo
    b"300113--22-3"  # BeiDou
    b"------------"
    b"40---11--22-"  # QZSS
    b"10415-------"  # GLONASS
)


@micropython.viper
def observe_all(receiver, buffer, first: int, end: int, late: int, systems: int, bands: int) -> int:
    """`late` is how many ticks the time tag lies past its millisecond: that only shifts the clock."""
    observe = receiver.observe
    data = ptr8(buffer)
    signals = ptr8(SIGNALS)
    at = first - 32
    while at + 32 < end:
        at += 32
        gnss_id = data[at + 20]
        prn = data[at + 21]
        status = data[at + 30]
        # The code must be flagged valid. With the receiver's clock far off, it can be of any size or sign.
        exponent = ((data[at + 7] & 127) << 4 | data[at + 6] >> 4) - 1023
        if gnss_id > 6 or data[at + 22] > 10 or prn == 0 or prn > 63 or (status & 1) == 0:
            continue
        if exponent < 0 or exponent > 28:
            continue
        system = signals[12 * gnss_id] - 48
        signal = signals[12 * gnss_id + 1 + data[at + 22]] - 48
        if signal < 0 or (signal & 3) >= bands or (systems >> system & 1) == 0:
            continue
        code = int(divide_float(buffer, at, 8, _LIGHT_MS, 39)) - late & _TICKS
        rough_m = (0x100000 | (data[at + 6] & 15) << 16 | data[at + 5] << 8 | data[at + 4]) << 8 >> 28 - exponent
        if data[at + 7] >> 7:
            rough_m = 0 - rough_m
        code_ms = (rough_m - (code + late) // 1791 + 149896) // 299792
        half_khz = carrier_half_khz(system, signal & 3, data[at + 23] - 7)
        phase = _NO_PHASE
        if status & 2 and data[at + 15] | data[at + 14]:
            phase = int(divide_float(buffer, at + 8, 8, half_khz, 30)) - late & _TICKS
        rate = 0x10000000 - (int(divide_float(buffer, at + 16, 4, half_khz, 30)) + 0x10000000 & _TICKS)
        if rate == 0:
            rate = _NO_RATE
        lock_ms = data[at + 24] | data[at + 25] << 8
        if lock_ms >= _FULL_LOCK_MS:
            lock_ms = _LONG_LOCK_MS
        observe(system << 6 | prn, signal | (status & 12) << 1, code_ms, code, phase, rate, data[at + 26], lock_ms)
    return 0
