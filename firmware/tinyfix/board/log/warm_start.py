"""Saves what takes half a minute to hear again, and hands it back after the next power-on.

Version 1 of the state is a header, and then standard frames: RTCM's ephemerides, and GPS's page for the ionosphere and
the leap seconds. A satellite that is called unhealthy is left out, so it stays unused until it is heard anew.
"""

from struct import pack, unpack_from

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import key_of
from ...common.gpstime import WEEK_MS
from ...common.kernels import crc24q
from ...sky import fields as f
from ...wire.framer import Framer
from ...wire.rtcm3.ephemeris_writer import ephemeris_frame
from ...wire.stream import RXM_CLASS
from ...wire.ubx.frame import frame
from ...wire.ubx.reader import SFRBX

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...sky.ephemeris import EphemerisStore
    from .card_files import CardFiles

_VERSION = const(1)
_HEADER_LAYOUT = b"<BHIH"  # the version, the GPS week and time of week in ms, and the frames' length. A CRC follows.
_HEADER_BYTES = const(12)
_LASTS_MS = const(4 * 3600000)  # GLONASS's times repeat daily, so no ephemeris can be trusted to show its own age.
_FIRST_SAVE_MS = const(5000)
_SAVE_EVERY_MS = const(60000)  # if anything has changed
_FROM_GPS_1 = b"\0\x01\0\0\x0a\0\x02\0"  # the start of an SFRBX with ten words
_IONOSPHERE_PAGE = b"\x8b\0\0\0\0\x10\x78"  # the preamble, subframe 4, and page 18


class WarmStart:
    def __init__(self, files: "CardFiles") -> None:
        self._files, self._due_ms, self._signature = files, _FIRST_SAVE_MS, 0
        self._saving: Iterator[None] | None = None
        self._frames: list[bytes] = []
        self._saved_week = self._saved_ms = 0
        state, files.saved_state = files.saved_state, b""
        if len(state) > _HEADER_BYTES and state[0] == _VERSION and not crc24q(state, 0, _HEADER_BYTES):
            _, self._saved_week, self._saved_ms, size = unpack_from(_HEADER_LAYOUT, state)
            framer, body = Framer(), memoryview(state)[_HEADER_BYTES : _HEADER_BYTES + size]
            self._frames = [bytes(framer.buffer[start:end]) for start, end in framer.frames(body, True)]

    def next_frame(self, store: "EphemerisStore") -> bytes:
        """Of the saved state, once the module has told the week and the time. Empty if there is none."""
        calendar = store.calendar
        if not (self._frames and calendar.week_is_certain):
            return b""
        age_ms = ((calendar.week or 0) - self._saved_week) * WEEK_MS + (calendar.now_ms or 0) - self._saved_ms
        if not 0 <= age_ms <= _LASTS_MS:
            self._frames = []
        return self._frames.pop(0) if self._frames else b""

    def save_some(self, store: "EphemerisStore", now_ms: int) -> bool:
        """Call it when the card is free. True if it has used the card."""
        if not self._saving and now_ms >= self._due_ms and store.calendar.week_is_certain and not self._frames:
            signature = sum(
                [held[-1].fields[f.M0] & 0xFFFF | _is_sound(store, each) for each, held in store.by_satellite.items()]
            )
            signature += bool(store.klobuchar)
            if store.by_satellite and signature != self._signature:
                self._saving, self._signature = self._save(store), signature
            self._due_ms = now_ms + (_SAVE_EVERY_MS if self._signature else _FIRST_SAVE_MS)
        for _ in self._saving or ():
            return True
        self._saving = None
        return False

    def _save(self, store: "EphemerisStore") -> "Iterator[None]":
        """The header comes last. After a cut, the old one then stands for frames that are no older than it says."""
        at, calendar = _HEADER_BYTES, store.calendar
        for satellite in [0] + list(store.by_satellite):
            data = _frame_of(store, satellite)
            self._files.write_state(at, data, False)
            at += len(data)
            yield
        header = pack(_HEADER_LAYOUT, _VERSION, calendar.week, calendar.now_ms, at - _HEADER_BYTES)
        self._files.write_state(0, header + crc24q(header, 0, len(header)).to_bytes(3, "big"), True)
        yield


def _is_sound(store: "EphemerisStore", satellite: int) -> bool:
    """One warning that the ephemeris itself does not carry would be lost with it."""
    held = store.by_satellite.get(satellite)
    if not held or held[-1].is_withdrawn or not held[-1].is_current(store.calendar):
        return False
    return all(store.has_healthy_band(key_of(satellite, band)) for band in range(3))


def _frame_of(store: "EphemerisStore", satellite: int) -> bytes:
    """For 0, that of the ionosphere."""
    if satellite:
        return ephemeris_frame(store.by_satellite[satellite][-1]) if _is_sound(store, satellite) else b""
    leap_s = store.calendar.broadcast_leap_s or 0
    page = _IONOSPHERE_PAGE + (store.klobuchar or bytes(8)) + bytes(9) + bytes((leap_s, 0, 0, leap_s, 0, 0))
    words = [pack(b"<I", int.from_bytes(page[at : at + 3], "big") << 6) for at in range(0, len(page), 3)]
    return frame(RXM_CLASS, SFRBX, _FROM_GPS_1 + b"".join(words))
