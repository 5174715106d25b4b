"""Run a recording through the firmware. NMEA goes to stdout or -o, and a summary to stderr.

Exit status: 0 for a run with a fix, 1 for one with none or for bad input, 3 if a limit is missed.
"""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import product, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from tinyfix.config.clashes import idle_for_the_engine
from tinyfix.fix import ESTIMATED, NO_FIX, SPP
from tinyfix.settings import Settings

from .. import options, runtimes
from ..analysis.datum import Datum
from ..analysis.export import CsvTrack, GpxTrack, KmlTrack
from ..analysis.findings import (
    alarm_troubles,
    base_findings,
    base_troubles,
    correction_trouble,
    error_finding,
    findings,
    heading_troubles,
    imu_troubles,
    name_another_time,
    receiver_troubles,
    sentence,
    smoothed_shares,
    station_troubles,
    why_no_fix,
)
from ..analysis.limits import add_limits, given_limits, missed_limits
from ..analysis.nmea_log import KIND_NAMES, Epoch, EpochReader, kind_of
from ..analysis.pos_file import PosTrack
from ..analysis.tally import Tally
from ..analysis.window import Window, bound
from ..errors import UserError, say
from ..inputs.feed import Delivery, Feed
from ..inputs.timeline import Chunk
from ..output import refuse_overwriting, replacing
from ..precise import open_products
from ..profiles import load_profiles
from ..progress import with_progress

if TYPE_CHECKING:
    from ..analysis.truth import Truth

EXAMPLE = "tinyfix replay rover.ubx --corrections base.rtcm3 --nav rover.ubx -o track.nmea --report run.html"
_KIND = re.compile(rb"(PTFXP)|GGA,(?:[^,]*,){5}(\d)")  # PPP's mark comes before its GGA.
_ALARM = re.compile(rb"TXT,01,01,01,((?:jamming|spoofing|imu): [^*]*)")
_OTHER_PROTOCOL = re.compile(rb"^=(.*)\n", re.MULTILINE)
_EXACT = re.compile(rb"^@.*\n", re.MULTILINE)
_EXACT_OR_RESIDUAL = re.compile(rb"^(?:@|\$PTFXR,).*\n", re.MULTILINE)
_TRACKS: dict[str, type[CsvTrack | GpxTrack | KmlTrack | PosTrack]] = {
    "csv": CsvTrack,
    "gpx": GpxTrack,
    "kml": KmlTrack,
    "pos": PosTrack,
}


class Plan(NamedTuple):
    """What another command does otherwise."""

    solve: Callable[[Iterator[Delivery], dict[str, Any]], Iterator[bytes]] | None = None  # instead of a runtime
    refill: Callable[[Iterator[Chunk], bytes, str], Iterator[Chunk]] | None = None  # See `Feed`.
    watch: Callable[[Iterable[Delivery]], Iterable[Delivery]] = iter
    add: Callable[[Epoch], None] | None = None
    finish: Callable[[Feed, Datum], list[str]] = lambda *_: []  # It gives findings.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs_and_outputs(parser)
    parser.add_argument("--runtime", choices=runtimes.NAMES, default="cpython", help="where the firmware runs")
    parser.add_argument("--port", help="run it on the flashed board at this serial port")


def add_inputs_and_outputs(parser: argparse.ArgumentParser) -> None:
    options.add_recording(parser)
    options.add_products(parser)
    parser.add_argument("--second-antenna", default="", metavar="FILE", help="its log, for a heading")
    parser.add_argument("--imu", default="", metavar="FILE", help="an inertial sensor's samples, as CSV")
    parser.add_argument("--board", choices=list(load_profiles()), help="start from this profile's settings")
    parser.add_argument("-o", "--output", metavar="FILE", help="for the NMEA, or what --format names")
    parser.add_argument("--format", choices=("nmea", "ubx", "mavlink"), default="nmea", help="of the output")
    for option, name, verb in (("--from", "first", "start"), ("--to", "last", "end")):
        purpose = f"{verb} the outputs at this UTC (HH:MM:SS, or with a date), or so many seconds into the recording"
        parser.add_argument(option, dest=name, type=bound, metavar="TIME", help=purpose)
    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--truth",
        metavar="TRUTH",
        help="X,Y,Z or LAT,LON[,HEIGHT]; a CSV, .pos, NMEA or UBX file; or `receiver` for the rover's NAV-PVT",
    )
    group.add_argument("--report", metavar="FILE.html", help="write a page of findings and plots")
    for kind in _TRACKS:
        title = "RTKLIB's .pos" if kind == "pos" else kind.upper()
        group.add_argument(f"--{kind}", metavar="FILE", help=f"write the track as {title}")
    group.add_argument("--geoid", metavar="FILE", help="a GeoTIFF or GTX grid, for the altitudes of all but the NMEA")
    group.add_argument("--crs", metavar="EPSG:CODE", help="a projection, for the tables")
    group.add_argument("--json", metavar="FILE", help="write the summary as JSON")
    add_limits(parser)


def run(arguments: argparse.Namespace) -> int:
    options.settle_recording(arguments)
    return run_plan(arguments, options.setting_changes(arguments), Plan())


def run_plan(arguments: argparse.Namespace, changes: dict[str, Any], plan: Plan) -> int:
    names, changes = output_names(arguments), options.engine_changes(changes)
    changes |= {"second_antenna": True} if arguments.second_antenna else {}
    changes |= {"ppp": True} if arguments.precise else {}
    settings, limits = Settings(**changes), given_limits(arguments)
    if arguments.second_antenna and (settings.moving_base or settings.mode == "base"):
        raise UserError("--second-antenna cannot go with moving_base, or with mode = base")
    for warning in idle_for_the_engine(vars(settings)):
        say(warning)
    tally = Tally(_truth(arguments)) if limits or arguments.truth or arguments.report or arguments.json else None
    inputs = arguments.rover, arguments.corrections, arguments.nav
    feed = Feed(*inputs, settings, arguments.second_antenna, arguments.imu, plan.refill)
    service = open_products(arguments.precise, arguments.antenna, settings, feed)
    datum = Datum(arguments.geoid, arguments.crs)

    with ExitStack() as stack, ExitStack() as json_stack:
        files = {
            kind: (json_stack if kind == "json" else stack).enter_context(replacing(name))
            for kind, name in names.items()
        }
        tracks = [_TRACKS[kind](files[kind], datum) for kind in _TRACKS if kind in files]
        sinks: list[Callable[[Epoch], None]] = [datum.lift] if datum.has_grid else []
        sinks += [each.add for each in (*tracks, tally) if each]
        sinks += [plan.add] if plan.add else []
        deliveries = plan.watch(service.joined(feed) if service else feed)
        solve = partial(_sentences, arguments, feed, plan)
        changes |= {"exact": True} if tracks or plan.add else {}
        qualities, summary = _play(arguments, solve, deliveries, changes, files["output"], sinks)
        if service:
            service.check_overlap()
        name_another_time(feed, summary)
        differential = qualities.total() - qualities[NO_FIX] - qualities[SPP] - qualities[ESTIMATED]
        if not qualities[SPP] + differential:
            cause = why_no_fix(feed, summary, settings.systems)
            if tally and "json" in names:  # Of all outputs, it alone has something to say.
                files["json"].write(_json(tally, summary, [sentence(cause)], missed_limits(limits, tally)))
                json_stack.close()
            raise UserError(cause)
        trouble = correction_trouble(feed, summary, differential)
        of_the_base = ([trouble] if trouble else []) + station_troubles(feed, summary) + base_troubles(feed)
        for track in tracks:
            track.close(of_the_base)
        troubles = of_the_base + receiver_troubles(summary["counters"], bool(settings.smoothing_s))
        troubles += alarm_troubles(summary["alarms"])
        troubles += heading_troubles(feed, summary["headings"]) if settings.second_antenna else []
        troubles += imu_troubles(feed, summary) + (service.troubles() if service else [])
        troubles += plan.finish(feed, datum)
        _summarise(qualities, summary, troubles)
        if not datum.has_grid and {"csv", "gpx", "kml"} & set(names):
            say(f"altitudes are above {datum.geoid_name}; --geoid takes a real grid")
        if not tally:
            return 0
        if tally.truth or any(limit.unit != "SHARE" for limit in limits):
            say(error_finding(tally))
        missed = missed_limits(limits, tally)
        found = [*map(sentence, troubles), *findings(tally, summary, settings.systems), *base_findings(feed)]
        if "json" in files:
            files["json"].write(_json(tally, summary, found, missed))
        if "report" in files:
            files["report"].write(_report(arguments, found, tally, summary))
    for message in missed:
        say(f"limit missed: {message}")
    return 3 if missed else 0


def _json(tally: Tally, summary: dict[str, Any], found: list[str], missed: list[str]) -> bytes:
    content = tally.figures() | smoothed_shares(summary["counters"])
    content |= {
        "counters": summary["counters"],
        "reasons": summary["reasons"],
        "findings": found,
        "limits_missed": missed,
    }
    return json.dumps(content, indent=2, allow_nan=False).encode() + b"\n"


def output_names(arguments: argparse.Namespace, more: Sequence[str] = ()) -> dict[str, str]:
    """Those of `more` are only checked."""
    names = {kind: name for kind in ("output", "report", "json", *_TRACKS) if (name := getattr(arguments, kind))}
    names.setdefault("output", "-")
    if [*names.values(), *more].count("-") > 1:
        raise UserError("only one output can go to stdout: send the NMEA elsewhere with -o")
    inputs = [arguments.rover, *arguments.corrections, arguments.config, arguments.truth, *arguments.nav]
    inputs += [arguments.second_antenna, arguments.imu, arguments.geoid, *arguments.precise]
    refuse_overwriting([*names.values(), *more], inputs)
    return names


def _play(
    arguments: argparse.Namespace,
    solve: Callable[[Iterator[Delivery], dict[str, Any]], Iterator[bytes]],
    deliveries: Iterable[Delivery],
    changes: dict[str, Any],
    output: BinaryIO,
    sinks: Sequence[Callable[[Epoch], None]],
) -> tuple[Counter[int], dict[str, Any]]:
    """Gives the count of each quality, and the runtime's summary with the counts of alarms and headings."""
    window = None if arguments.first is arguments.last is None else Window(arguments.first, arguments.last)
    hides_residuals = arguments.report and not changes.get("residuals")
    deliveries = takewhile(lambda _: not (window and window.is_past), deliveries)
    reader, qualities, summary = EpochReader(), Counter[int](), {}
    alarms, headings, attitudes, is_ppp = Counter[str](), 0, 0, False
    for sentences in solve(deliveries, changes | ({"residuals": True} if hides_residuals else {})):
        if sentences.startswith(b"#"):
            summary = json.loads(sentences[1:])
            continue
        sentences = window.cut(sentences) if window else sentences
        if arguments.format != "nmea":
            output.write(bytes.fromhex(b"".join(_OTHER_PROTOCOL.findall(sentences)).decode()))
            sentences = _OTHER_PROTOCOL.sub(b"", sentences)
        else:
            output.write((_EXACT_OR_RESIDUAL if hides_residuals else _EXACT).sub(b"", sentences))
        for mark, quality in _KIND.findall(sentences):
            if quality:
                qualities[kind_of(int(quality), is_ppp)] += 1
            is_ppp = bool(mark)
        alarms.update(map(bytes.decode, _ALARM.findall(sentences)))
        headings += sentences.count(b"$GNHDT")
        attitudes += sentences.count(b"$PASHR")
        for epoch, add in product(reader.read(sentences) if sinks else (), sinks):
            add(epoch)
    if not summary:
        raise UserError("the runtime ended before the recording did")
    if window and summary["counters"].get("epochs") and not qualities:
        raise UserError(window.why_empty())
    return qualities, summary | {"alarms": alarms, "headings": headings, "attitudes": attitudes}


def _report(arguments: argparse.Namespace, found: list[str], tally: Tally, summary: dict[str, Any]) -> bytes:
    from ..analysis.report import render

    facts = [f"corrections: {Path(name).name}" for name in arguments.corrections]
    facts += [f"truth: {Path(arguments.truth).name}"] if arguments.truth else []
    title = "stdin" if arguments.rover == "-" else Path(arguments.rover).name
    return render(title, facts, found, tally, summary.get("changes", []))


def _truth(arguments: argparse.Namespace) -> "Truth | None":
    name = arguments.rover if arguments.truth == "receiver" else arguments.truth
    if name == "-":
        raise UserError("the truth cannot come from stdin: give a file")
    if not name:
        return None
    from ..analysis.truth import Truth  # It loads numpy, which would slow the start of every run.

    return Truth(name)


def _sentences(
    arguments: argparse.Namespace, feed: Feed, plan: Plan, deliveries: Iterator[Delivery], changes: dict[str, Any]
) -> Iterator[bytes]:
    if arguments.format != "nmea":
        changes = changes | {"format": arguments.format}
    if arguments.output or not sys.stdout.isatty():  # a bar would tear NMEA on the same terminal
        deliveries = with_progress(deliveries, feed.rover.size_bytes, lambda: feed.rover.read_bytes)
    if plan.solve:
        return plan.solve(deliveries, changes)
    if arguments.port:
        from ..runtimes import port

        return port.run(arguments.port, deliveries, changes)
    return runtimes.run(arguments.runtime, deliveries, changes)


def _summarise(qualities: Counter[int], summary: dict[str, Any], troubles: list[str]) -> None:
    shares = ", ".join(f"{qualities[kind]} {name}" for kind, name in KIND_NAMES.items() if qualities[kind])
    labels = {
        "rover_damaged": "damaged rover frames skipped",
        "correction_damaged": "damaged correction frames skipped",
        "dropped_epochs": "epochs dropped",
        "lost_bytes": "bytes lost",
        "lost_samples": "IMU samples lost",
        "overruns": "UART overruns",
        "restarts": "engine restarts",
    }
    counts = [f"{count} {label}" for name, label in labels.items() if (count := summary["counters"].get(name))]
    say("; ".join([f"{qualities.total()} epochs: {shares}", *counts]))
    for trouble in troubles:
        say(trouble)
