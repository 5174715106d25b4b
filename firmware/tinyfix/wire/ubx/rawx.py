"""The measurements of an RXM-RAWX message, in viper. The same source runs as plain Python."""

from ...common.compat import const, micropython, ptr8
from ...common.gnss import (
    BEIDOU,
    CARRIER_HALF_KHZ,
    FIRST_INCLINED_PRN,
    GLONASS,
    HALF_MS_TICKS,
    HIGHEST_PRN,
    LAST_INCLINED_PRN,
    LONG_LOCK_MS,
    NO_PHASE,
    NO_RATE,
    PHASE_SIGMA_AT,
    TICK_MASK,
    TICKS_PER_M,
    TICKS_PER_MS,
    VARIANT_AT,
    band_bit,
    band_of,
    carrier_half_khz,
    satellite_id,
)
from ...common.kernels import divide_float

_FULL_LOCK_MS = const(64500)  # The count stops here.
_LAST_GNSS_ID = const(7)
_CODE_IS_VALID = const(1)
_PHASE_IS_VALID = const(2)
_HALF_CYCLE_IS_KNOWN = const(4)  # MSM, and `HALF_CYCLE_OPEN`, have this the other way round.
_HALF_CYCLE_FLAGS = const(12)
_LIGHT_M_PER_MS = const(299792)
# This is one millisecond of light in 1/8 m, since a short divisor is quick. Its rounding costs a tick in 3986 m.
_LIGHT_MS = const(2398340)
_M_PER_LOST_TICK = const(3986)

# By gnssId, 12 bytes each: the system, then for each sigId the signal; as digits, or "-".
# u-blox leaves the ids free that carry P codes here (GPS 1 and 2, GLONASS 1 and 3), and the host
# uses them for RINEX.
SIGNALS = (
    b"008911-22---"  # GPS
    b"------------"
    b"200-2211-33-"  # Galileo
    b"3001134422-3"  # BeiDou
    b"------------"
    b"40---11--22-"  # QZSS
    b"10819-------"  # GLONASS
    b"50----------"  # NavIC
)


def system_of_gnss_id(gnss_id: int) -> int:
    """Negative for one that we do not use."""
    return SIGNALS[12 * gnss_id] - 48 if gnss_id <= _LAST_GNSS_ID else -1


@micropython.viper
def observe_all(sink, buffer, first: int, end: int, late: int) -> int:
    """`late` is how many ticks the time tag lies past its millisecond. That only shifts the clock."""
    data = ptr8(buffer)
    signals = ptr8(SIGNALS)
    receiver = sink.receiver
    bands = ptr8(sink.bands)
    heard = ptr8(sink.heard_bands)
    mask = int(TICK_MASK)
    at = first - 32
    while at + 32 < end:
        at += 32
        gnss_id = data[at + 20]
        prn = data[at + 21]
        signal_id = data[at + 22]
        status = data[at + 30]
        if (
            gnss_id > _LAST_GNSS_ID
            or signal_id > 10
            or prn == 0
            or prn > int(HIGHEST_PRN)
            or (status & _CODE_IS_VALID) == 0
        ):
            continue
        system = signals[12 * gnss_id] - 48
        signal = signals[12 * gnss_id + 1 + signal_id] - 48
        # With the receiver's clock far off, the code can be of any size or sign.
        exponent = ((data[at + 7] & 127) << 4 | data[at + 6] >> 4) - 1023
        if signal < 0 or exponent < 0 or exponent > 28:
            continue
        satellite = int(satellite_id(system, prn))
        heard[system] = heard[system] | int(band_bit(signal))
        if not bands[satellite] & int(band_bit(signal)):
            continue
        rough_m = (0x100000 | (data[at + 6] & 15) << 16 | data[at + 5] << 8 | data[at + 4]) << 8 >> 28 - exponent
        if data[at + 7] >> 7:
            rough_m = 0 - rough_m
        code = int(divide_float(buffer, at, 8, _LIGHT_MS, 32)) + rough_m // _M_PER_LOST_TICK - late & mask
        code_ms = (rough_m - (code + late) // int(TICKS_PER_M) + _LIGHT_M_PER_MS // 2) // _LIGHT_M_PER_MS
        half_khz = CARRIER_HALF_KHZ[system][band_of(signal)]
        if system == int(GLONASS):
            half_khz = carrier_half_khz(system, band_of(signal), data[at + 23] - 7)
        phase = int(NO_PHASE)
        if status & _PHASE_IS_VALID and data[at + 15] | data[at + 14]:
            phase = int(divide_float(buffer, at + 8, 8, half_khz, 30)) - late & mask
            # u-blox tracks BeiDou's geostationary satellites half a cycle off.
            if system == int(BEIDOU) and (prn < int(FIRST_INCLINED_PRN) or prn > int(LAST_INCLINED_PRN)):
                phase = phase + int(TICKS_PER_MS) // int(half_khz) & mask
        doppler = 0
        if not band_of(signal):  # On a further band it has no use: the first band's phase shows a slip better.
            doppler = int(divide_float(buffer, at + 16, 4, half_khz, 30))
            doppler = int(HALF_MS_TICKS) - (doppler + int(HALF_MS_TICKS) & mask)
        if doppler == 0:
            doppler = int(NO_RATE)
        lock_ms = data[at + 24] | data[at + 25] << 8
        if lock_ms >= _FULL_LOCK_MS:
            lock_ms = int(LONG_LOCK_MS)
        signal |= ((status ^ _HALF_CYCLE_IS_KNOWN) & _HALF_CYCLE_FLAGS) << 2
        signal |= (data[at + 28] & 15) << int(PHASE_SIGMA_AT) | signal_id << int(VARIANT_AT)
        receiver.observe(satellite, signal, code_ms, code, phase, doppler, data[at + 26], lock_ms)
    return 0
