"""Range corrections from SBAS.

GPS satellites get all of them. The other constellations, which SBAS does not monitor, get the grid's ionosphere.
"""

from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import GPS, band_of, first_band_ratio, satellite_of, system_of
from ...common.gpstime import elapsed_ms
from ...fix import NO_SBAS_GRID, NO_SBAS_SIGNAL, SBAS_IN_TEST, TOO_FEW_CORRECTIONS
from ...sky.fields import ISSUE
from ...sky.sbas.broadcast import Broadcast
from ...track.noise import orbit_variance_m2
from ...track.sky_view import fit_of
from ..source import UNCORRECTED_KIND, Source

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...common.numeric import Vector
    from ...sky.anchor import Anchor
    from ...sky.range_fit import RangeFit
    from ...track.signal import Track
    from ...track.sky_view import SkyView
    from ..source import PositionOf, RangeCorrection

_FEWEST_MONITORED = const(5)  # With fewer, the fix would owe little to SBAS, and nothing to its integrity.
_DELAY_LASTS_MS = const(6000)  # This is DO-229's time to alarm. Each look at the grid costs a Pico 2 ms.
_DELAYS_AT_ONCE = const(5)
_TIDY_EVERY_MS = const(60000)


class Sbas(Source):
    def __init__(self, view: "SkyView") -> None:
        super().__init__()
        self.broadcast = Broadcast(view.store.changed)
        self._view = view
        self._corrections: dict[int, RangeCorrection] = {}  # by key
        self._delays: dict[int, tuple[int, tuple[float, float] | None]] = {}  # by key: when, and what the grid said
        self._lacks_grid = True
        self._tidied_ms = 0

    def update_position(self, station_id: int | None, position_of: "PositionOf") -> bool:
        self.station_id = self.broadcast.prn
        return False

    def named_issue(self, satellite: int) -> int | None:
        entry = self.broadcast.satellites.by_satellite.get(satellite)
        return entry.orbit_issue if entry else None

    def is_usable(self) -> bool:
        return bool(self._corrections)

    def correction(self, track: "Track", fit: "RangeFit") -> "RangeCorrection | None":
        return self._corrections.get(track.key)

    def forbids(self, track: "Track") -> bool:
        return self.broadcast.satellites.forbids(satellite_of(track.key), track.seen_ms)

    def why_unused(self, now_ms: int) -> str:
        if self.broadcast.is_silent(now_ms):
            return SBAS_IN_TEST if self.broadcast.is_in_test(now_ms) else NO_SBAS_SIGNAL
        return NO_SBAS_GRID if self._lacks_grid else TOO_FEW_CORRECTIONS

    def renew(self) -> "Iterator[None]":
        """It leaves no correction unless enough GPS satellites have their whole one."""
        visible, anchor, now_ms = self._view.visible(), self._view.anchor, self._view.rover.time_ms
        if not anchor:
            return
        grid, looked, delays = self.broadcast.grid, 0, {}
        grid.place_deg = 180 * anchor.latitude_sc, 180 * anchor.longitude_sc
        if abs(elapsed_ms(now_ms, self._tidied_ms)) > _TIDY_EVERY_MS:
            self._tidied_ms = now_ms
            grid.drop_expired(now_ms)
        if grid.take_a_waiting_block(now_ms):
            yield
        for track in () if self.broadcast.is_silent(now_ms) else visible:
            then_ms, delay = self._delays.get(track.key, (now_ms + 1, None))
            fit = fit_of(self._view.fits, track.key)
            if 0 <= elapsed_ms(now_ms, then_ms) < _DELAY_LASTS_MS:
                delays[track.key] = then_ms, delay
            elif fit and not band_of(track.key):
                delays[track.key] = now_ms, grid.slant_delay(_direction(track, fit), now_ms)
                looked += 1
                if not looked % _DELAYS_AT_ONCE:
                    yield
        self._delays = delays
        self._correct(visible, anchor)

    def _correct(self, visible: "list[Track]", anchor: "Anchor") -> None:
        by_key, covered, monitored = {}, 0, 0
        for track in visible:
            key, fit = track.key, fit_of(self._view.fits, track.key)
            _, delay = self._delays.get(key, (0, None))
            if not (fit and delay):
                continue
            (delay_m, delay_m2), ratio = delay, first_band_ratio(system_of(key))
            if system_of(key) != GPS:
                by_key[key] = -ratio * delay_m, ratio * ratio * delay_m2 + orbit_variance_m2(key), UNCORRECTED_KIND
                continue
            covered += 1
            told = self.broadcast.satellites.correction(satellite_of(key), fit.ephemeris.fields[ISSUE], track.seen_ms)
            if told:
                (x_m, y_m, z_m), clock_m, variance_m2 = told
                away_m = sum([a * b for a, b in zip(anchor.to_local(x_m, y_m, z_m), fit.direction())])
                by_key[key] = clock_m - away_m - delay_m, variance_m2 + delay_m2, UNCORRECTED_KIND
                monitored += 1
        if monitored:
            self.applied_ms = self.broadcast.satellites.latest_ms
        self._lacks_grid = covered < _FEWEST_MONITORED
        self._corrections = by_key if monitored >= _FEWEST_MONITORED else {}


def _direction(track: "Track", fit: "RangeFit") -> "Vector":
    t = fit.since_node_s(track.seen_ms, track.code_ms, track.code)
    east, north = -fit.east_gradient(t), -fit.north_gradient(t)
    return east, north, sqrt(max(1 - east * east - north * north, 0.0))
