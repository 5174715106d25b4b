"""Find where a still antenna stands, such as a base's.

With --precise, an SSR stream or HAS in the log, it runs static PPP. With --corrections from a reference station, it
runs static RTK. With neither it averages, which is good only to metres.
"""

import argparse
import json
import math
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tinyfix.fix import Fix
from tinyfix.harness.records import END
from tinyfix.harness.replay import Replay
from tinyfix.navigate.precise import PppAiding
from tinyfix.settings import Settings

from .. import options
from ..analysis.findings import base_troubles, correction_trouble, why_no_fix
from ..analysis.surveying import FIXED_RTK, FLOAT_RTK, MEAN_DGNSS, MEAN_SPP, STATIC_PPP, Estimate, Survey
from ..errors import UserError, say
from ..geodesy import gps_to_utc, shifted, to_geodetic
from ..inputs.feed import Delivery, Feed
from ..output import refuse_overwriting, replacing
from ..precise import open_products
from ..profiles import load_profiles
from ..progress import with_progress

EXAMPLE = "tinyfix survey base.ubx --precise orbits.sp3.gz clocks.clk.gz biases.bia.gz igs20.atx --antenna-height 1.8"
_ADVICE = {
    MEAN_SPP: "this is only an average, and can be metres off however long the log is. Every rover of this base will "
    "share its error: give --precise, or --corrections from a reference station",
    MEAN_DGNSS: "RTK found no solution, so this is only an average of DGNSS; `tinyfix inspect` tells what a log lacks",
    FLOAT_RTK: "the integers were not fixed, or not for long: a longer log or a nearer station would do better",
}


class _Surveyor(Replay):
    """It takes the fixes whole, since NMEA rounds them."""

    def __init__(self, changes: dict[str, Any], survey: Survey) -> None:
        super().__init__(changes)
        self._survey = survey
        if isinstance(self.engine.navigator.aiding, PppAiding):
            self.engine.navigator.aiding.rover.is_still = True

    def _write(self, fix: Fix, base: Sequence[int]) -> bytes:
        self._survey.add(fix)
        return b""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    options.add_products(parser)
    options.add_antenna_height(parser)
    parser.add_argument("--board", choices=list(load_profiles()), help="start from this profile's settings")
    parser.add_argument("--json", metavar="FILE", help="write the result as JSON")
    parser.add_argument("--report", metavar="FILE.html", help="write a page that plots the convergence")


def run(arguments: argparse.Namespace) -> int:
    options.settle_recording(arguments)
    inputs = [arguments.rover, *arguments.corrections, *arguments.nav, *arguments.precise, arguments.config]
    refuse_overwriting([arguments.json, arguments.report], inputs)
    changes = options.engine_changes(options.setting_changes(arguments, with_pace=False))
    changes = {"ppp": not changes.get("sbas"), "rtk": bool(arguments.corrections)} | changes
    changes |= {"mode": "rover", "moving_base": False, "second_antenna": False}
    settings, survey = Settings(**changes), Survey()
    feed = Feed(arguments.rover, arguments.corrections, arguments.nav, settings)
    service = open_products(arguments.precise, arguments.antenna, settings, feed)
    with ExitStack() as stack:
        names = {kind: name for kind in ("json", "report") if (name := getattr(arguments, kind))}
        files = {kind: stack.enter_context(replacing(name)) for kind, name in names.items()}
        summary = _play(service.joined(feed) if service else feed, feed, _Surveyor(changes, survey))
        if service:
            service.check_overlap()
        estimate = survey.best()
        if not estimate:
            raise UserError(why_no_fix(feed, summary, settings.systems))
        if not survey.stillness.stood_still():
            raise UserError(f"the antenna moved during {feed.rover.name}, and a survey needs one that stands still")
        troubles = [correction_trouble(feed, summary, estimate.method is not MEAN_SPP), _ADVICE.get(estimate.method)]
        found = [*filter(None, troubles), *base_troubles(feed), *(service.troubles() if service else [])]
        if estimate.method is STATIC_PPP and not service:
            found.append("without an ANTEX file as --precise, the position is that of the antenna's phase centre")
        frame = _frame(estimate, service.files.frame if service else "")
        result = _result(survey, estimate, frame, _antenna_offset_m(feed, arguments.antenna_height))
        lines = _lines(result)
        if "json" in files:
            files["json"].write(json.dumps(result | {"findings": found}, indent=2).encode() + b"\n")
        if "report" in files:
            from ..analysis.survey_report import render  # It loads matplotlib.

            files["report"].write(render(Path(feed.rover.name).name, lines + found, estimate))
    if "-" not in names.values():
        print("\n".join(lines))
    for trouble in found:
        say(trouble)
    return 0


def _play(deliveries: Iterable[Delivery], feed: Feed, surveyor: _Surveyor) -> dict[str, Any]:
    for channel, data, _ in with_progress(iter(deliveries), feed.rover.size_bytes, lambda: feed.rover.read_bytes):
        surveyor.take(channel, data)
    summary: dict[str, Any] = json.loads(surveyor.take(END, b"").splitlines()[-1][1:])
    return summary


def _antenna_offset_m(feed: Feed, height_m: float | None) -> tuple[float, float, float]:
    """East, north and up from the marker."""
    up_m, east_m, north_m = (feed.rover_header and feed.rover_header.antenna_m) or (0.0, 0.0, 0.0)
    return east_m, north_m, up_m if height_m is None else height_m


def _frame(estimate: Estimate, product_frame: str) -> str:
    if estimate.method is STATIC_PPP:
        return f"{product_frame} (ITRF)" if product_frame else "ITRF"
    return "that of the reference station" if estimate.method in (FIXED_RTK, FLOAT_RTK, MEAN_DGNSS) else "WGS 84"


def _result(survey: Survey, estimate: Estimate, frame: str, offset_m: tuple[float, float, float]) -> dict[str, Any]:
    antenna_m, point = survey.position_m(estimate), estimate.point
    marker_m = shifted(antenna_m, (-offset_m[0], -offset_m[1], -offset_m[2]))
    latitude_deg, longitude_deg, height_m = to_geodetic(marker_m)
    return {
        "method": estimate.method.name,
        "position_m": [round(axis, 4) for axis in marker_m],
        "sigma_m": [round(each, 4) for each in point.sigma_m],
        "latitude_deg": round(latitude_deg, 9),
        "longitude_deg": round(longitude_deg, 9),
        "height_m": round(height_m, 4),
        "frame": frame,
        "date": f"{gps_to_utc((estimate.first_ms + point.time_ms) // 2):%Y-%m-%d}",
        "antenna_height_m": offset_m[2],
        "base_position": ",".join(f"{axis:.4f}" for axis in antenna_m),
        "epochs": estimate.epochs,
        "duration_s": (point.time_ms - estimate.first_ms) / 1000,
        "stood_still": True,
    }


def _lines(result: dict[str, Any]) -> list[str]:
    sigma_m = result["sigma_m"]
    return [
        f"method: {result['method']}, {result['epochs']} epochs in {result['duration_s'] / 60:.0f} min",
        "marker: {latitude_deg:.9f}, {longitude_deg:.9f}, {height_m:.4f} m above the ellipsoid".format(**result),
        "marker in ECEF: {:.4f}, {:.4f}, {:.4f} m".format(*result["position_m"]),
        f"sigma: {math.hypot(*sigma_m[:2]):.3f} m horizontally, {sigma_m[2]:.3f} m vertically",
        f"frame: {result['frame']}, on {result['date']}",
        f"antenna height: {result['antenna_height_m']:.4f} m above the marker; the next line is of the antenna",
        f"base_position = {result['base_position']}",
    ]
