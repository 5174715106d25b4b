"""One signal's correction, as RTCM 10402.3 (4.3) has it."""

from ..common.compat import const, record

FOUND_BAD = const(-1)  # This stands in for the issue of data, and matches no ephemeris.


@record
class Correction:
    """`prc_m + rrc_m_s * age` is added to a pseudorange. The base's troposphere has been taken out."""

    def __init__(
        self, issue: int, epoch_ms: int, prc_m: float, rrc_m_s: float | None, variance_m2: float, precise: int
    ) -> None:
        self.issue = issue  # of the ephemeris that it belongs to
        self.epoch_ms = epoch_ms
        self.prc_m = prc_m
        self.rrc_m_s = rrc_m_s
        self.variance_m2 = variance_m2
        self.precise = precise
        self.settled_m: float | None = prc_m  # This is its mean over some minutes in which the base stood still.
