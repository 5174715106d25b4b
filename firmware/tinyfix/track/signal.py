"""What is known of one band of one satellite, at one receiver."""

from ..common.compat import const, inline, record
from ..common.gnss import NO_PHASE, NO_RATE, TICK_M

LAG_BITS = const(8)  # A lag counts in 1/256 tick.
LAG_M = TICK_M / (1 << LAG_BITS)
UNPROVEN_SHARE = 1e-3  # of a signal's weight, until a solution has vouched for it
STRENGTH_DB = const(64)
NEVER_SEEN = const(-1)
PAIRED = const(64)  # This flag in a signal says that another band has followed its ionosphere, in this epoch.
# The geometry-free gate is 4.5 cm, and grows by 4 mm/s. Wider misses slips; narrower trips in a storm.
_GATE_TICKS = const(80)
_MS_PER_GATE_TICK_BITS = const(7)


@inline
def geometry_free_gate(step_ms: int) -> int:
    """Two phases of one satellite that part by more ticks over a step have slipped."""
    return _GATE_TICKS + (step_ms >> _MS_PER_GATE_TICK_BITS)


@record
class Track:
    """Lengths are in ticks. Up to sixteen fields take four blocks of a board's heap."""

    def __init__(self, key: int) -> None:
        self.key = key
        self.signal = NEVER_SEEN  # It holds flags too. A change of the half-cycle flags breaks the phase.
        self.seen_ms = NEVER_SEEN
        self.code_ms = 0
        self.code = 0
        self.phase = NO_PHASE
        self.doppler = NO_RATE  # This is the range's rate, in ticks per second.
        self.cn0_dbhz = 0
        self.lock_ms = 0
        self.step_ms = 0  # since the previous measurement, or 0 if the phase has not held since then
        self.phase_step = 0
        self.code_step = 0  # This one keeps its whole milliseconds, which show a step of the clock.
        self.lag = 0  # smoothed minus raw code
        self.smoothed_ms = 0
        self.weight_share = UNPROVEN_SHARE  # RAIM starts from what it last gave this signal.
        self.usual_strength = 0  # This is its recent C/N0, in 1/64 dB.

    def restart(self) -> None:
        """The phase has slipped."""
        self.step_ms = self.smoothed_ms = self.lag = 0
        self.weight_share = UNPROVEN_SHARE

    @inline
    def lag_m(self) -> float:
        return self.lag * LAG_M
