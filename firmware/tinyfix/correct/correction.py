"""One signal's correction, as RTCM 10402.3 (4.3) has it."""

from ..common.compat import TYPE_CHECKING, const, inline, record
from ..common.gnss import PRECISE
from ..common.gpstime import week_elapsed_ms
from ..sky.fields import ISSUE

if TYPE_CHECKING:
    from ..sky.range_fit import RangeFit
    from ..track.signal import Track

FOUND_BAD = const(-1)  # This stands in for the issue of data, and matches no ephemeris.
PLENTY_CORRECTED = const(7)  # satellites, beyond one for each constellation's clock
_AGEING_M2_S2 = 5e-5  # A correction's variance grows with the square of its age.
_CODE_BIAS_M2 = 0.1  # Each satellite has its own bias between its civil and its P code.
_CORRECTED_KIND = const(1)


@record
class Correction:
    """`prc_m + rrc_m_s * age` is added to a pseudorange. The base's troposphere has been taken out."""

    def __init__(
        self, issue: int, epoch_ms: int, prc_m: float, rrc_m_s: float | None, variance_cm2: int, precise: int
    ) -> None:
        self.issue = issue  # of the ephemeris that it belongs to
        self.epoch_ms = epoch_ms
        self.prc_m = prc_m
        self.rrc_m_s = rrc_m_s
        self.variance_cm2 = variance_cm2  # This and the settled value are ints, which take no heap.
        self.precise = precise
        self.settled_mm: int | None = None  # the PRC's mean over some minutes in which the base stood still

    @inline
    def base_variance_m2(self) -> float:
        return 1e-4 * self.variance_cm2

    @inline
    def serves(self, fit: "RangeFit", now_ms: int, longest_age_ms: int) -> bool:
        return (
            self.issue == fit.ephemeris.fields[ISSUE] and abs(week_elapsed_ms(now_ms, self.epoch_ms)) <= longest_age_ms
        )


@inline
def in_cm2(variance_m2: float) -> int:
    """Rounded up, so that it is never zero."""
    return int(1e4 * variance_m2) + 1


def applied(correction: Correction, track: "Track", extra_m: float, extra_m2: float) -> tuple[float, float, int]:
    """As a source gives it for one of the rover's signals. Each pairing of civil and P code is a kind of its own."""
    age_s, precise = week_elapsed_ms(track.seen_ms, correction.epoch_ms) / 1000, track.signal & PRECISE
    variance_m2 = correction.base_variance_m2() + _AGEING_M2_S2 * age_s * age_s + extra_m2
    if precise != correction.precise:
        variance_m2 += _CODE_BIAS_M2
    value_m = correction.prc_m + (correction.rrc_m_s or 0.0) * age_s + extra_m
    return value_m, variance_m2, _CORRECTED_KIND + precise + 2 * correction.precise
