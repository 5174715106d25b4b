"""What the signals' strengths tell. A jammer lowers all of a band alike; a spoofer sends all from one antenna."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import CARRIER_HALF_KHZ, band_of, system_of, system_of_satellite
from ..track.signal import STRENGTH_DB

if TYPE_CHECKING:
    from ..track.sky_view import SkyView

FALLEN = const(1)
EVEN = const(2)

_EVERY_MS = const(1900)
_PATIENCE = const(3)  # So many samples in a row must agree, since a bridge or a hand passes sooner.
_BAND_HALF_KHZ = const(20000)  # Signals within these 10 MHz share a jammer.
_FEWEST_OF_A_BAND = const(5)
_FALL_DB = const(6)  # All but one signal must have fallen so far. Less takes a tree for a jammer.
_FEWEST_EQUALS = const(8)  # of one constellation
_EQUAL_DB = const(2)
_LOW_SINE = 0.5  # One of them must stand below 30 degrees, where it should be much weaker.


class PowerWatch:
    def __init__(self) -> None:
        self._since_ms = self._falls = self._evens = 0
        self._has_varied = False  # Some sources give every signal the same made-up strength.

    def sample(self, view: "SkyView", step_ms: int) -> int:
        """Gives FALLEN and EVEN as bits, where a sample is due and shows them."""
        self._since_ms += step_ms
        if 0 <= self._since_ms < _EVERY_MS:
            return 0
        self._since_ms = 0
        self._falls = self._falls + 1 if _has_a_band_fallen(view) else 0
        self._evens = self._evens + 1 if self._is_a_system_even(view) else 0
        if not self._falls:
            view.rover.follow_strengths()
        return FALLEN * (self._falls >= _PATIENCE) | EVEN * (self._evens >= _PATIENCE)

    def _is_a_system_even(self, view: "SkyView") -> bool:
        strengths: dict[int, list[int]] = {}
        for track in view.rover.seen:
            strengths.setdefault(system_of(track.key), []).append(track.cn0_dbhz)
        is_even = False
        for system, own in strengths.items():
            spread_db = max(own) - min(own)
            self._has_varied = self._has_varied or spread_db > 0
            if len(own) >= _FEWEST_EQUALS and spread_db <= _EQUAL_DB and min(own):
                for satellite, fit in view.fits.items():
                    is_even = is_even or (system_of_satellite(satellite) == system and fit.sin_elevation() < _LOW_SINE)
        return is_even and self._has_varied


def _has_a_band_fallen(view: "SkyView") -> bool:
    falls: dict[int, list[int]] = {}
    for track in view.rover.seen + view.rover.further:
        if track.cn0_dbhz and track.usual_strength:
            band = CARRIER_HALF_KHZ[system_of(track.key)][band_of(track.key)] // _BAND_HALF_KHZ
            falls.setdefault(band, []).append(track.usual_strength // STRENGTH_DB - track.cn0_dbhz)
    return bool([own for own in falls.values() if len(own) >= _FEWEST_OF_A_BAND and sorted(own)[1] >= _FALL_DB])
