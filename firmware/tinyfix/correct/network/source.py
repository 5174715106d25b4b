"""Several reference stations, interpolated into one set of corrections for the rover's place."""

from ...common.compat import TYPE_CHECKING, const, record
from ...common.gnss import band_kind, drop_other_bands
from ...common.gpstime import week_elapsed_ms
from ...common.numeric import median
from ...fix import NO_CORRECTIONS
from ...track.receiver import Receiver
from ..correction import PLENTY_CORRECTED, Correction, applied, in_cm2
from ..source import Source
from .cross_check import CrossCheck
from .kriging import length_km, weights
from .member import Member

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...settings import Settings
    from ...sky.anchor import Anchor
    from ...sky.range_fit import RangeFit
    from ...track.signal import Track
    from ...track.sky_view import Renewal, SkyView
    from ..source import PositionOf, RangeCorrection, Reference

MOST_STATIONS = const(6)
_RENEW_MS = const(5000)
_NOISE_M2 = 0.05  # of a station's correction. Larger shares the weight more evenly.
_AGEING_M2_S2 = 2e-4  # An overdue station fades out, long before its corrections expire.
_INCUMBENT_SHARE = 0.8  # of its distance. RTK must start anew with each change of station.


@record
class _Offer:
    """One station's correction of one signal, as of now and on the nearest station's clock."""

    def __init__(self, station: Member, sent: Correction, value_m: float, rate_m_s: float | None) -> None:
        self.offered_by = station
        self.sent = sent
        self.value_m = value_m
        self.rate_m_s = rate_m_s


class Network(Source):
    def __init__(self, settings: "Settings", view: "SkyView", first_id: int | None, first: Receiver) -> None:
        super().__init__()
        self.plenty = PLENTY_CORRECTED
        self.stations: dict[int, Member] = {}
        self._settings, self._view = settings, view
        self._longest_age_ms = int(1000 * settings.max_correction_age_s)
        self._cross_check = CrossCheck()
        self._nearest: Member | None = None  # of those that are sound
        self._interpolated_ms = 0
        if first_id is not None:
            self._nearest = self.stations[first_id] = Member(settings, view, first, first_id)
            self._nearest.note_epoch()

    def admit(self, number: int) -> dict[int, Receiver]:
        """A station is heard. Gives the receivers of all that are followed. Beyond the limit, one must fall silent."""
        stations, now_ms = self.stations, self._view.store.calendar.now_ms or 0
        if number not in stations:
            for old in list(stations):
                if len(stations) >= MOST_STATIONS and not stations[old].is_recent(now_ms):
                    del stations[old]
            if len(stations) < MOST_STATIONS:
                stations[number] = Member(self._settings, self._view, Receiver(self._settings), number)
        return {each: station.receiver for each, station in stations.items()}

    def note_station_epoch(self, number: int, interval_ms: int) -> None:
        station = self.stations[number]
        station.interval_ms = interval_ms or station.interval_ms
        station.note_epoch()

    def update_position(self, station_id: int | None, position_of: "PositionOf") -> bool:
        self.station_id = self._nearest.number if self._nearest else None
        return any([station.update_position(number, position_of) for number, station in self.stations.items()])  # noqa: C419

    def follow_fit(self, renewal: "Renewal") -> None:
        for station in self.stations.values():
            station.follow_fit(renewal)
        old = renewal.old_fit
        if old and old.ephemeris is not renewal.new_fit.ephemeris:  # The blend belongs to the old one.
            self._interpolated_ms = self._view.rover.time_ms - _RENEW_MS

    def renew(self) -> "Iterator[None]":
        """Each station's news becomes corrections, and then all are interpolated."""
        view, has_news = self._view, False
        for station in list(self.stations.values()):
            has_news = has_news or station.has_news
            yield from station.renew()
        blamed = len(self._cross_check.left_out)
        # With no news, the rover still moves, and corrections age.
        if view.anchor and (has_news or abs(week_elapsed_ms(view.rover.time_ms, self._interpolated_ms)) >= _RENEW_MS):
            self._interpolate(view.anchor, view.rover.time_ms)
            yield
        self.has_dropped_station = len(self._cross_check.left_out) > blamed

    def is_usable(self) -> bool:
        return bool(self.by_key)

    def correction(self, track: "Track", fit: "RangeFit") -> "RangeCorrection | None":
        correction = self.by_key.get(track.key)
        if correction and correction.serves(fit, track.seen_ms, self._longest_age_ms):
            return applied(correction, track, 0.0, 0.0)
        return None

    def why_unused(self, now_ms: int) -> str:
        """What the stations' own checks say if all object, and else the reason of the one that was heard last."""
        stations = [station for station in self.stations.values() if station.heard_ms is not None]
        objections = [station.check.objection() for station in stations if station.by_key]
        if objections and all(objections):
            return objections[0]
        if not stations:
            return NO_CORRECTIONS
        return min(stations, key=lambda station: abs(week_elapsed_ms(now_ms, station.heard_ms or 0))).why_unused(now_ms)

    def reference(self) -> "Reference | None":
        return self._nearest.reference() if self._nearest else None

    def keep_bands(self, bands: bytearray) -> None:
        drop_other_bands(self.by_key, bands)
        for station in self.stations.values():
            station.keep_bands(bands)

    def misplaced_m(self) -> dict[int, float]:
        """By station, for those that are not where they say."""
        found = dict(self._cross_check.misplaced_m)
        for number, station in self.stations.items():
            if station.check.misplaced_m():
                found[number] = station.check.misplaced_m()
        return found

    def _interpolate(self, anchor: "Anchor", now_ms: int) -> None:
        """Replace the corrections in force. They hold the rover's ionosphere."""
        self._interpolated_ms = now_ms
        for station in self.stations.values():
            station.drop_expired(now_ms)
            east_m, north_m, up_m = anchor.offset_of(station.anchor or anchor)
            station.place_km = east_m / 1000, north_m / 1000, up_m / 1000
        sound = [self.stations[number] for number in sorted(self.stations) if self.stations[number].is_usable()]
        values = {station.number: station.values_m(now_ms) for station in sound}
        self._cross_check.run(sound, [values[station.number] for station in sound], self._view, now_ms)
        used = [station for station in sound if station.number not in self._cross_check.left_out]
        offers: dict[int, list[_Offer]] = {}
        for station in sorted(used, key=lambda station: length_km(station.place_km)):
            _add_aligned(offers, station, values[station.number])
        self.by_key.clear()
        known_weights: dict[tuple[int, ...], list[float]] = {}
        for key, own in offers.items():
            stations = [offer.offered_by for offer in own]
            numbers = tuple([station.number for station in stations])
            if numbers not in known_weights:
                noises_m2 = [_NOISE_M2 + _AGEING_M2_S2 * station.overdue_s(now_ms) ** 2 for station in stations]
                known_weights[numbers] = weights([station.place_km for station in stations], noises_m2)
            self.by_key[key] = _blend(own, known_weights[numbers], now_ms)
        if used:
            self.applied_ms = now_ms - min([week_elapsed_ms(now_ms, station.applied_ms) for station in used])
            self._nearest = min(used, key=lambda station: self._rank(station, now_ms))

    def _rank(self, station: Member, now_ms: int) -> tuple[bool, float]:
        share = _INCUMBENT_SHARE if station is self._nearest else 1.0
        return station.overdue_s(now_ms) > 0, share * length_km(station.place_km)


def _blend(offers: list[_Offer], shares: list[float], now_ms: int) -> Correction:
    """It has the mean age of its parts, so that it goes on ageing as they do."""
    value_m = rate_m_s = variance_m2 = age_ms = 0.0
    for share, offer in zip(shares, offers):
        value_m, rate_m_s = value_m + share * offer.value_m, rate_m_s + share * (offer.rate_m_s or 0.0)
        variance_m2 += share * share * offer.sent.base_variance_m2()
        age_ms += abs(share) * week_elapsed_ms(now_ms, offer.sent.epoch_ms)
    age_ms = int(age_ms / sum([abs(share) for share in shares]))
    nearest = offers[0].sent
    if any(offer.rate_m_s is None for offer in offers):
        return Correction(nearest.issue, now_ms - age_ms, value_m, None, in_cm2(variance_m2), nearest.precise)
    prc_m = value_m - rate_m_s * age_ms / 1000
    return Correction(nearest.issue, now_ms - age_ms, prc_m, rate_m_s, in_cm2(variance_m2), nearest.precise)


def _add_aligned(offers: dict[int, list[_Offer]], station: Member, values_m: dict[int, float]) -> None:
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
