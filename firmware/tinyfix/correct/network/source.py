"""Several reference stations, interpolated into one set of corrections for the rover's place."""

from ...common.compat import TYPE_CHECKING, const, record
from ...common.gnss import band_kind
from ...common.gpstime import week_elapsed_ms
from ...common.numeric import median
from ..correction import Correction
from .cross_check import CrossCheck
from .kriging import length_km, weights

if TYPE_CHECKING:
    from ...sky.anchor import Anchor
    from ...track.signal import Track
    from ..base.station import Corrections
    from .member import Station

_RENEW_MS = const(5000)
_NOISE_M2 = 0.05  # of a station's correction. Larger shares the weight more evenly.
_AGEING_M2_S2 = 2e-4  # An overdue station fades out, long before its corrections expire.
_INCUMBENT_SHARE = 0.8  # of its distance. RTK must start anew with each change of station.


@record
class _Offer:
    """One station's correction of one signal, as of now and on the nearest station's clock."""

    def __init__(self, station: "Station", sent: Correction, value_m: float, rate_m_s: float | None) -> None:
        self.offered_by = station
        self.sent = sent
        self.value_m = value_m
        self.rate_m_s = rate_m_s


class Network:
    def __init__(self) -> None:
        self.stations: dict[int, Station] = {}
        self.cross_check = CrossCheck()
        self.nearest: Station | None = None
        self._interpolated_ms = 0

    def is_due(self, now_ms: int) -> bool:
        """With no news, the rover still moves, and corrections age."""
        return abs(week_elapsed_ms(now_ms, self._interpolated_ms)) >= _RENEW_MS

    def interpolate(self, into: "Corrections", visible: "list[Track]", anchor: "Anchor", now_ms: int) -> None:
        """Replace the corrections in force. They hold the rover's ionosphere."""
        self._interpolated_ms = now_ms
        for station in self.stations.values():
            station.drop_expired(now_ms)
            east_m, north_m, up_m = anchor.offset_of(station.anchor or anchor)
            station.place_km = east_m / 1000, north_m / 1000, up_m / 1000
        sound = [self.stations[number] for number in sorted(self.stations) if self.stations[number].is_sound()]
        values = {station.number: station.values_m(visible, now_ms) for station in sound}
        self.cross_check.run(sound, [values[station.number] for station in sound], visible, now_ms)
        used = [station for station in sound if station.number not in self.cross_check.left_out]
        offers: dict[int, list[_Offer]] = {}
        for station in sorted(used, key=lambda station: length_km(station.place_km)):
            _add_aligned(offers, station, values[station.number])
        into.by_key.clear()
        known_weights: dict[tuple[int, ...], list[float]] = {}
        for key, own in offers.items():
            stations = [offer.offered_by for offer in own]
            numbers = tuple([station.number for station in stations])
            if numbers not in known_weights:
                noises_m2 = [_NOISE_M2 + _AGEING_M2_S2 * station.overdue_s(now_ms) ** 2 for station in stations]
                known_weights[numbers] = weights([station.place_km for station in stations], noises_m2)
            into.by_key[key] = _blend(own, known_weights[numbers], now_ms)
        if used:
            into.applied_ms = now_ms - min([week_elapsed_ms(now_ms, station.applied_ms) for station in used])
            self.nearest = min(used, key=lambda station: self._rank(station, now_ms))

    def objection(self) -> str:
        """Why no station can be used, if their own checks say."""
        objections = [station.check.objection() for station in self.stations.values() if station.by_key]
        return objections[0] if objections and all(objections) else ""

    def misplaced_m(self) -> dict[int, float]:
        """By station, for those that are not where they say."""
        found = dict(self.cross_check.misplaced_m)
        for number, station in self.stations.items():
            if station.check.misplaced_m():
                found[number] = station.check.misplaced_m()
        return found

    def _rank(self, station: "Station", now_ms: int) -> tuple[bool, float]:
        share = _INCUMBENT_SHARE if station is self.nearest else 1.0
        return station.overdue_s(now_ms) > 0, share * length_km(station.place_km)


def _blend(offers: list[_Offer], shares: list[float], now_ms: int) -> Correction:
    """It has the mean age of its parts, so that it goes on ageing as they do."""
    value_m = rate_m_s = variance_m2 = age_ms = 0.0
    for share, offer in zip(shares, offers):
        value_m, rate_m_s = value_m + share * offer.value_m, rate_m_s + share * (offer.rate_m_s or 0.0)
        variance_m2 += share * share * offer.sent.variance_m2
        age_ms += abs(share) * week_elapsed_ms(now_ms, offer.sent.epoch_ms)
    age_ms = int(age_ms / sum([abs(share) for share in shares]))
    nearest = offers[0].sent
    if any(offer.rate_m_s is None for offer in offers):
        return Correction(nearest.issue, now_ms - age_ms, value_m, None, variance_m2, nearest.precise)
    prc_m = value_m - rate_m_s * age_ms / 1000
    return Correction(nearest.issue, now_ms - age_ms, prc_m, rate_m_s, variance_m2, nearest.precise)


def _add_aligned(offers: dict[int, list[_Offer]], station: "Station", values_m: dict[int, float]) -> None:
    """A station has a clock for each band and kind of code. Shared signals move it onto the nearer stations'."""
    keys_of: dict[tuple[int, int], list[int]] = {}
    for key in values_m:
        sent = station.by_key[key]
        if key not in offers or offers[key][0].sent.precise == sent.precise:
            keys_of.setdefault((band_kind(key), sent.precise), []).append(key)
    taken = {(band_kind(key), own[0].sent.precise) for key, own in offers.items()}
    for clock, keys in keys_of.items():
        offsets_m, drifts_m_s = [], []
        for key in keys:
            if key in offers:
                nearer, rate_m_s = offers[key][0], station.by_key[key].rrc_m_s
                offsets_m.append(values_m[key] - nearer.value_m)
                if rate_m_s is not None and nearer.rate_m_s is not None:
                    drifts_m_s.append(rate_m_s - nearer.rate_m_s)
        if clock in taken and not offsets_m:
            continue
        offset_m, drift_m_s = median(offsets_m or [0.0]), median(drifts_m_s or [0.0])
        for key in keys:
            sent = station.by_key[key]
            rate_m_s = None if sent.rrc_m_s is None else sent.rrc_m_s - drift_m_s
            offers.setdefault(key, []).append(_Offer(station, sent, values_m[key] - offset_m, rate_m_s))
