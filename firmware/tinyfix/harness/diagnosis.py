"""Counts why RTK was not fixed, and what became of each constellation."""

from ..common.compat import TYPE_CHECKING, const
from ..common.gnss import SYSTEM_COUNT, satellite_of, system_of_satellite
from ..fix import RTK_FIXED, is_differential

if TYPE_CHECKING:
    from typing import Any

    from ..engine import Engine
    from ..fix import Fix
    from ..rtk.resolver import Resolver

_OLD_BASE_MS = const(5000)
_FEW_SATELLITES = const(6)


class Diagnosis:
    def __init__(self, engine: "Engine") -> None:
        self._engine = engine
        self._unfixed: dict[str, int] = {}
        self._used = [0] * SYSTEM_COUNT  # epochs

    def note_fix(self, fix: "Fix") -> None:
        for system in {system_of_satellite(satellite) for satellite in fix.used}:
            self._used[system] += 1
        rtk = self._engine.navigator.rtk
        if rtk and is_differential(fix.quality) and fix.quality != RTK_FIXED and not fix.is_ppp:
            cause = "the spoofing alarm stood" if fix.spoofing else _why_unfixed(rtk.rover.resolver)
            self._unfixed[cause] = self._unfixed.get(cause, 0) + 1

    def summary(self) -> "dict[str, Any]":
        """For each system: whether the rover and the base have it, whether it has an ephemeris, and its epochs."""
        engine = self._engine
        known = {system_of_satellite(satellite) for satellite in engine.store.by_satellite}
        rover, base = engine.rover_stream.sink.heard_bands, engine.correction_stream.sink.heard_bands
        systems = [[bool(rover[at]), bool(base[at]), at in known, self._used[at]] for at in range(SYSTEM_COUNT)]
        return {"systems": systems, "why_unfixed": sorted(self._unfixed.items())}


def _why_unfixed(resolver: "Resolver") -> str:
    differences = resolver.differences
    if abs(differences.age_ms()) > _OLD_BASE_MS:
        return "the base's measurements were over 5 s old"
    if len({satellite_of(key) for key in differences.by_key}) < _FEW_SATELLITES:
        return "the two ends shared fewer than six satellites with a sound carrier"
    if not resolver.held.has_any():
        return "no set of integers was yet clearly the best"
    if not resolver.is_sure():
        return "the satellites that had integers stood too poorly for centimetres"
    return "the integers failed their test, or the output was still on its way to them"
