"""Where PPP meets the engine: its corrections come in, and its positions go to the navigation filter as aids."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gpstime import elapsed_ms
from ..common.space import minus
from ..correct.source import FROM_BASE, FROM_WIDE_AREA
from ..correct.ssr.source import Ssr
from ..fix import DGNSS, RTK_FLOAT
from ..fuse.aid import POSITION, REFUTATION, Aid
from ..fuse.filter import prior_of
from ..fuse.resets import take_aid
from ..ppp.rover import PppRover
from ..sky.ssr.antennas import ANTENNA_CLASS, ANTENNA_ID
from ..wire.has_listener import listen_for_has
from ..wire.rtcm3.ssr import read_ssr

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..common.numeric import Vector
    from ..correct.sources import Sources
    from ..settings import Settings
    from ..wire.stream import Stream
    from .epoch import Navigator

_LEAST_INTERVAL_MS = const(1000)  # between two positions. The carrier bears the output from one to the next.
_CONVERGED_M = 0.3
_AID_LASTS_MS = const(35000)
_CONTRADICTION_VARIANCES = const(36)  # of the code position
_PATIENCE = const(3)


class PppAiding:
    def __init__(self, settings: "Settings", navigator: "Navigator", ssr: Ssr) -> None:
        self.rover = PppRover(navigator.view, ssr)
        self.work: Iterator[None] | None = None  # the steps of one epoch, which the schedule advances
        self._view, self._estimate, self._rtk = navigator.view, navigator.estimate, navigator.rtk
        self._interval_ms = max(int(1000 * settings.code_interval_s), _LEAST_INTERVAL_MS)
        self._slot = self._contradictions = 0
        self._aided_ms: int | None = None

    def steer(self, is_virtual: bool, is_at_once: bool) -> None:
        """`is_at_once` if the epoch has time for all the steps."""
        if self._rtk:
            self._rtk.steer(is_virtual, is_at_once)
        slot = (self._view.rover.time_ms + _LEAST_INTERVAL_MS // 50) // self._interval_ms
        if slot != self._slot and not self.work:
            self._slot, self.work = slot, self._steps()
        if is_at_once and self.work:
            for _ in self.work:
                pass
            self.work = None

    def aided_quality(self) -> int:
        """Of a position that the code alone would make DGNSS."""
        if self._estimate.rank == FROM_BASE:
            return self._rtk.aided_quality() if self._rtk else DGNSS
        east, north, _ = self._estimate.filter.axes
        is_aided = (
            self._aided_ms is not None and abs(elapsed_ms(self._view.rover.time_ms, self._aided_ms)) < _AID_LASTS_MS
        )
        return RTK_FLOAT if is_aided and east.error_m2() + north.error_m2() < _CONVERGED_M * _CONVERGED_M else DGNSS

    def _steps(self) -> "Iterator[None]":
        """Beside a base, which outranks it, PPP goes on converging in case the base is lost."""
        estimate = self._estimate
        if self._view.anchor and estimate.since_code_ms is not None and not estimate.failure:
            for found in self.rover.steps(estimate.filter.position_m()):
                if found and estimate.rank == FROM_WIDE_AREA and not self._take_position(*found):
                    return
                yield

    def _take_position(self, position_m: "Vector", variances_m2: "Vector") -> bool:
        """False if the code has contradicted PPP for so long that it starts anew."""
        filter = self._estimate.filter
        prior = prior_of(filter)
        shift_m = minus(position_m, prior.prior_m)
        for apart_m, code_m2, own_m2 in zip(minus(shift_m, prior.code_shift_m), prior.code_m2, variances_m2):
            if apart_m * apart_m > _CONTRADICTION_VARIANCES * (code_m2 + own_m2):
                self._contradictions, self._aided_ms = self._contradictions + 1, None
                if self._contradictions < _PATIENCE:
                    return True
                self.rover.start_anew()
                take_aid(filter, Aid(REFUTATION, (), ()))
                return False
        self._contradictions, self._aided_ms = 0, self._view.rover.time_ms
        take_aid(filter, Aid(POSITION, shift_m, variances_m2))
        return True


def start_ppp(
    settings: "Settings", navigator: "Navigator", sources: "Sources", rover: "Stream", corrections: "Stream"
) -> None:
    ssr = sources.by_rank[FROM_WIDE_AREA] = Ssr(settings, navigator.view)
    aiding = navigator.aiding = PppAiding(settings, navigator, ssr)
    navigator.rounds.searchers.append(aiding)

    def read_message(buffer: bytearray, at: int, end: int) -> None:
        corrections.sink.malformed += not read_ssr(ssr.products, buffer, at, end)

    listen_for_has(rover, ssr.has_pages)
    corrections.sink.on_other_rtcm = read_message
    corrections.on_ubx(ANTENNA_CLASS, ANTENNA_ID, aiding.rover.antennas.take_antenna)
