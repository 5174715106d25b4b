"""A base finds its own position, as the mean of its SPP positions. That one's error becomes every rover's."""

import os
from math import sqrt

from ...common.compat import TYPE_CHECKING, const
from ...common.gnss import is_on_earth
from ...sky.fixed import METRE
from ...sky.place import parse_place

if TYPE_CHECKING:
    from collections.abc import Callable

    from ...engine import Engine
    from ...fix import Fix
    from ...settings import Settings

SURVEY_FILE = "tinyfix_survey.conf"  # It is a settings file of version 1.
_HEAD = "version = 1\nbase_position = "
_LONGEST_FILE_BYTES = const(200)


class Survey:
    def __init__(self, settings: "Settings", engine: "Engine", say: "Callable[[str], None]") -> None:
        self._engine, self._say = engine, say
        self._duration_ms, self._is_kept = 1000 * settings.survey_s, settings.keep_survey
        self._sums, self._count, self._surveyed_ms = [0, 0, 0], 0, 0
        self._across_m2 = self._up_m2 = 0.0

    def recall(self) -> list[int] | None:
        """The position that an earlier survey has saved."""
        if not self._is_kept:
            return None
        try:
            with open(SURVEY_FILE) as file:
                text = file.read(_LONGEST_FILE_BYTES)
            line, is_whole, _ = text[len(_HEAD) :].partition("\n")
            position = parse_place(line.partition("#")[0])
            if text.startswith(_HEAD) and is_whole and len(position) == 3 and is_on_earth(position):
                self._say("from the kept survey: base_position = " + line)
                return position
        except OSError:
            return None
        except ValueError:
            pass
        self._say(SURVEY_FILE + " is damaged; surveying anew")
        return None

    def take(self, fix: "Fix") -> list[int] | None:
        """Gives the position, once the survey has lasted long enough. It can then start anew."""
        navigator = self._engine.navigator
        assert navigator.view.anchor
        for axis, value in enumerate(navigator.view.anchor.ecef_of(*navigator.estimate.filter.position_m())):
            self._sums[axis] += value
        self._count += 1
        self._surveyed_ms += self._engine.rover_stream.sink.interval_ms
        # SPP's errors last for hours, so the mean is stated to be no better than a single fix.
        east_m, north_m, up_m = fix.sigma_m
        self._across_m2 += (east_m * east_m + north_m * north_m - self._across_m2) / self._count
        self._up_m2 += (up_m * up_m - self._up_m2) / self._count
        if self._surveyed_ms < self._duration_ms:
            return None
        # Whole centimetres, as RTCM 2 tells it.
        centimetres = [100 * total // (self._count * METRE) for total in self._sums]
        line = ",".join(["%s%d.%02d" % ("-" * (axis < 0), abs(axis) // 100, abs(axis) % 100) for axis in centimetres])
        line += "  # sigma %.1f m across, %.1f m up" % (sqrt(self._across_m2), sqrt(self._up_m2))
        self._say("surveyed: base_position = " + line)
        if self._is_kept:
            self._keep(line)
        self._sums, self._count, self._surveyed_ms = [0, 0, 0], 0, 0
        return [100 * axis for axis in centimetres]

    def _keep(self, line: str) -> None:
        """A cut in power leaves the old file or the new one, and never half of one."""
        try:
            with open(SURVEY_FILE + ".new", "w") as file:
                file.write(_HEAD + line + "\n")
            getattr(os, "replace", os.rename)(SURVEY_FILE + ".new", SURVEY_FILE)
        except OSError as error:
            self._say("the survey could not be kept: %s" % error)
