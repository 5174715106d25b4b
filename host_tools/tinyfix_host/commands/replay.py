"""Run a recording through the firmware. NMEA goes to stdout or -o, and a summary to stderr.

Exit status: 0 for a run with a fix, 1 for one with none or for bad input, 3 if a limit is missed.
"""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tinyfix.fix import DGNSS, RTK_FIXED, RTK_FLOAT, SPP
from tinyfix.settings import Settings

from .. import options, runtimes
from ..analysis.export import CsvTrack, GpxTrack
from ..analysis.findings import (
    correction_trouble,
    findings,
    receiver_troubles,
    smoothed_shares,
    station_troubles,
    why_no_fix,
)
from ..analysis.nmea_log import QUALITY_NAMES, EpochReader
from ..analysis.tally import Tally
from ..analysis.truth import Truth
from ..errors import UserError, say
from ..inputs.feed import Feed
from ..output import refuse_overwriting, replacing
from ..profiles import load_profiles
from ..progress import with_progress

EXAMPLE = "tinyfix replay rover.ubx --corrections base.rtcm3 --nav rover.ubx -o track.nmea --report run.html"
_QUALITY = re.compile(rb"GGA,(?:[^,]*,){5}(\d)")
_OTHER_PROTOCOL = re.compile(rb"^=(.*)\n", re.MULTILINE)
_RESIDUAL = re.compile(rb"\$PTFXR,.*\n")
# Option, figure, and whether the figure may not exceed the limit.
_LIMITS = (
    ("max_h_rms", "h_rms_m", True),
    ("max_v_rms", "v_rms_m", True),
    ("min_fix", "fix_share", False),
    ("min_dgnss", "dgnss_share", False),
    ("min_fixed", "fixed_share", False),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    parser.add_argument("--runtime", choices=runtimes.NAMES, default="cpython", help="where the firmware runs")
    parser.add_argument("--board", choices=list(load_profiles()), help="start from this profile's settings")
    parser.add_argument("--port", help="run it on the flashed board at this serial port")
    parser.add_argument("-o", "--output", metavar="FILE", help="for the NMEA, or what --format names")
    parser.add_argument("--format", choices=("nmea", "ubx", "mavlink"), default="nmea", help="of the output")
    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--truth",
        metavar="TRUTH",
        help="X,Y,Z or LAT,LON,HEIGHT; a CSV, NMEA or UBX file; or `receiver` for the rover's NAV-PVT",
    )
    group.add_argument("--report", metavar="FILE.html", help="write a page of findings and plots")
    group.add_argument("--csv", metavar="FILE", help="write the track as CSV")
    group.add_argument("--gpx", metavar="FILE", help="write the track as GPX")
    group.add_argument("--json", metavar="FILE", help="write the summary as JSON")
    group = parser.add_argument_group("limits")
    group.add_argument("--max-h-rms", type=options.between(0, 1e9), metavar="M", help="largest horizontal RMS error")
    group.add_argument("--max-v-rms", type=options.between(0, 1e9), metavar="M", help="largest vertical RMS error")
    group.add_argument(
        "--min-fix", type=options.between(0, 1), metavar="SHARE", help="least share of valid fixes, 0 to 1"
    )
    group.add_argument("--min-dgnss", type=options.between(0, 1), metavar="SHARE", help="least share of DGNSS or RTK")
    group.add_argument("--min-fixed", type=options.between(0, 1), metavar="SHARE", help="least share of fixed RTK")


def run(arguments: argparse.Namespace) -> int:
    outputs = [arguments.output or "-", arguments.report, arguments.csv, arguments.gpx, arguments.json]
    if outputs.count("-") > 1:
        raise UserError("only one output can go to stdout: send the NMEA elsewhere with -o")
    refuse_overwriting(
        outputs, [arguments.rover, *arguments.corrections, arguments.config, arguments.truth, *arguments.nav]
    )
    changes = options.engine_changes(options.setting_changes(arguments))
    settings = Settings(**changes)
    limits = [limit for limit in _LIMITS if getattr(arguments, limit[0]) is not None]
    tally = Tally(_truth(arguments)) if limits or arguments.truth or arguments.report or arguments.json else None
    feed = Feed(arguments.rover, arguments.corrections, arguments.nav, settings)

    with ExitStack() as stack:
        nmea, report, csv, gpx, json_file = (stack.enter_context(replacing(name)) if name else None for name in outputs)
        assert nmea
        tracks: list[CsvTrack | GpxTrack] = [kind(file) for kind, file in ((CsvTrack, csv), (GpxTrack, gpx)) if file]
        reader, qualities, summary = EpochReader(), Counter[int](), {}
        for sentences in _sentences(arguments, feed, changes | ({"residuals": True} if report else {})):
            if sentences.startswith(b"#"):
                summary = json.loads(sentences[1:])
                continue
            if arguments.format != "nmea":
                nmea.write(bytes.fromhex(b"".join(_OTHER_PROTOCOL.findall(sentences)).decode()))
                sentences = _OTHER_PROTOCOL.sub(b"", sentences)
            else:
                nmea.write(_RESIDUAL.sub(b"", sentences) if report and not settings.residuals else sentences)
            qualities.update(map(int, _QUALITY.findall(sentences)))
            for epoch in reader.read(sentences) if tally or tracks else ():
                for sink in (*tracks, *([tally] if tally else [])):
                    sink.add(epoch)
        if not summary:
            raise UserError(f"the {arguments.runtime} runtime ended before the recording did")
        differential = qualities[DGNSS] + qualities[RTK_FIXED] + qualities[RTK_FLOAT]
        if not qualities[SPP] + differential:
            raise UserError(why_no_fix(feed, summary, settings.systems))
        for track in tracks:
            track.close()

        trouble = correction_trouble(feed, summary, differential)
        troubles = ([trouble] if trouble else []) + receiver_troubles(summary["counters"], bool(settings.smoothing_s))
        troubles += station_troubles(feed, summary)
        _summarise(qualities, summary, troubles, tally)
        if not tally:
            return 0
        missed = _missed(arguments, limits, tally.figures())
        found = [text[0].upper() + text[1:] + "." for text in troubles] + findings(tally, summary)
        if json_file:
            content = tally.figures() | smoothed_shares(summary["counters"])
            content |= {"counters": summary["counters"], "reasons": summary["reasons"]}
            json_file.write(
                json.dumps(content | {"findings": found, "limits_missed": missed}, indent=2).encode() + b"\n"
            )
        if report:
            from ..analysis.report import render

            facts = [
                f"{label}: {Path(name).name}"
                for label, name in (
                    *(("corrections", name) for name in arguments.corrections),
                    ("truth", arguments.truth),
                )
                if name
            ]
            report.write(render(Path(feed.rover.name).name, facts, found, tally))
    for message in missed:
        say(f"limit missed: {message}")
    return 3 if missed else 0


def _truth(arguments: argparse.Namespace) -> Truth | None:
    name = arguments.rover if arguments.truth == "receiver" else arguments.truth
    if name == "-":
        raise UserError("the truth cannot come from stdin: give a file")
    return Truth(name) if name else None


def _sentences(arguments: argparse.Namespace, feed: Feed, changes: dict[str, Any]) -> Iterator[bytes]:
    deliveries = iter(feed)
    if arguments.format != "nmea":
        changes = changes | {"format": arguments.format}
    if arguments.output or not sys.stdout.isatty():  # a bar would tear NMEA on the same terminal
        deliveries = with_progress(deliveries, feed.rover.size_bytes, lambda: feed.rover.read_bytes)
    if arguments.port:
        from ..runtimes import port

        return port.run(arguments.port, deliveries, changes)
    return runtimes.run(arguments.runtime, deliveries, changes)


def _summarise(qualities: Counter[int], summary: dict[str, Any], troubles: list[str], tally: Tally | None) -> None:
    shares = ", ".join(
        f"{qualities[quality]} {QUALITY_NAMES[quality]}" for quality in (4, 5, 2, 1, 6, 0) if qualities[quality]
    )
    labels = {
        "rover_damaged": "damaged rover frames skipped",
        "correction_damaged": "damaged correction frames skipped",
        "dropped_epochs": "epochs dropped",
        "lost_bytes": "bytes lost",
        "overruns": "UART overruns",
        "restarts": "engine restarts",
    }
    counts = [f"{count} {label}" for name, label in labels.items() if (count := summary["counters"].get(name))]
    say("; ".join([f"{qualities.total()} epochs: {shares}", *counts]))
    for trouble in troubles:
        say(trouble)
    if tally and tally.truth:
        say(findings(tally, summary)[1])


def _missed(arguments: argparse.Namespace, limits: list[tuple[str, str, bool]], figures: dict[str, Any]) -> list[str]:
    missed = []
    for option, figure, is_ceiling in limits:
        limit, value = getattr(arguments, option), figures[figure]
        if value is None:
            missed.append(f"{figure} is not known, since the truth shares no time with the run")
        elif value > limit if is_ceiling else value < limit:
            missed.append(f"{figure} is {value:.3f}, and --{option.replace('_', '-')} is {limit:g}")
    return missed
