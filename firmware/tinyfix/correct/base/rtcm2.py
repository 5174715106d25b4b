"""A base that sends corrections ready made. Each is put in force once the rover uses the ephemeris that it names."""

from ...common.compat import TYPE_CHECKING
from ...common.gnss import key_of
from ...common.gpstime import elapsed_ms
from ...fix import NO_BASE_POSITION, TOO_FEW_CORRECTIONS
from ...sky.fields import ISSUE
from ..correction import FOUND_BAD, Correction, in_cm2
from .station import Station

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ...settings import Settings
    from ...track.receiver import Receiver
    from ...track.sky_view import Renewal, SkyView
    from ..source import PositionOf, Reference


class Rtcm2Station(Station):
    """While it has no RTCM 2 message, it works from observations as any station does."""

    def __init__(self, settings: "Settings", view: "SkyView", receiver: "Receiver") -> None:
        super().__init__(settings, view, receiver)
        self._sent: dict[int, Correction] = {}  # by satellite

    def take(
        self, satellite: int, time_ms: int, issue: int, prc_m: float | None, rrc_m_s: float, sigma_m: float
    ) -> None:
        """With no PRC, the message says "do not use"."""
        issue = FOUND_BAD if prc_m is None else issue
        self._sent[satellite] = Correction(issue, time_ms, prc_m or 0.0, rrc_m_s, in_cm2(sigma_m * sigma_m), 0)
        self.heard_ms, self.has_news = time_ms, True

    def update_position(self, station_id: int | None, position_of: "PositionOf") -> bool:
        if self._generation != self.receiver.generation:  # All but the latest are another station's.
            self._sent = {satellite: sent for satellite, sent in self._sent.items() if sent.epoch_ms == self.heard_ms}
        return super().update_position(station_id, position_of)

    def named_issue(self, satellite: int) -> int | None:
        sent = self._sent.get(satellite)
        return sent.issue if sent else None

    def follow_fit(self, renewal: "Renewal") -> None:
        super().follow_fit(renewal)
        self.has_news = self.has_news or bool(self._sent)

    def why_unused(self, now_ms: int) -> str:
        reason = super().why_unused(now_ms)
        return TOO_FEW_CORRECTIONS if self._sent and reason == NO_BASE_POSITION else reason

    def reference(self) -> "Reference | None":
        return None if self._sent else super().reference()

    def _make_corrections(self, now_ms: int) -> "Iterator[None]":
        if not self._sent:
            yield from super()._make_corrections(now_ms)
        for satellite, sent in list(self._sent.items()):
            key, fit = key_of(satellite, 0), self._view.fits.get(satellite)
            if sent.issue == FOUND_BAD or abs(elapsed_ms(now_ms, sent.epoch_ms)) > self.longest_age_ms:
                del self._sent[satellite]
                self.by_key.pop(key, None)
            elif fit and fit.ephemeris.fields[ISSUE] == sent.issue:
                # These hold the base's troposphere. With no base position, it is taken to be the rover's.
                fit = self.fits.get(satellite, fit)
                delay_m, delay_rate = fit.troposphere(fit.since_node_s(sent.epoch_ms, fit.whole_ms(), 0))
                prc_m, rrc_m_s = sent.prc_m + delay_m, (sent.rrc_m_s or 0.0) + delay_rate
                self._put(key, Correction(sent.issue, sent.epoch_ms, prc_m, rrc_m_s, sent.variance_cm2, 0))

    def _shift(self, satellite: int, shift_m: float, issue: int | None) -> None:
        """A correction that the base has made stays with its own ephemeris and position."""
        if not self._sent:
            super()._shift(satellite, shift_m, issue)
