"""Corrects each range by precise orbits, clocks and code biases, from HAS or from a stream."""

from math import log

from ...common.compat import TYPE_CHECKING, record
from ...common.gnss import (
    GALILEO,
    LIGHT_M_S,
    PRECISE,
    TICK_M,
    band_of,
    ionosphere_ratio,
    satellite_of,
    system_of,
    wrap_ticks,
)
from ...common.gpstime import elapsed_ms
from ...common.space import cross, inner, norm, unit
from ...fix import HAS_STATION, NO_CORRECTIONS, SSR_STATION, STALE_CORRECTIONS, TOO_FEW_CORRECTIONS
from ...sky.fields import ISSUE
from ...sky.fixed import CLOCK, METRE, VELOCITY
from ...sky.kepler import clock_polynomial, group_delay_m
from ...sky.ssr.has_pages import HasPages
from ...sky.ssr.products import HAS, ISSUE_MASK, Products
from ...track.noise import code_variance_m2, model_variance_m2
from ...track.signal import LAG_M
from ..correction import PLENTY_CORRECTED
from ..source import Source

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...common.numeric import Vector
    from ...settings import Settings
    from ...sky.range_fit import RangeFit
    from ...track.signal import Track
    from ...track.sky_view import Renewal, SkyView
    from ..source import PositionOf, RangeCorrection

EARTH_RADIUS_M = 6.371e6
_SHAPIRO_M = 0.00887  # This is twice the Earth's GM over the square of the speed of light.
_WORST_SIGMA_M = 1.0  # A satellite whose service states more is not corrected.
_CLOCK_WALK_M2_MS = 5e-8
# Of one code's bias: with a service's value, and without. Each kind of receiver sees a satellite's signals its own way.
_BIAS_M2 = 0.015
_NO_BIAS_M2 = 0.07
# By system, the bands that may be paired with the first, best first. The clocks are those of the best.
_GPS_PARTNERS = (1, 2)
_GALILEO_PARTNERS = (2, 1, 3)


@record
class Pose:
    """Of a satellite, at the node of its range fit."""

    def __init__(self, fit: "RangeFit", shares: "Vector", outward: "Vector", radius_m: float, rest_m: float) -> None:
        self.posed_fit = fit
        self.sight_shares = shares  # of its radial, along-track and cross-track axes in the line of sight
        self.outward = outward  # from the Earth's centre, in the anchor's axes
        self.orbit_radius_m = radius_m
        self.convention_m = rest_m  # Precise clocks leave the group delay out, and have relativity in another form.


class Ssr(Source):
    def __init__(self, settings: "Settings", view: "SkyView") -> None:
        super().__init__()
        self.plenty = PLENTY_CORRECTED
        self.products = Products(view.store)
        self.has_pages = HasPages(self.products)
        self.poses: dict[int, Pose] = {}  # by satellite
        self._view, self._longest_age_ms = view, int(1000 * settings.max_correction_age_s)

    def update_position(self, station_id: int | None, position_of: "PositionOf") -> bool:
        self.station_id = HAS_STATION if self.products.service == HAS else SSR_STATION
        self.applied_ms = self.products.latest_ms or 0
        return False

    def named_issue(self, satellite: int) -> int | None:
        issue = self.products.issue_for(satellite)
        for ephemeris in self._view.store.by_satellite.get(satellite, ()) if issue is not None else ():
            if not (ephemeris.fields[ISSUE] ^ (issue or 0)) & ISSUE_MASK:
                return ephemeris.fields[ISSUE]
        return issue

    def follow_fit(self, renewal: "Renewal") -> None:
        fit, orbit, anchor = renewal.new_fit, renewal.orbit_point, self._view.anchor
        ephemeris = fit.ephemeris
        self.poses = {satellite: pose for satellite, pose in self.poses.items() if satellite in self._view.fits}
        if not anchor or self.products.issue_for(ephemeris.satellite) is None:
            return
        place_m = anchor.to_local(*[axis / METRE for axis in orbit[:VELOCITY]])
        pace_m_s = anchor.to_local(*[axis / METRE for axis in orbit[VELOCITY:CLOCK]])
        along, across, sight = unit(pace_m_s), unit(cross(place_m, pace_m_s)), fit.direction()
        shares = inner(cross(along, across), sight), inner(along, sight), inner(across, sight)
        polynomial, _ = clock_polynomial(
            ephemeris, elapsed_ms(fit.node_ms, ephemeris.toe_ms(self._view.store.calendar))
        )
        relativity_m = (orbit[CLOCK] - polynomial) / METRE + 2 * inner(place_m, pace_m_s) / LIGHT_M_S
        radius_m = norm(place_m)
        reach_m, range_m = radius_m + EARTH_RADIUS_M, inner(place_m, sight) - EARTH_RADIUS_M * sight[2]
        rest_m = (
            relativity_m - group_delay_m(ephemeris, 0) + _SHAPIRO_M * log((reach_m + range_m) / (reach_m - range_m))
        )
        self.poses[ephemeris.satellite] = Pose(fit, shares, unit(place_m), radius_m, rest_m)

    def renew(self) -> "Iterator[None]":
        return self.has_pages.decode_waiting(self._view.rover.time_ms)

    def is_usable(self) -> bool:
        return self.why_unused(self._view.rover.time_ms) == TOO_FEW_CORRECTIONS

    def forbids(self, track: "Track") -> bool:
        return self.products.warns_of(satellite_of(track.key), track.seen_ms)

    def why_unused(self, now_ms: int) -> str:
        if self.products.latest_ms is None:
            return NO_CORRECTIONS
        is_stale = abs(elapsed_ms(now_ms, self.products.latest_ms)) > self._longest_age_ms
        return STALE_CORRECTIONS if is_stale else TOO_FEW_CORRECTIONS

    def correction(self, track: "Track", fit: "RangeFit") -> "RangeCorrection | None":
        """With two bands, it also turns the smoothed code into the combination that is free of the ionosphere."""
        found = self.beyond_fit(track, fit)
        if not found:
            return None
        (beyond_m, variance_m2), partner = found, self.partner_of(track)
        bias_m, bias_m2 = self.code_bias(track, partner, fit)
        variance_m2 += bias_m2 + self.products.range_sigma_m(satellite_of(track.key)) ** 2
        if not partner:
            delay_m = fit.ionosphere_m()
            return bias_m - beyond_m - delay_m, variance_m2 + model_variance_m2(delay_m), clock_kind(track, None)
        gain, sine = ionosphere_gain(partner), fit.sin_elevation()
        apart_m = wrap_ticks(track.code - partner.code) * TICK_M + (track.lag - partner.lag) * LAG_M
        variance_m2 += gain * ((gain + 2) * code_variance_m2(track, sine) + gain * code_variance_m2(partner, sine))
        return bias_m - beyond_m + gain * apart_m, variance_m2, clock_kind(track, partner)

    def beyond_fit(self, track: "Track", fit: "RangeFit") -> tuple[float, float] | None:
        """How much longer the precise range is than the fit's, and the variance that the clock's age adds."""
        satellite = satellite_of(track.key)
        pose, pair = (
            self.poses.get(satellite),
            self.products.in_force(satellite, fit.ephemeris.fields[ISSUE], track.seen_ms),
        )
        if not (pair and pose and pose.posed_fit is fit) or band_of(track.key) or fit.ephemeris.fnav:
            return None
        orbit, clock = pair
        age_ms = elapsed_ms(track.seen_ms, clock.term_ms)
        if age_ms > self._longest_age_ms or self.products.range_sigma_m(satellite) >= _WORST_SIGMA_M:
            return None
        orbit_m = inner(pose.sight_shares, orbit.term_values_m[:3])
        orbit_m += inner(pose.sight_shares, orbit.term_values_m[3:]) * elapsed_ms(track.seen_ms, orbit.term_ms) / 1000
        (offset_m, rate_m_s, bend_m_s2), age_s = clock.term_values_m, age_ms / 1000
        clock_m = offset_m + age_s * (rate_m_s + age_s * bend_m_s2)
        return pose.convention_m - orbit_m - clock_m, _CLOCK_WALK_M2_MS * abs(age_ms)

    def partner_of(self, first: "Track") -> "Track | None":
        """The best further band of this epoch. One whose code bias is known goes before the others."""
        rover, satellite, best = self._view.rover, satellite_of(first.key), None
        for band in _GALILEO_PARTNERS if system_of(first.key) == GALILEO else _GPS_PARTNERS:
            track = rover.tracks.get(first.key + band)
            if track and track.seen_ms == first.seen_ms and self._view.store.has_healthy_band(track.key):
                if self.products.code_bias_m(satellite, track.signal) is not None:
                    return track
                best = best or track
        return best

    def code_bias(self, first: "Track", partner: "Track | None", fit: "RangeFit") -> tuple[float, float]:
        """What to add to the code, or to a pair's combination, and its variance. Both of a pair get one, or neither."""
        satellite = satellite_of(first.key)
        first_m = self.products.code_bias_m(satellite, first.signal)
        if not partner:
            return (-group_delay_m(fit.ephemeris, 0), _NO_BIAS_M2) if first_m is None else (first_m, _BIAS_M2)
        gain, partner_m = ionosphere_gain(partner), self.products.code_bias_m(satellite, partner.signal)
        if first_m is None or partner_m is None:
            return 0.0, noise_gain(gain) * _NO_BIAS_M2
        return first_m + gain * (first_m - partner_m), noise_gain(gain) * _BIAS_M2


def ionosphere_gain(partner: "Track") -> float:
    """The first band, plus this times its lead over the partner, is free of the ionosphere."""
    return 1 / (ionosphere_ratio(system_of(partner.key), band_of(partner.key)) - 1)


def noise_gain(gain: float) -> float:
    """Of that combination's variance."""
    return (1 + gain) * (1 + gain) + gain * gain


def clock_kind(first: "Track", partner: "Track | None") -> int:
    """A receiver delays each pairing of codes differently. It is below 32."""
    kind = 1 + (first.signal & PRECISE)
    return kind + band_of(partner.key) + 2 * (partner.signal & PRECISE) if partner else kind
