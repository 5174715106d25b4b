"""Matches pictures to events by the pattern of their times, since a camera's clock is seldom right."""

import warnings
from collections.abc import Sequence
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..errors import UserError, say
from ..geodesy import GPS_EPOCH
from .events import DAY_S

MOST_PHOTOS = 20000
_SUFFIXES = (".jpg", ".jpeg", ".tif", ".tiff", ".png", ".dng")
_EXIF_FOLDER, _TAKEN, _TAKEN_FRACTION = 0x8769, 0x9003, 0x9291
_TOLERANCE_S = 0.75  # EXIF's times are cut to whole seconds, and a camera's delay varies.
_SEARCH_STEP_S = 0.25
_CLOCK_KNOWN_S = 1.5
_LEAST_SHARE = 0.5  # of the pictures, or of the events if they are fewer
_LEAST_LEAD = 3  # pictures, over the next best way to match them
_LEAD_SHARE = 0.02

Times = NDArray[np.float64]


class Photo(NamedTuple):
    time_s: float  # on the camera's clock
    name: str


def read_photos(folder: str) -> list[Photo]:
    """They are only opened to be read."""
    if not Path(folder).is_dir():
        raise UserError(f"--photos {folder} is no folder")
    paths = [each for each in Path(folder).iterdir() if each.suffix.lower() in _SUFFIXES and each.name[0] != "."]
    if len(paths) > MOST_PHOTOS:
        raise UserError(f"{folder} has over {MOST_PHOTOS:,} pictures: give one flight's")
    times_s = {path.name: _taken_s(path) for path in sorted(paths)}
    if timeless := [name for name, time_s in times_s.items() if time_s is None]:
        say(f"{len(timeless)} pictures have no time in their EXIF, and are left out: {listed(timeless)}")
    photos = sorted(Photo(time_s, name) for name, time_s in times_s.items() if time_s is not None)
    if not photos:
        raise UserError(f"{folder} holds no pictures with a time in their EXIF")
    return photos


def listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)


def match(photos: Sequence[Photo], events_s: Sequence[float], clock_s: float | None) -> tuple[dict[str, int], float]:
    """Each picture's event by its index, and how far the camera's clock is ahead within a day. `events_s` ascend."""
    taken, fired = np.array([each.time_s for each in photos]), np.array(events_s)
    offsets_s, counts = _candidates(taken, fired, clock_s)
    best = int(np.argmax(counts)) if len(counts) else None
    pairs = _pairs(taken - offsets_s[best], fired) if best is not None else {}
    if best is None or len(pairs) < max(_LEAST_SHARE * min(len(taken), len(fired)), 1):
        cure = "Check --camera-clock" if clock_s is not None else "Are they of this flight?"
        raise UserError(f"at most {len(pairs)} of {len(taken)} pictures fit the {len(fired)} events. {cure}")
    is_complete = len(pairs) == len(taken) == len(fired)
    lead = 1 if is_complete or clock_s is not None else max(_LEAST_LEAD, _LEAD_SHARE * len(pairs))
    for rival in np.flatnonzero(counts > len(pairs) - lead):
        other = _pairs(taken - offsets_s[rival], fired)
        if len(other) > len(pairs) - lead and 2 * sum(
            pairs.get(a, b) != b or a not in pairs for a, b in other.items()
        ) > len(other):
            raise UserError(
                f"the pictures fit the events in two ways: {len(pairs)} with the camera's clock "
                f"{_within_a_day(offsets_s[best]):+.0f} s from UTC, and {len(other)} with "
                f"{_within_a_day(offsets_s[rival]):+.0f} s. Tell which with --camera-clock"
            )
    return {photos[photo].name: event for photo, event in pairs.items()}, _within_a_day(offsets_s[best])


def _taken_s(path: Path) -> float | None:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            exif = image.getexif()
            tags = dict(exif) | exif.get_ifd(_EXIF_FOLDER)
        moment = datetime.strptime(str(tags[_TAKEN]).strip("\0 "), "%Y:%m:%d %H:%M:%S")
    except (OSError, ValueError, KeyError, SyntaxError, Image.DecompressionBombError):
        return None
    digits = str(tags.get(_TAKEN_FRACTION, "")).strip("\0 ")
    return (moment - GPS_EPOCH).total_seconds() + (float("0." + digits) if digits.isdecimal() else 0.5)


def _candidates(taken: Times, fired: Times, clock_s: float | None) -> tuple[NDArray[Any], NDArray[Any]]:
    """The clock's likeliest offsets, each with a bound on how many pictures it can match."""
    steps: NDArray[Any] = np.empty(0, np.int64)
    counts: NDArray[Any] = np.empty(0)
    for start in range(0, len(taken), 200):  # All differences at once would fill the memory.
        apart = np.round((taken[start : start + 200, None] - fired).ravel() / _SEARCH_STEP_S).astype(np.int64)
        steps, places = np.unique(np.concatenate([steps, apart]), return_inverse=True)
        counts = np.bincount(places, np.concatenate([counts, np.ones(len(apart))]))
    reach, totals = round(_TOLERANCE_S / _SEARCH_STEP_S), np.concatenate([[0], np.cumsum(counts)])
    votes = totals[np.searchsorted(steps, steps + reach, "right")] - totals[np.searchsorted(steps, steps - reach)]
    offsets_s = steps * _SEARCH_STEP_S
    if clock_s is not None:
        votes *= abs((offsets_s - clock_s + DAY_S / 2) % DAY_S - DAY_S / 2) <= _CLOCK_KNOWN_S
    chosen = [at for at in np.argsort(-votes, kind="stable")[:400] if votes[at]]
    return offsets_s[chosen], np.array([len(_pairs(taken - offsets_s[at], fired)) for at in chosen], np.int64)


def _pairs(taken: Times, fired: Times) -> dict[int, int]:
    """Pictures that compete for events are matched in their order if both are as many, and else not at all."""
    firsts, ends = np.searchsorted(fired, taken - _TOLERANCE_S), np.searchsorted(fired, taken + _TOLERANCE_S, "right")
    near = np.flatnonzero(ends > firsts)
    groups = np.cumsum(np.concatenate([[0], firsts[near][1:] >= ends[near][:-1]]))[: len(near)]
    pairs: dict[int, int] = {}
    for _, members in groupby(zip(groups.tolist(), near.tolist(), strict=True), key=lambda each: each[0]):
        own = [photo for _, photo in members]
        events = range(firsts[own[0]], ends[own[-1]])
        if len(events) == len(own) and all(firsts[a] <= b < ends[a] for a, b in zip(own, events, strict=True)):
            pairs.update(zip(own, events, strict=True))
    return pairs


def _within_a_day(offset_s: float) -> float:
    return float((offset_s + DAY_S / 2) % DAY_S - DAY_S / 2)
