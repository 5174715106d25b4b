"""u-blox RXM-RAWX measurements and RXM-SFRBX navigation data."""

from struct import pack, unpack_from

from ..compat import TYPE_CHECKING, const
from ..gnss import BEIDOU, GALILEO, GLONASS, GPS, NO_PHASE, TICKS_PER_MS, carrier_half_khz
from ..gpstime import WEEK_MS
from ..kernels import divide_double
from ..sky.fixed import small

if TYPE_CHECKING:
    from .stream import Stream

_LIGHT_MS_Q11 = const(613974954)  # one millisecond of light, in 2**-11 m
_SYSTEM_OF_GNSS_ID = b"\x00\xff\x02\x03\xff\x04\x01"
# By system, then by sigId: the signal as a digit. u-blox leaves the ids free that carry
# P codes here (GPS 1 and 2, GLONASS 1 and 3); the host uses them for RINEX.
SIGNALS = (b"04511-22", b"0415", b"00-2211-33", b"00113--22-3", b"0---11--22")


def rawx_time(buffer: bytearray, at: int) -> tuple[int, int] | None:
    """The time tag of the payload at `at`: its nearest millisecond, and the ticks beyond that."""
    raw = int.from_bytes(buffer[at : at + 8], "little")
    exponent = raw >> 52
    if exponent > 1042 or not buffer[at + 8] | buffer[at + 9]:  # week 0: the receiver has no time
        return None
    ticks = (raw & (1 << 52) - 1 | 1 << 52) * 1000 >> 1046 - exponent
    time_ms = ticks + (TICKS_PER_MS >> 1) >> 29
    return small(time_ms), small(ticks - (time_ms << 29))


def read_rawx(stream: "Stream", buffer: bytearray, at: int, end: int) -> bool:
    if end - at < 16 or end - at != 16 + 32 * buffer[at + 11]:
        return False
    tag = rawx_time(buffer, at)
    if tag is None:
        stream.timeless_epochs += 1
        return True
    time_ms, late_ticks = tag
    if buffer[at + 12] & 1 and 0 < buffer[at + 10] < 64:
        stream.calendar.broadcast_leap_s = buffer[at + 10]
    week = (buffer[at + 8] | buffer[at + 9] << 8) + time_ms // WEEK_MS
    if not stream.begin_epoch(time_ms % WEEK_MS, week):
        return True
    observe, systems, bands = stream.receiver.observe, stream.systems, stream.bands
    for at in range(at + 16, end, 32):  # noqa: B020
        doppler_hz, gnss_id, prn, signal_id, slot, lock_ms, cn0 = unpack_from("<fBBBBHB", buffer, at + 16)
        system = _SYSTEM_OF_GNSS_ID[gnss_id] if gnss_id < 7 else 255
        status = buffer[at + 30]
        if not (systems >> system & 1 and status & 1 and 0 < prn < 64):
            continue
        signal = SIGNALS[system][signal_id] - 48 if signal_id < len(SIGNALS[system]) else -1
        if signal < 0 or signal & 3 >= bands or buffer[at + 7] != 0x41:  # positive, above 131 km
            continue
        half_khz = carrier_half_khz(system, signal & 3, slot - 7)
        # Moving the tag to a whole millisecond only redefines the receiver's clock.
        code = divide_double(buffer, at, _LIGHT_MS_Q11, 40) - late_ticks
        code_ms = divide_double(buffer, at, _LIGHT_MS_Q11, 11) + (code >> 29)
        phase = NO_PHASE
        if status & 2 and buffer[at + 15] | buffer[at + 14]:
            phase = divide_double(buffer, at + 8, half_khz, 30) - late_ticks & 0x1FFFFFFF
        rate_m_s = doppler_hz * -599584.916 / half_khz if 0 < abs(doppler_hz) < 1e5 else None
        observe(system << 6 | prn, signal, code_ms, code & 0x1FFFFFFF, phase, rate_m_s, cn0, lock_ms, status & 12)
    stream.end_epoch()
    return True


def read_sfrbx(stream: "Stream", buffer: bytearray, at: int, end: int) -> bool:
    if end - at < 8 or end - at != 8 + 4 * buffer[at + 4]:
        return False
    gnss_id, prn, signal_id, slot, count = buffer[at : at + 5]
    system = _SYSTEM_OF_GNSS_ID[gnss_id] if gnss_id < 7 else 255
    if not (0 < prn < 64 and 4 <= count <= 10):
        return True
    # GPS subframe 4 has the ionosphere for every system.
    if not (stream.systems >> system & 1 or (system == GPS and buffer[at + 13] & 7 == 4)):
        return True
    words = pack(">%dI" % count, *unpack_from("<%dI" % count, buffer, at + 8))
    message = stream.store, stream.pages, system << 6 | prn, words
    if system == GLONASS:
        if count == 4 and slot < 14:
            from ..sky import glonass_nav

            glonass_nav.read(*message, slot - 7)
    elif system == GALILEO:
        if count >= 8 and signal_id < 7:
            from ..sky import galileo_nav

            (galileo_nav.read_fnav if signal_id in (3, 4) else galileo_nav.read_inav)(*message)
    elif system == BEIDOU:
        if count == 10 and signal_id in (0, 1, 2, 3, 4, 10):
            from ..sky import beidou_nav

            beidou_nav.read(*message)
    elif count == 10 and signal_id == 0:
        from ..sky import lnav

        lnav.read(*message)
    return True
