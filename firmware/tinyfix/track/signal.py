"""What is known of one band of one satellite, at one receiver."""

from ..compat import TYPE_CHECKING, const, inline, record
from ..gnss import NO_PHASE, NO_RATE, TICK_M

if TYPE_CHECKING:
    from ..sky.range_fit import RangeFit

LAG_BITS = const(8)  # A lag counts in 1/256 tick.
LAG_M = TICK_M / (1 << LAG_BITS)
UNPROVEN_SHARE = 1e-3  # of a signal's weight, until a solution has vouched for it
NEVER_SEEN = const(-1)


@record
class Track:
    """Lengths are in ticks."""

    def __init__(self, key: int) -> None:
        self.key = key
        self.signal = NEVER_SEEN  # It holds the half-cycle flags too. A change breaks the phase.
        self.seen_ms = NEVER_SEEN
        self.code_ms = 0
        self.code = 0
        self.phase = NO_PHASE
        self.doppler = NO_RATE  # This is the range's rate, in ticks per second.
        self.cn0_dbhz = 0
        self.lock_ms = 0
        self.gap_ms = 0  # since the previous measurement
        self.step_ms = 0  # It is the same, but 0 if the phase did not hold over it.
        self.phase_step = 0
        self.code_step = 0  # This one keeps its whole milliseconds, which show a step of the clock.
        self.lag = 0  # smoothed minus raw code
        self.smoothed_ms = 0
        self.is_paired = False  # Another band has followed the ionosphere for it, in this epoch.
        self.weight_share = UNPROVEN_SHARE  # RAIM starts from what it last gave this signal.
        self.fit: RangeFit | None = None  # Only the band that leads a satellite at the rover has one.

    def restart(self) -> None:
        """The phase has slipped."""
        self.step_ms = self.smoothed_ms = self.lag = 0
        self.weight_share = UNPROVEN_SHARE

    @inline
    def lag_m(self) -> float:
        return self.lag * LAG_M
