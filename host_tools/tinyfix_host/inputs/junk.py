"""Tells a stretch of junk from data, and what reading it would cost."""

import re
from collections.abc import Iterator

from tinyfix.wire.framer import is_sound

MOST_COST = 64 << 20  # in a row, with nothing usable. A plain byte costs 1.
_LINE_COST = 200
_SYNC_COST = 60
_CHECKED_BYTE_COST = 8  # A false start of a frame has the engine check every byte that it promises.
_LONGEST_UBX = 8192
_FRAMES_TRIED = 64
_FRAME_START = re.compile(rb"\xd3(?=[\0-\3].)|\xb5(?=\x62....)", re.DOTALL)
_SENTENCE = re.compile(rb"\$[A-Z]{5},[ -~]{0,100}\*[0-9A-F]{2}")


def holds_data(block: bytes) -> bool:
    """Whether it has a sound UBX or RTCM 3 frame, or NMEA."""
    for _, (start, end) in zip(range(_FRAMES_TRIED), _promised_frames(block), strict=False):
        if end <= len(block) and is_sound(block, start, end):
            return True
    return bool(_SENTENCE.search(block))


def binary_cost(block: bytes) -> int:
    promised = sum(end - start for start, end in _promised_frames(block))
    return len(block) + _SYNC_COST * (block.count(0xD3) + block.count(0xB5)) + _CHECKED_BYTE_COST * promised


def text_cost(block: bytes) -> int:
    return len(block) + _LINE_COST * max(block.count(b"\n"), block.count(b"\r"))


def _promised_frames(block: bytes) -> Iterator[tuple[int, int]]:
    for found in _FRAME_START.finditer(block):
        at = found.start()
        if block[at] == 0xD3:
            yield at, at + 6 + int.from_bytes(block[at + 1 : at + 3], "big")
        elif (length := int.from_bytes(block[at + 4 : at + 6], "little")) < _LONGEST_UBX:
            yield at, at + 8 + length
