"""Which time an RTCM 3 epoch has, when its constellations' messages disagree.

A stale leap second, or BeiDou tagged in GPS time, puts one constellation whole seconds off. The
messages of one epoch are a *round*, which ends when one says so or a constellation comes again. Each
round is a vote, and only a constellation that has voted with the majority may open the next epoch.
"""

from ...common.compat import const
from ...common.gnss import BEIDOU, GLONASS

_PATIENCE_ROUNDS = const(8)  # with no trusted constellation for this long, any may open an epoch


class TimeTags:
    def __init__(self) -> None:
        self.outvoted = 0  # rounds in which a constellation had the wrong time
        self._tags: dict[int, int] = {}
        self._epoch_ms: int | None = None
        self._trusted = 0  # a bit for each constellation
        self._idle_rounds = 0

    def starts_round(self, system: int, time_ms: int) -> bool:
        return self._tags.get(system, time_ms) != time_ms

    def admits(self, system: int, time_ms: int) -> bool:
        """Count a message's vote. True if it has the time of this round's epoch."""
        self._tags[system] = time_ms
        if self._epoch_ms is None and (not self._trusted or self._trusted >> system & 1):
            self._epoch_ms = time_ms
        return time_ms == self._epoch_ms

    def close_round(self) -> bool:
        """False if the round's epoch was opened at a time that has lost the vote."""
        tags, epoch_ms = self._tags, self._epoch_ms
        self._tags, self._epoch_ms = {}, None
        if epoch_ms is None:
            self._idle_rounds += 1
            if self._idle_rounds > _PATIENCE_ROUNDS:
                self._trusted = 0
            return True
        self._idle_rounds = 0
        times_ms, winner_ms = list(tags.values()), epoch_ms
        if times_ms.count(epoch_ms) < len(times_ms):
            self.outvoted += 1
            # A tie goes to tags that needed no conversion from another time scale.
            winner_ms = tags[max(tags, key=lambda s: (times_ms.count(tags[s]), s != GLONASS, s != BEIDOU, -s))]
        for system, time_ms in tags.items():
            self._trusted = self._trusted & ~(1 << system) | (time_ms == winner_ms) << system
        return winner_ms == epoch_ms
