"""UBX messages."""

import struct
from collections.abc import Sequence

from tinyfix.common.gnss import GLONASS, is_geostationary
from tinyfix.wire.ubx.frame import frame
from tinyfix.wire.ubx.rawx import SIGNALS

from .signal import Signal

GNSS_IDS = (0, 6, 2, 3, 5, 7)
_SIGNAL_IDS = {
    (system, SIGNALS[12 * gnss_id + 1 + signal_id] - 48): signal_id
    for system, gnss_id in enumerate(GNSS_IDS)
    for signal_id in reversed(range(11))
}
MOST_SIGNALS = 255
_MEASUREMENT = struct.Struct("<ddfBBBBHBBBBBx")


def rawx(week: int, week_s: float, signals: Sequence[Signal], leap_s: int | None = None) -> bytes:
    signals = signals[:MOST_SIGNALS]
    parts = [struct.pack("<dHbBBBxx", week_s, week, leap_s or 0, len(signals), leap_s is not None, 1)]
    for satellite, signal, code_m, phase, doppler, cn0, lock_ms, half_unknown, channel, _ in signals:
        system = satellite >> 6
        status = 1 if phase is None else 3 if half_unknown else 7
        if phase and is_geostationary(satellite):  # as a u-blox has it
            phase -= 0.5
        identity = GNSS_IDS[system], satellite & 63, _SIGNAL_IDS[system, signal]
        parts.append(
            _MEASUREMENT.pack(
                *(code_m, phase or 0.0, doppler or 0.0, *identity, channel + 7 if system == GLONASS else 0),
                *(min(lock_ms, 64500), min(max(round(cn0), 0), 99), 5, 1, 5, status),
            )
        )
    return frame(0x02, 0x15, b"".join(parts))


def sfrbx(satellite: int, words: Sequence[int], signal_id: int = 0, slot: int = 0) -> bytes:
    head = bytes((GNSS_IDS[satellite >> 6], satellite & 63, signal_id, slot, len(words), 0, 2, 0))
    return frame(0x02, 0x13, head + struct.pack(f"<{len(words)}I", *words))
