"""What a board has sent: the fixes and messages in its own log, or in a capture of its NMEA, UBX or MAVLink."""

import math
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from tinyfix.fix import DGNSS, ESTIMATED, NO_FIX, RTK_FIXED, RTK_FLOAT, SPP
from tinyfix.wire import log_format as log
from tinyfix.wire.framer import Framer
from tinyfix.wire.mavlink import crc

from ..geodesy import GPS_EPOCH
from ..inputs.source import Source
from .nmea_log import Epoch, EpochReader
from .sentences import fields_of

_NAV_PVT = b"\xb5\x62\x01\x07"
_PVT_LAYOUT = struct.Struct("<4xHBBBBBB4xiBBxBiiiiIIii")
_GPS_INPUT, _GPS_INPUT_SEED = 232, 151
_GPS_INPUT_LAYOUT = struct.Struct("<Q4xiif8xff8xff5xBB")
_MAVLINK_HEADER_BYTES, _LONGEST_MAVLINK = 10, 80
_MAVLINK_QUALITIES = {3: SPP, 4: DGNSS, 5: RTK_FLOAT, 6: RTK_FIXED}
_UNIX_EPOCH = datetime(1970, 1, 1)
_LONGEST_LINE = 200
_MOST_MESSAGES = 50
_MOST_CHANGES = 100
_ALARMS = ("jamming", "spoofing", "imu")


class Sent:
    """`take` is given the file's content as it is read, and gives the epochs that are complete."""

    def __init__(self, source: Source) -> None:
        self.messages: Counter[str] = Counter()
        self.changes: list[tuple[int | None, str]] = []  # UTC, and the reason from then on
        self.protocol = ""  # Of a receiver that speaks several, the first counts.
        self._log, self._reader, self._framer = source.board_log, EpochReader(), Framer()
        self._text = self._bytes = b""
        self._state = dict.fromkeys(("reason", *_ALARMS), "")

    def take(self, block: bytes) -> Iterator[Epoch]:
        readers = {"NMEA": self._nmea, "UBX": self._ubx, "MAVLink": self._mavlink}
        for protocol, read in ({"the board's log": self._logged} if self._log else readers).items():
            for epoch in read(block) if self.protocol in ("", protocol) else ():
                self.protocol = protocol
                yield epoch

    def _note(self, message: str) -> None:
        if message in self.messages or len(self.messages) < _MOST_MESSAGES:
            self.messages["".join(each if each.isprintable() else "?" for each in message)] += 1

    def _note_reason(self, day_s: float, reason: str) -> None:
        if len(self.changes) < _MOST_CHANGES and (not self.changes or self.changes[-1][1] != reason):
            self.changes.append((round(1000 * day_s), reason * (len(self.changes) < _MOST_CHANGES - 1)))

    def _logged(self, _: bytes) -> Iterator[Epoch]:
        while self._log and self._log.beside:
            _count, kind, data = self._log.beside.popleft()
            if kind == log.LOG_TEXT:
                label, _equals, value = (text := data.decode(errors="replace")).partition("=")
                if label in self._state:
                    self._state[label] = value
                else:
                    self._note(text)
            elif kind == log.LOG_FIX and (epoch := logged_epoch(data)):
                epoch.alarms = {alarm: self._state[alarm] for alarm in _ALARMS if self._state[alarm]}
                self._note_reason(epoch.day_s, self._state["reason"])
                yield epoch

    def _nmea(self, block: bytes) -> Iterator[Epoch]:
        *lines, self._text = (self._text[-_LONGEST_LINE:] + block).split(b"\n")
        for line in lines:
            fields = fields_of(line[-_LONGEST_LINE:].decode("latin-1"))
            if fields and fields[0][2:] == "TXT" and not fields[-1].startswith(_ALARMS):
                self._note(",".join(fields[4:]))
            elif fields:
                with suppress(ValueError, IndexError, KeyError):  # Other receivers leave other fields empty.
                    yield from filter(_is_sound, self._reader.read(f"${','.join(fields)}*00".encode()))

    def _ubx(self, block: bytes) -> Iterator[Epoch]:
        for start, end in self._framer.frames(block):
            if self._framer.buffer[start : start + 4] == _NAV_PVT and end - start >= 92:
                *time, valid, nano, kind, flags, used, lon, lat, up, msl, h_acc, v_acc, north, east = (
                    _PVT_LAYOUT.unpack_from(self._framer.buffer, start + 6)
                )
                quality = {1: RTK_FLOAT, 2: RTK_FIXED}.get(flags >> 6, DGNSS if flags & 2 else SPP)
                quality = ESTIMATED if kind == 1 else quality if kind in (3, 4) and flags & 1 else NO_FIX
                moment = None
                with suppress(ValueError):
                    year, month, day, hour, minute, second = time
                    moment = datetime(year, month, day, hour, minute) + timedelta(seconds=second + nano / 1e9)
                place = lat / 1e7, lon / 1e7, up / 1e3, msl / 1e3
                sigmas_m, velocity_m_s = (h_acc / 1e3, v_acc / 1e3), (east / 1e3, north / 1e3)
                yield _epoch(moment if valid & 2 else None, quality, used, place, sigmas_m, velocity_m_s)

    def _mavlink(self, block: bytes) -> Iterator[Epoch]:
        """GPS_INPUT has only the altitude, which stands in for the height."""
        data, at = self._bytes + block, 0
        while (start := data.find(b"\xfd", at)) >= 0:
            end = start + _MAVLINK_HEADER_BYTES + min(sum(data[start + 1 : start + 2]), _LONGEST_MAVLINK)
            if end + 2 > len(data):
                break
            at, body = start + 1, data[start + 1 : end]
            if body[6] == _GPS_INPUT and crc(body, _GPS_INPUT_SEED) == int.from_bytes(data[end : end + 2], "little"):
                payload, at = body[_MAVLINK_HEADER_BYTES - 1 :].ljust(_LONGEST_MAVLINK, b"\0"), end
                unix_us, lat, lon, altitude_m, north, east, h_acc, v_acc, kind, used = _GPS_INPUT_LAYOUT.unpack_from(
                    payload
                )
                moment = _UNIX_EPOCH + timedelta(microseconds=unix_us) if 0 < unix_us < 1 << 52 else None
                place = lat / 1e7, lon / 1e7, altitude_m, altitude_m
                yield _epoch(moment, _MAVLINK_QUALITIES.get(kind, NO_FIX), used, place, (h_acc, v_acc), (east, north))
        self._bytes = data[start:] if start >= 0 else b""


def logged_epoch(data: bytes) -> Epoch | None:
    if len(data) < struct.calcsize(log.FIX_LAYOUT):
        return None
    day, day_ms, quality, is_ppp, used, lat, lon, height_m, geoid_m, *rest = struct.unpack_from(log.FIX_LAYOUT, data)
    east_m, north_m, up_m, east_m_s, north_m_s, age_s = rest
    moment = GPS_EPOCH + timedelta(days=day % 50000, milliseconds=day_ms) if day_ms >= 0 else None
    place = lat / 1e9, lon / 1e9, height_m, height_m - geoid_m
    epoch = _epoch(moment, quality, used, place, (math.hypot(east_m, north_m), up_m), (east_m_s, north_m_s))
    epoch.date, epoch.is_ppp, epoch.correction_age_s = epoch.date * (day >= 0), bool(is_ppp), age_s or math.nan
    return epoch if _is_sound(epoch) else None


def _epoch(
    moment: datetime | None,
    quality: int,
    satellites: int,
    place: tuple[float, float, float, float],
    sigmas_m: tuple[float, float],
    velocity_m_s: tuple[float, float],
) -> Epoch:
    """`place` has the latitude, the longitude, the height and the altitude."""
    epoch = Epoch(quality=quality * math.isfinite(sum(place)), satellites=satellites)
    if moment:
        epoch.has_time, epoch.date = True, f"{moment:%d%m%y}"
        epoch.day_s = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
    if epoch.quality:
        epoch.latitude_deg, epoch.longitude_deg, epoch.height_m, epoch.altitude_m = place
        epoch.sigma_ne_m, epoch.sigma_v_m = (sigmas_m[0] / math.sqrt(2),) * 2, sigmas_m[1]
        epoch.speed_m_s, epoch.course_deg = math.hypot(*velocity_m_s), math.degrees(math.atan2(*velocity_m_s)) % 360
    return epoch


def _is_sound(epoch: Epoch) -> bool:
    try:
        is_dated = not epoch.date or bool(epoch.moment)
    except (ValueError, OverflowError):
        return False
    known = (NO_FIX, SPP, DGNSS, RTK_FIXED, RTK_FLOAT, ESTIMATED)
    return is_dated and epoch.quality in known and (not epoch.quality or math.isfinite(sum(epoch.ecef_m)))
