"""The sources of corrections that an engine has, by rank."""

from ..common.compat import TYPE_CHECKING
from ..common.gnss import satellite_of
from ..fix import NO_CORRECTIONS
from ..track.receiver import Receiver
from .base.station import Station
from .source import FROM_BASE, Source

if TYPE_CHECKING:
    from ..settings import Settings
    from ..track.signal import Track
    from ..track.sky_view import SkyView
    from .base.rtcm2 import Rtcm2Station
    from .network.source import Network


class Sources:
    """The base's rank is one station's, until the stream shows that it carries RTCM 2 or several stations."""

    def __init__(self, settings: "Settings", view: "SkyView") -> None:
        self.station = Station(settings, view, Receiver(settings))
        self.network: Network | None = None
        none = Source()
        self.by_rank = [none, none, self.station]
        self._settings, self._view = settings, view
        self._rtcm2: Rtcm2Station | None = None

    def take_rtcm2(
        self, satellite: int, time_ms: int, issue: int, prc_m: float | None, rrc_m_s: float, sigma_m: float
    ) -> None:
        if not self._rtcm2:
            from .base.rtcm2 import Rtcm2Station

            self._rtcm2 = Rtcm2Station(self._settings, self._view, self.station.receiver)
            self.adopt(self._rtcm2)
        self._rtcm2.take(satellite, time_ms, issue, prc_m, rrc_m_s, sigma_m)

    def start_network(self, first_id: int | None) -> "Network":
        """The station that has been followed until now keeps its smoothing."""
        from .network.source import Network

        receiver = self.station.receiver
        self.network = self.by_rank[FROM_BASE] = Network(self._settings, self._view, first_id, receiver)
        self.station = Station(self._settings, self._view, receiver)
        return self.network

    def refit(self, lead: "Track") -> bool:
        """Renew a satellite's range fit, on the ephemeris that the best source names. False if it has none."""
        issue = None
        for source in self.by_rank:
            named = source.named_issue(satellite_of(lead.key))
            issue = issue if named is None else named
        renewal = self._view.refit(lead, issue)
        for source in self.by_rank:
            if renewal:
                source.follow_fit(renewal)
        return bool(renewal)

    def forbid(self, track: "Track") -> bool:
        for source in self.by_rank:  # noqa: SIM110
            if source.forbids(track):
                return True
        return False

    def why_none_serves(self, now_ms: int) -> str:
        """The reason of the best source that has had any input."""
        reason = NO_CORRECTIONS
        for source in self.by_rank:
            own = source.why_unused(now_ms)
            reason = reason if own == NO_CORRECTIONS else own
        return reason

    def adopt(self, station: Station) -> None:
        self.station = station
        if not self.network:
            self.by_rank[FROM_BASE] = station
