"""`--from` and `--to`: the stretch of a run that is written and judged."""

import argparse
import math
import re
from datetime import UTC, datetime, time

from .nmea_log import clock_time, day_seconds, moment_of, seconds_between

Bound = float | time | datetime

_DAY_S = 86400
_JUST_BEFORE_S = 3600  # A time of day that is so little before the start does not mean tomorrow's.
_SLACK_S = 0.001


def bound(text: str) -> Bound:
    try:
        if re.fullmatch(r"\d+(\.\d*)?", text):
            return float(text)
        if re.match(r"\d?\d:", text):
            moment = datetime.fromisoformat("2000-01-02T" + "0" * (text[1] == ":") + text)
        else:
            moment = datetime.fromisoformat(text.replace("/", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError("must be UTC as HH:MM:SS or YYYY-MM-DDTHH:MM:SS, or seconds") from None
    moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    return moment.time() if ":" in text[:3] else moment


class Window:
    def __init__(self, first: Bound | None, last: Bound | None) -> None:
        self.is_past = False
        self._first, self._last = first, last
        self._start_s: float | None = None
        self._day_s = self._elapsed_s = 0.0
        self._is_inside = False
        self._waiting = b""

    def cut(self, sentences: bytes) -> bytes:
        """Those of the epochs within it. RMC ends an epoch, and its other protocol follows."""
        kept = b""
        for line in sentences.splitlines(keepends=True):
            self._waiting += line
            if line[3:7] == b"RMC,":
                fields = line.decode().split(",")
                self._is_inside = bool(fields[1]) and self._holds(day_seconds(fields[1]), fields[9])
            if line[3:7] == b"RMC," or line.startswith(b"="):
                kept, self._waiting = kept + self._waiting * self._is_inside, b""
        return kept

    def why_empty(self) -> str:
        span = f"{clock_time(self._start_s or 0)} UTC" + f" and ends at {clock_time(self._day_s)}" * (not self.is_past)
        return f"no epoch lies between --from and --to: the recording starts at {span}"

    def _holds(self, day_s: float, date: str) -> bool:
        if self._start_s is None:
            self._start_s = self._day_s = day_s
        self._elapsed_s, self._day_s = self._elapsed_s + seconds_between(self._day_s, day_s), day_s
        now = moment_of(date, day_s)
        first_s = -math.inf if self._first is None else self._since_start_s(self._first, now)
        last_s = math.inf if self._last is None else self._since_start_s(self._last, now)
        if isinstance(self._first, time) and isinstance(self._last, time) and first_s > last_s:
            first_s -= _DAY_S
        self.is_past = self._elapsed_s > last_s + _SLACK_S
        return self._elapsed_s > first_s - _SLACK_S and not self.is_past

    def _since_start_s(self, limit: Bound, now: datetime | None) -> float:
        if isinstance(limit, float):
            return limit
        if isinstance(limit, datetime):
            if now:
                return self._elapsed_s + (limit - now).total_seconds()
            return math.inf  # No epoch can lie within a dated window before its own date is known.
        day_s = 3600 * limit.hour + 60 * limit.minute + limit.second + limit.microsecond / 1e6
        return (day_s - (self._start_s or 0) + _JUST_BEFORE_S) % _DAY_S - _JUST_BEFORE_S
