"""The corrections that are in force, whichever service has sent them. Signs are RTCM's (10403.3, 3.5.13)."""

from array import array

from ...common.compat import TYPE_CHECKING, const, inline, record
from ...common.gnss import PRECISE, band_of
from ...common.gpstime import elapsed_ms

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..ephemeris import EphemerisStore

HAS = const(-1)  # A stream's service is named by its provider's id and its solution's, which are not negative.
ISSUE_MASK = const(255)  # IGS's format has only these bits of Galileo's issue of data.

_SWITCH_AFTER_MS = const(60000)  # A stream outranks HAS, and another stream, until it has been silent so long.
_EARLY_MS = const(15000)  # A correction may be dated so far ahead.
# The error of a corrected range, where the service states none.
_HAS_SIGMA_M = 0.10
_STREAM_SIGMA_M = 0.05
_NO_BIAS_CM = const(-32768)
_BIAS_SLOTS = const(6)
_PRECISE_SLOTS = const(4)


@record
class Term:
    """An orbit's radial, along-track and cross-track offsets and their rates, or a clock's polynomial. In metres."""

    def __init__(self, set_id: int, time_ms: int, lasts_ms: int, issue: int, values: "Sequence[float]") -> None:
        self.set_id = set_id  # An orbit and a clock belong together only within one set.
        self.term_ms = time_ms
        self.lasts_ms = lasts_ms
        self.term_issue = issue  # of the ephemeris. A clock has that of its orbit.
        self.term_values_m = array("f", values)

    @inline
    def is_in_force(self, now_ms: int) -> bool:
        return -_EARLY_MS <= elapsed_ms(now_ms, self.term_ms) <= self.lasts_ms


class Products:
    def __init__(self, store: "EphemerisStore") -> None:
        self.service: int | None = None
        self.changes = 0  # of the service. Each has errors of its own.
        self.latest_ms: int | None = None  # the time of the newest clock
        self._store, self._heard_ms = store, 0
        self._pairs: dict[int, tuple[Term, Term]] = {}  # by satellite: an orbit, and a clock that belongs to it
        self._former: dict[int, tuple[Term, Term]] = {}  # for the ephemeris before, until the new one is in use
        self._orbits: dict[int, Term] = {}  # A new one may have to wait for its clock.
        self._biases_cm: dict[int, array[int]] = {}
        self._sigmas_m: dict[int, float] = {}
        self._warnings: dict[int, Term] = {}

    def follows(self, service: int) -> bool:
        """Whether to take this service's message. Those of two services must never be mixed."""
        now_ms = self._store.calendar.now_ms or 0
        if service != self.service:
            is_taken = self.service not in (None, HAS) and abs(elapsed_ms(now_ms, self._heard_ms)) < _SWITCH_AFTER_MS
            if is_taken:
                return False
            self.withdraw_all()
            self.service, self.changes = service, self.changes + 1
        self._heard_ms = now_ms
        return True

    def withdraw_all(self) -> None:
        self._pairs, self._former, self._orbits = {}, {}, {}
        self._biases_cm, self._sigmas_m, self._warnings = {}, {}, {}

    def take_orbit(self, satellite: int, orbit: Term | None) -> None:
        """None says that there is none."""
        if not (orbit and self._store.wanted[satellite]):
            self._orbits.pop(satellite, None)
            self._pairs.pop(satellite, None)
            return
        self._orbits[satellite] = orbit
        pair = self._pairs.get(satellite)
        if pair and (pair[0].set_id, pair[0].term_issue) == (orbit.set_id, orbit.term_issue):
            self._pairs[satellite] = orbit, pair[1]

    def take_clock(self, satellite: int, clock: Term | None) -> None:
        """None says that there is none. A clock from before an orbit with a new issue belongs to the old one."""
        if not clock:
            self._pairs.pop(satellite, None)
            return
        self.latest_ms = clock.term_ms
        self._warnings.pop(satellite, None)
        orbit, pair = self._orbits.get(satellite), self._pairs.get(satellite)
        if pair and not (orbit and orbit.set_id == clock.set_id and elapsed_ms(clock.term_ms, orbit.term_ms) >= 0):
            orbit = pair[0]
        elif not orbit or elapsed_ms(clock.term_ms, orbit.term_ms) < 0:
            return
        if orbit.set_id == clock.set_id and satellite in self._store.by_satellite:
            self._pairs[satellite] = orbit, clock
            if not pair or pair[0].term_issue != orbit.term_issue:
                self._store.changed.add(satellite)
                self._former.pop(satellite, None)
                if pair:
                    self._former[satellite] = pair
            elif satellite in self._former and not self._former[satellite][1].is_in_force(clock.term_ms):
                del self._former[satellite]

    def take_warning(self, satellite: int, warning: Term) -> None:
        """The service says not to use the satellite."""
        self._pairs.pop(satellite, None)
        self._warnings[satellite] = warning

    def take_biases(self, satellite: int, biases_cm: "list[tuple[int, int]]", signals: bytes) -> None:
        """Each comes with the service's id of its signal. `signals` has pairs of such an id and our signal, best first.

        Of an id that is listed twice, the first counts.
        """
        if satellite in self._store.by_satellite:
            own = self._biases_cm[satellite] = array("h", [_NO_BIAS_CM] * _BIAS_SLOTS)
            for at in range(len(signals) - 2, -1, -2):
                for signal_id, bias_cm in reversed(biases_cm):
                    if signal_id == signals[at]:
                        own[_slot(signals[at + 1])] = bias_cm

    def take_sigma(self, satellite: int, sigma_m: float) -> None:
        self._sigmas_m[satellite] = sigma_m

    def issue_for(self, satellite: int) -> int | None:
        pair = self._pairs.get(satellite)
        return pair[0].term_issue if pair else None

    def in_force(self, satellite: int, issue: int, now_ms: int) -> tuple[Term, Term] | None:
        """Its orbit and its clock, for the ephemeris of this issue."""
        pair = self._pairs.get(satellite)
        if pair and (pair[0].term_issue ^ issue) & ISSUE_MASK:
            pair = self._former.get(satellite)
        if not pair or (pair[0].term_issue ^ issue) & ISSUE_MASK:
            return None
        return pair if pair[0].is_in_force(now_ms) and pair[1].is_in_force(now_ms) else None

    def warns_of(self, satellite: int, now_ms: int) -> bool:
        return satellite in self._warnings and self._warnings[satellite].is_in_force(now_ms)

    def code_bias_m(self, satellite: int, signal: int) -> float | None:
        """It is added to the code."""
        own = self._biases_cm.get(satellite)
        return 0.01 * own[_slot(signal)] if own and own[_slot(signal)] != _NO_BIAS_CM else None

    def range_sigma_m(self, satellite: int) -> float:
        return self._sigmas_m.get(satellite) or (_HAS_SIGMA_M if self.service == HAS else _STREAM_SIGMA_M)


def _slot(signal: int) -> int:
    return band_of(signal) + _PRECISE_SLOTS * bool(signal & PRECISE)
