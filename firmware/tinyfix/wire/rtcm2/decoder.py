"""RTCM 2.3 (RTCM 10402.3, chapters 4 and 5): 30-bit words, sent six bits to a byte."""

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import GLONASS, GPS, satellite_id
from ...common.gpstime import DAY_MS, MOSCOW_LEAD_MS
from ...common.kernels import bits

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

PREAMBLE = const(0x66)
HOUR_MS = const(3600000)
_HALF_HOUR_MS = const(1800000)
_CHANGEOVER_MS = const(120000)  # a base may go on with the old GLONASS ephemeris for this long
_NO_ISSUE = const(-2)  # matches no ephemeris
# IS-GPS-200, table 20-XIV: the data bits that each parity bit covers, and which of the
# previous word's last two bits it starts from.
_PARITY = ((0xEC7CD2, 1), (0x763E69, 0), (0xBB1F34, 1), (0x5D8F9A, 0), (0xAEC7CD, 0), (0x2DEA27, 1))


def parity(data: int, previous: int) -> int:
    result = 0
    for mask, seed in _PARITY:
        folded = data & mask
        for shift in (16, 8, 4):
            folded ^= folded >> shift
        result = result << 1 | (0x6996 >> (folded & 15) ^ previous >> seed) & 1
    return result


class Message:
    """A message whose every word has passed its parity check."""

    def __init__(self, words: bytearray) -> None:
        self.words = words
        self.kind = bits(words, 8, 6)
        self.is_glonass = self.kind in (31, 34)
        self.has_corrections = self.is_glonass or self.kind in (1, 9)
        self.has_position = self.kind == 3 and len(words) >= 18
        self.station = bits(words, 14, 10)
        self.hour_ms = 600 * bits(words, 24, 13)
        self.health = bits(words, 45, 3)

    def position(self) -> list[int]:
        """Type 3: the station's ECEF position in units of 0.1 mm."""
        words = self.words
        return [100 * (bits(words, at, -16) << 16 | bits(words, at + 16, 16)) for at in (48, 80, 112)]

    @staticmethod
    def glonass_issue(utc_ms: int) -> int:
        """The tb that a base means when it sends 0, where there is only one that it can mean.

        Each half hour has one ephemeris on air, whose tb is the quarter hour in its middle (ICD 5.1, 4.4).
        """
        half_hours, into_ms = divmod((utc_ms + MOSCOW_LEAD_MS) % DAY_MS, _HALF_HOUR_MS)
        return 2 * half_hours + 1 if into_ms >= _CHANGEOVER_MS else _NO_ISSUE

    def corrections(self) -> "Iterator[tuple[int, int, int, float | None, float]]":
        """Types 1, 9, 31 and 34: satellite, issue of data, UDRE, PRC (None: do not use) and RRC."""
        words, glonass = self.words, self.is_glonass
        for at in range(48, 8 * len(words) - 39, 40):
            unit_m = 0.32 if bits(words, at, 1) else 0.02
            prc, rrc = bits(words, at + 8, -16), bits(words, at + 24, -8)
            yield (
                satellite_id(GLONASS if glonass else GPS, bits(words, at + 3, 5) or 32),
                bits(words, at + 32 + glonass, 8 - glonass),
                bits(words, at + 1, 2),
                None if prc == -32768 or rrc == -128 else prc * unit_m,
                rrc * unit_m / 10,
            )


class Decoder:
    def __init__(self, on_message: "Callable[[Message], None]") -> None:
        self.messages = 0
        self.damaged = 0
        self._on_message = on_message
        self._word = 0  # the last 30 bits, and the two before them: apart, they stay small ints
        self._previous = 0
        self._bit_count = 0
        self._words = bytearray()

    def feed(self, data: "bytes | bytearray") -> None:
        word, previous = self._word, self._previous
        for byte in data:
            if byte >> 6 != 1:
                continue
            for place in range(6):
                previous = (previous << 1 | word >> 29) & 3
                word = (word & 0x1FFFFFFF) << 1 | byte >> place & 1
                self._bit_count += 1
                if self._bit_count >= 30 and (self._words or word >> 22 in (PREAMBLE, PREAMBLE ^ 255)):
                    self._take(word, previous)
        self._word, self._previous = word, previous

    def _take(self, word: int, previous: int) -> None:
        words = self._words
        data = word >> 6 ^ (0xFFFFFF if previous & 1 else 0)
        if parity(data, previous) != word & 63 or not (words or data >> 16 == PREAMBLE):
            self.damaged += len(words) >= 6
            self._words = bytearray()
            return
        self._bit_count = 0
        words.extend(data.to_bytes(3, "big"))
        if len(words) >= 6 and len(words) == 6 + 3 * (words[5] >> 3):
            self._words = bytearray()
            self.messages += 1
            self._on_message(Message(words))
