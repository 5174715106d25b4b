"""Navigation messages as satellites send them and u-blox receivers pass them on."""

from tinyfix.common.gnss import BEIDOU, GALILEO, GLONASS, HIGHEST_PRN, satellite_id
from tinyfix.common.kernels import crc24q
from tinyfix.sky import beidou_nav, galileo_nav, glonass_nav, lnav
from tinyfix.sky import fields as f
from tinyfix.sky.ephemeris import Ephemeris
from tinyfix.wire.rtcm2.decoder import parity
from tinyfix.wire.rtcm3.ephemeris_writer import message_fields

from .bitstring import Bits
from .ubx import sfrbx

PAGE_S = (6, 2, 2, 6, 6)  # by system: how long one message takes to send


def pages(record: Ephemeris, week_s: int) -> list[bytes]:
    """The RXM-SFRBX frames that carry an ephemeris, for a frame that starts at `week_s`."""
    satellite, system = record.satellite, record.satellite >> 6
    fields = message_fields(record)
    if system == GLONASS:
        strings = Bits().add_layout(glonass_nav.LAYOUT, fields).pad_to(352).split(88)
        return [sfrbx(satellite, _glonass(n, s), 0, fields[f.CHANNEL]) for n, s in enumerate(strings, 1)]
    if system == GALILEO:
        words = Bits().add_layout(galileo_nav.INAV_LAYOUT, fields).pad_to(640).split(128)
        return [sfrbx(satellite, _inav(n, word, fields[f.ISSUE]), 1) for n, word in enumerate(words, 1)]
    if system == BEIDOU:
        subframes = Bits().add_layout(beidou_nav.D1_LAYOUT, fields).pad_to(672).split(224)
        return [sfrbx(satellite, d1_words(n, data, week_s + 6 * n)) for n, data in enumerate(subframes, 1)]
    first, second, third = Bits().add_layout(lnav.LAYOUT, fields).split(192)
    subframes = [first, second | fields[f.ISSUE] << 184, third | fields[f.ISSUE] << 16]
    return [sfrbx(satellite, _lnav(n, data, week_s + 6 * n)) for n, data in enumerate(subframes, 1)]


def ionosphere_page(klobuchar: bytes, leap_s: int = 0) -> bytes:
    """GPS subframe 4, page 18."""
    data = bytes((0x78, *klobuchar, *[0] * 9, leap_s, 0, 0, leap_s, 0, 0))
    return sfrbx(1, _lnav(4, int.from_bytes(data, "big"), 0))


def galileo_ionosphere_page(coefficients: tuple[int, int, int]) -> bytes:
    """I/NAV word 5, from a satellite that does not exist, so that it joins no real ephemeris."""
    a0, a1, a2 = coefficients
    word = Bits().add(0, 6).add(a0, 11).add(a1, 11).add(a2, 14).pad_to(128)
    return sfrbx(satellite_id(GALILEO, HIGHEST_PRN), _inav(5, word.value, 0), 1)


def _lnav(number: int, data: int, week_s: int) -> list[int]:
    bits = Bits().add(0x8B0000, 24).add(week_s // 6 % 100800, 17).add(number << 2, 7).add(data, 192)
    return [word << 6 | parity(word, 0) for word in bits.split(24)]


def _inav(number: int, word: int, issue: int) -> list[int]:
    word |= number << 122 | (issue << 112 if number < 5 else 0)
    even = word >> 16
    odd = Bits().add(2, 2).add(word, 16).pad_to(82)
    odd.add(crc24q((even << 82 | odd.value).to_bytes(25, "big"), 0, 25), 24)
    return Bits().add(even, 114).pad_to(128).add(odd.value, 106).pad_to(256).split(32)


def _glonass(number: int, string: int) -> list[int]:
    string |= number << 83
    check = glonass_nav.syndrome(string.to_bytes(11, "big")) & 127
    string |= check << 3
    string |= (string.bit_count() & 1) << 10
    return Bits().add(string, 88).pad_to(128).split(32)


def d1_words(number: int, data: int, week_s: int) -> list[int]:
    data |= Bits().add(0x712, 11).add(number, 7).add(week_s, 20).pad_to(224).value
    return [data >> 198 << 4] + [word << 8 for word in Bits().add(data, 198).split(22)]
