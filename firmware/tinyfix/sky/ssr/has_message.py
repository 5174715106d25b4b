"""HAS's message of type 1: a mask of satellites and signals, and then blocks of corrections (HAS SIS ICD 1.0, 5)."""

from ...common.bit_reader import BitReader
from ...common.compat import TYPE_CHECKING, const, record
from ...common.gnss import GALILEO, GPS, PRECISE, satellite_id
from ...common.gpstime import WEEK_MS, elapsed_ms
from .products import Term

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .products import Products

# The flags that say which blocks follow, in their order. Phase biases come last, and have no use without integers.
_MASK = const(32)
_ORBITS = const(16)
_CLOCKS = const(8)
_SOME_CLOCKS = const(4)
_CODE_BIASES = const(2)

_HOUR_MS = const(3600000)
_VALIDITIES_S = (5, 10, 15, 20, 30, 60, 90, 120, 180, 240, 300, 600, 900, 1800, 3600, 0)
_RADIAL_M = 0.0025
_ACROSS_M = 0.008
_CLOCK_M = 0.0025
_BIAS_CM = const(2)
_NO_RADIAL = const(-4096)
_NO_ACROSS = const(-2048)
_NO_CLOCK = const(-4096)
_DO_NOT_USE = const(4095)
_NO_BIAS = const(-1024)
# Pairs of HAS's id of a signal and ours, best first. HAS numbers the two systems as we do.
_GPS_SIGNALS = bytes((0, 0,  7, 1,  8, 1,  6, 1,  9, 1 | PRECISE,  12, 2,  13, 2,  11, 2))  # fmt: skip
_GALILEO_SIGNALS = bytes((1, 0,  2, 0,  0, 0,  7, 1,  8, 1,  6, 1,  4, 2,  5, 2,  3, 2,
                          13, 3,  14, 3,  12, 3))  # fmt: skip


@record
class _Constellation:
    def __init__(self, system: int, prns: bytes, signal_ids: "list[bytes]", is_usable: bool) -> None:
        self.masked_system = system
        self.masked_prns = prns
        self.masked_signals = signal_ids  # for each satellite
        self.names_our_message = is_usable  # Its corrections refer to LNAV or I/NAV.


class HasMessages:
    def __init__(self, products: "Products") -> None:
        self._products = products
        self._masks: dict[int, list[_Constellation]] = {}

    def read_message(self, message: bytearray, now_ms: int) -> "Iterator[None]":
        """Raises ValueError if it makes no sense."""
        reader = BitReader(message, 0, 8 * len(message))
        hour_ms, flags = 1000 * reader.field(12), reader.field(6)
        reader.skip(4)
        mask_id, set_id = reader.field(5), reader.field(5)
        if hour_ms >= _HOUR_MS:
            raise ValueError("no time")
        time_ms = (now_ms + elapsed_ms(hour_ms, now_ms, _HOUR_MS)) % WEEK_MS
        if flags & _MASK:
            if mask_id not in self._masks and len(self._masks) > 1:  # The clocks of the one before may still come.
                del self._masks[max(self._masks, key=lambda other: (mask_id - other) % 32)]
            self._masks[mask_id] = _read_mask(reader)
        mask = self._masks.get(mask_id)
        for block in (_ORBITS, _CLOCKS, _SOME_CLOCKS, _CODE_BIASES):
            if mask and flags & block:
                yield
                stamp = Term(mask_id << 5 | set_id, time_ms, 1000 * _VALIDITIES_S[reader.field(4)], 0, ())
                if block == _ORBITS:
                    self._read_orbits(reader, mask, stamp)
                elif block == _CODE_BIASES:
                    self._read_biases(reader, mask)
                else:
                    self._read_clocks(reader, mask, stamp, block == _CLOCKS)

    def _read_orbits(self, reader: BitReader, mask: list[_Constellation], stamp: Term) -> None:
        """HAS adds them to the broadcast position, and RTCM subtracts them."""
        for each in mask:
            for prn in each.masked_prns:
                issue = reader.field(10 if each.masked_system == GALILEO else 8)
                radial, along, across = reader.field(-13), reader.field(-12), reader.field(-12)
                orbit = None
                if each.names_our_message and radial != _NO_RADIAL and _NO_ACROSS not in (along, across):
                    values_m = -_RADIAL_M * radial, -_ACROSS_M * along, -_ACROSS_M * across, 0.0, 0.0, 0.0
                    orbit = Term(stamp.set_id, stamp.term_ms, stamp.lasts_ms, issue, values_m)
                self._products.take_orbit(satellite_id(each.masked_system, prn), orbit)

    def _read_clocks(self, reader: BitReader, mask: list[_Constellation], stamp: Term, is_full: bool) -> None:
        if is_full:
            for each, multiplier in [(each, reader.field(2) + 1) for each in mask]:
                for prn in each.masked_prns:
                    self._take_clock(satellite_id(each.masked_system, prn), reader.field(-13), multiplier, stamp)
            return
        for _ in range(reader.field(4)):
            system, multiplier = reader.field(4), reader.field(2) + 1
            prns = b"".join([each.masked_prns for each in mask if each.masked_system == system])
            for place in reader.set_bits(len(prns)):
                self._take_clock(satellite_id(system, prns[place]), reader.field(-13), multiplier, stamp)

    def _take_clock(self, satellite: int, count: int, multiplier: int, stamp: Term) -> None:
        if count == _DO_NOT_USE:
            self._products.take_warning(satellite, stamp)
        else:
            clock = Term(stamp.set_id, stamp.term_ms, stamp.lasts_ms, 0, (_CLOCK_M * multiplier * count, 0.0, 0.0))
            self._products.take_clock(satellite, None if count == _NO_CLOCK else clock)

    def _read_biases(self, reader: BitReader, mask: list[_Constellation]) -> None:
        for each in mask:
            signals = _GALILEO_SIGNALS if each.masked_system == GALILEO else _GPS_SIGNALS
            for prn, signal_ids in zip(each.masked_prns, each.masked_signals):
                counts = [(signal_id, reader.field(-11)) for signal_id in signal_ids]
                biases_cm = [(signal_id, _BIAS_CM * count) for signal_id, count in counts if count != _NO_BIAS]
                self._products.take_biases(satellite_id(each.masked_system, prn), biases_cm, signals)


def _read_mask(reader: BitReader) -> list[_Constellation]:
    mask = []
    for _ in range(reader.field(4)):
        system = reader.field(4)
        if system not in (GPS, GALILEO):  # The width of another's issue of data is not defined.
            raise ValueError("unknown system")
        prns, offered = bytes([place + 1 for place in reader.set_bits(40)]), bytes(reader.set_bits(16))
        signal_ids = [offered] * len(prns)
        for index in range(len(prns) * reader.field(1)):
            own = bytes([offered[place] for place in reader.set_bits(len(offered))])
            signal_ids[index] = signal_ids[signal_ids.index(own)] if own in signal_ids else own  # Few differ.
        mask.append(_Constellation(system, prns, signal_ids, not reader.field(3)))
    reader.skip(6)
    return mask
