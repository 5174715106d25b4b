"""Solve a recording with hindsight, and find where the camera was for each picture. NMEA goes to stdout or -o.

It runs the engine forward with RTK, and then carries integers and positions backward. Exit statuses are `replay`'s.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tinyfix.common.gpstime import DAY_MS, leap_seconds
from tinyfix.config.check import checked
from tinyfix.fix import RTK_FIXED
from tinyfix.settings import SettingError

from .. import options
from ..analysis.datum import Datum
from ..analysis.nmea_log import Epoch
from ..errors import UserError
from ..geodesy import calendar_ms
from ..hindsight.backward import BackwardPass
from ..hindsight.base_interpolation import interpolated
from ..hindsight.moments import ForwardPass
from ..hindsight.smoothing import rewrite_fix, smooth
from ..inputs.feed import Delivery, Feed
from ..mapping import geotags
from ..mapping.events import Event, TimeMarks, of_gps_time, read_times
from ..mapping.photos import listed, match, read_photos
from ..mapping.stations import Track, at_the_camera
from ..output import refuse_overwriting, replacing
from . import replay

EXAMPLE = "tinyfix ppk LOG00001.TFX --corrections base.obs -o track.nmea --events events.csv --photos DCIM"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    replay.add_inputs_and_outputs(parser)
    add = parser.add_argument_group("the camera").add_argument
    add("--events", metavar="FILE.csv", help="write a row for each of its events")
    add("--event-times", metavar="FILE", help="a CSV of their times, instead of those in the log")
    add("--edge", choices=("rising", "falling"), default="rising", help="of the pulse at the module's EXTINT pin")
    add(
        "--shutter-delay", type=options.between(-10, 10), default=0.0, metavar="S", help="from an event to its exposure"
    )
    add("--camera-offset", default="0,0,0", metavar="F,R,D", help="metres forward, right and down from the antenna")
    add("--photos", metavar="FOLDER", help="match its pictures to the events")
    add("--camera-clock", type=options.between(-1e10, 1e10), metavar="S", help="how far it is ahead of UTC, within 1 s")
    add("--geo", default="geo.txt", metavar="FILE", help="with --photos: for OpenDroneMap (%(default)s)")
    add("--geotags", default="geotags.csv", metavar="FILE", help="with --photos: for Pix4D and Metashape (%(default)s)")


def run(arguments: argparse.Namespace) -> int:
    options.settle_recording(arguments)
    written = [arguments.events] * bool(arguments.events) + [arguments.geo, arguments.geotags] * bool(arguments.photos)
    replay.output_names(arguments, written)
    refuse_overwriting(written, [arguments.event_times])
    changes = options.setting_changes(arguments, with_pace=False)
    if arguments.corrections and not changes.get("moving_base"):
        changes["rtk"] = options.assignments(arguments.set).get("rtk", True)
    job = _Job(arguments)
    plan = replay.Plan(job.solve, interpolated, finish=job.finish)
    return replay.run_plan(
        arguments, changes, plan._replace(watch=job.marks.watching, add=job.track.add) if written else plan
    )


class _Job:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.marks, self.track = TimeMarks(arguments.edge), Track()
        self._arguments, self._backward = arguments, BackwardPass()
        self._offset_m = _offset_m(arguments.camera_offset)
        self._photos = read_photos(arguments.photos) if arguments.photos else []
        pictures = [str(Path(arguments.photos, each.name)) for each in self._photos]
        refuse_overwriting(
            [arguments.events, arguments.geo, arguments.geotags, *replay.output_names(arguments).values()], pictures
        )

    def solve(self, deliveries: Iterator[Delivery], changes: dict[str, Any]) -> Iterator[bytes]:
        forward = ForwardPass(changes)
        summary = forward.play(deliveries)
        self._backward.run(forward.moments)
        smooth(forward.moments)
        for moment in forward.moments:
            rewrite_fix(moment)
        yield from forward.sentences()
        yield summary

    def finish(self, feed: Feed, datum: Datum) -> list[str]:
        arguments, backward = self._arguments, self._backward
        found = [f"hindsight fixed {backward.gained} of the epochs that the forward pass did not"] * bool(
            backward.gained
        )
        found += [f"{backward.disputed} epochs are float, since the two directions disagree"] * bool(backward.disputed)
        if not (arguments.events or arguments.photos):
            return found
        times_s = sorted(self.track.time_s(event) + arguments.shutter_delay for event in self._events(feed))
        stations = [at_the_camera(self.track.at(time_s), self._offset_m) for time_s in times_s]
        fixed, lost = (sum(each.quality == quality for each in stations) for quality in (RTK_FIXED, 0))
        found.append(f"of {len(stations)} events, {fixed} are fixed, and {lost} have no position")
        found += [f"the module counted {self.marks.missed} events that it did not time"] * bool(self.marks.missed)
        found += [f"{self.marks.timeless} events came before the module had the time"] * bool(self.marks.timeless)
        if arguments.events:
            with replacing(arguments.events) as file:
                file.write(geotags.events_table(stations, datum))
        return found + (self._place_photos(times_s, stations, datum) if arguments.photos else [])

    def _events(self, feed: Feed) -> list[Event]:
        if self._arguments.event_times:
            start = self.track.epochs[0].moment
            return read_times(
                self._arguments.event_times, leap_seconds(calendar_ms(start) // DAY_MS if start else 1 << 20)
            )
        events = self.marks.events + [of_gps_time(time_ms) for time_ms in feed.rover_events_ms]
        if not events:
            raise UserError(
                f"{feed.rover.name} has no camera events (UBX-TIM-TM2 with a {self._arguments.edge} edge, or RINEX's "
                "flag 5): wire the camera to the module's EXTINT, or give --event-times"
            )
        return events

    def _place_photos(self, times_s: list[float], stations: list[Epoch], datum: Datum) -> list[str]:
        matched, clock_s = match(self._photos, times_s, self._arguments.camera_clock)
        placed = {name: stations[event] for name, event in sorted(matched.items()) if stations[event].is_valid}
        with replacing(self._arguments.geo) as geo, replacing(self._arguments.geotags) as table:
            geo.write(geotags.geo_txt(placed, datum))
            table.write(geotags.geotags_table(placed, datum))
        unplaced = [each.name for each in self._photos if each.name not in placed]
        found = [
            f"{len(placed)} pictures are placed; the camera's clock is {clock_s:+.0f} s from UTC, whole days aside"
        ]
        return found + [f"{len(unplaced)} pictures have no event or no fix: {listed(unplaced)}"] * bool(unplaced)


def _offset_m(text: str) -> list[float]:
    try:
        return [float(part) for part in checked("antenna_offset_m", text).split(",")]
    except SettingError:
        raise UserError("--camera-offset takes three numbers of metres: forward, right and down") from None
