"""Judges whether the satellites' track and the IMU tell the same motion.

A track that parts gently is not refused: the filter takes it for a tilt, and follows. But its corrections of the
velocity then all point one way, and their sum outgrows the variance that they have taken off.
"""

from ...common.compat import TYPE_CHECKING
from ...common.space import NULL, inner, norm, plus, scaled

if TYPE_CHECKING:
    from ...common.numeric import Vector

_MEMORY_S = 5.0  # Longer sees a slower drag, and sees it later.
_DENIAL_VARIANCES = 64.0  # Real sensors reach a quarter of this with sound satellites.
_LEAST_DENIAL_M_S = 0.5
_REFUSALS_S = 2.0  # Steps that are refused for so long are no glitch.
_PROOF_S = 20.0  # An IMU that has agreed for so long is believed.


class Denial:
    def __init__(self) -> None:
        self._sum_m_s, self._sum_m2_s2 = NULL, 0.0
        self._refused_s = self._agreed_s = self._refused_m_s = 0.0

    def note_update(self, correction_m_s: "Vector", taken_m2_s2: float, span_s: float) -> None:
        kept = max(1 - span_s / _MEMORY_S, 0.0)
        self._sum_m_s = plus(scaled(self._sum_m_s, kept), correction_m_s)
        self._sum_m2_s2 = kept * kept * self._sum_m2_s2 + taken_m2_s2
        self._refused_s, self._agreed_s = max(self._refused_s - span_s, 0.0), self._agreed_s + span_s

    def note_refusal(self, apart_m: "Vector", span_s: float) -> None:
        self._refused_s, self._refused_m_s = self._refused_s + span_s, norm(apart_m) / span_s

    def is_proven(self) -> bool:
        return self._agreed_s > _PROOF_S

    def denied_m_s(self) -> float:
        """By how much the velocities have parted, or 0 while they agree."""
        if self._refused_s > _REFUSALS_S:
            return max(self._refused_m_s, _LEAST_DENIAL_M_S)
        square = inner(self._sum_m_s, self._sum_m_s)
        is_denied = square > max(_DENIAL_VARIANCES * self._sum_m2_s2, _LEAST_DENIAL_M_S * _LEAST_DENIAL_M_S)
        return norm(self._sum_m_s) if is_denied else 0.0
