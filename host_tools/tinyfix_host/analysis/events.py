"""What happened when: each stretch of one kind of fix, gaps in the recording, old corrections and alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

from .nmea_log import KIND_NAMES, Epoch, seconds_between

OLD_CORRECTION_S = 30
_MOST_STRETCHES = 200
_GAP_STEPS = 3  # A gap is this many times the step before it, and at least a second longer.


@dataclass
class Stretch:
    day_s: float
    what: str
    kind: int = 0
    duration_s: float = 0.0

    def reasons(self, changes: Sequence[tuple[int | None, str]]) -> list[str]:
        """Out of the engine's list of changes: the reason at its start, and those that came within it."""
        found: list[str] = []
        for utc_ms, reason in changes if self.what.startswith(KIND_NAMES[self.kind]) else ():
            since_s = seconds_between(self.day_s, (utc_ms or 0) / 1000)
            if since_s < 0.01:
                found = [reason]
            elif since_s < self.duration_s - 0.01:
                found.append(reason)
        return [reason for reason in dict.fromkeys(found) if reason]


class Events:
    def __init__(self) -> None:
        self.stretches: list[Stretch] = []
        self.left_off = 0
        self._now: Stretch | None = None
        self._day_s = 0.0
        self._step_s: float | None = None

    def add(self, epoch: Epoch) -> None:
        if not epoch.has_time:
            return
        if self._now:
            step_s, usual_s = seconds_between(self._day_s, epoch.day_s), self._step_s
            if usual_s and step_s > max(_GAP_STEPS * usual_s, usual_s + 1):
                self._now.duration_s += usual_s
                self._begin(Stretch(self._day_s + usual_s, "gap in the recording", 0, step_s - usual_s))
            else:
                self._now.duration_s += step_s
            self._step_s = step_s
        self._day_s = epoch.day_s
        what = KIND_NAMES[epoch.kind]
        if epoch.correction_age_s > OLD_CORRECTION_S:
            what += f", with corrections older than {OLD_CORRECTION_S} s"
        what += "".join(f", {alarm} ({cause})" for alarm, cause in epoch.alarms.items())
        if not self._now or what != self._now.what:
            self._begin(Stretch(epoch.day_s, what, epoch.kind))

    def _begin(self, stretch: Stretch) -> None:
        self._now = stretch
        if len(self.stretches) < _MOST_STRETCHES:
            self.stretches.append(stretch)
        else:
            self.left_off += 1
