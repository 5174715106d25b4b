"""What a correction stream says about its stations: each step of a stated position, and the antenna."""

import math
from collections.abc import Sequence

from tinyfix.common.kernels import bits
from tinyfix.wire.rtcm3.reader import is_virtual, stated_position

_LEAST_STEP_M = 0.01
_MOST_STEPS = 50
_POSITION_BYTES = 19
_DESCRIPTOR_AT = 3  # Its length comes first, as with every text of 1007, 1008 and 1033.


class BaseFacts:
    def __init__(self) -> None:
        self.steps: list[tuple[int, float, int | None]] = []  # the station, how far, and the GPS time of week
        self.step_count = 0
        self.antennas: dict[int, str] = {}
        self.receivers: dict[int, str] = {}
        self.unapplied_height_m = 0.0  # of a RINEX antenna above its marker, where the user gave the position
        self.is_placed_by_header = False
        self.has_ssr = False  # It is a stream for PPP.
        self.virtual: set[int] = set()
        self._positions_m: dict[int, Sequence[float]] = {}

    def read(self, payload: bytearray, week_ms: int | None) -> None:
        """Of any RTCM 3 message."""
        if len(payload) <= _DESCRIPTOR_AT:
            return
        number, station = bits(payload, 0, 12), bits(payload, 12, 12)
        if number in (1005, 1006) and len(payload) >= _POSITION_BYTES:
            self.place(station, [axis / 1e4 for axis in stated_position(payload, 0)], week_ms)
            if is_virtual(payload, 0):
                self.virtual.add(station)
        elif number in (1007, 1008, 1033):
            antenna, rest = _text(payload[_DESCRIPTOR_AT:])
            _, rest = _text(rest[1:])  # The set-up id comes before the serial number.
            receiver, _ = _text(rest)
            self.antennas |= {station: antenna} if antenna else {}
            self.receivers |= {station: receiver} if receiver else {}

    def position_of(self, station: int) -> tuple[float, float, float] | None:
        position_m = self._positions_m.get(station)
        return (position_m[0], position_m[1], position_m[2]) if position_m else None

    def place(self, station: int, position_m: Sequence[float], week_ms: int | None) -> None:
        if not any(position_m):  # A base that has yet to survey itself sends zeros.
            return
        step_m = math.dist(self._positions_m.setdefault(station, position_m), position_m)
        if step_m >= _LEAST_STEP_M:
            self._positions_m[station], self.step_count = position_m, self.step_count + 1
            self.steps += [(station, step_m, week_ms)] * (self.step_count <= _MOST_STEPS)


def _text(data: bytearray) -> tuple[str, bytearray]:
    """It is empty if the message ends too soon. What follows comes with it."""
    if not data or len(data) <= data[0]:
        return "", bytearray()
    text = "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in data[1 : 1 + data[0]])
    return " ".join(text.split()), data[1 + data[0] :]
