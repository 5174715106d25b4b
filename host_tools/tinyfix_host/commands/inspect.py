"""Tell what a log holds (messages, time span, signals, ephemerides, base position, damage), and what
is missing for a fix."""

import argparse
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from tinyfix.common.gnss import PRECISE, SYSTEM_LETTERS, band_of, system_of_satellite
from tinyfix.common.gpstime import DAY_MS
from tinyfix.settings import Settings

from ..analysis import advice
from ..analysis.contents import Contents
from ..analysis.left_out import SYSTEM_NAMES
from ..analysis.nmea_log import KIND_NAMES
from ..analysis.sent import Sent
from ..analysis.tally import Tally
from ..errors import UserError, say
from ..geodesy import GPS_EPOCH, to_geodetic
from ..inputs.source import Source
from ..output import refuse_overwriting, replacing

EXAMPLE = "tinyfix inspect rover.ubx"
_ENOUGH_SHARE = 0.6  # of the satellites. A few low ones never get their ephemeris through.
_NOTABLE_LOSS = 0.02  # of the epochs
_BANDS = ("L1 L2 L5", "G1 G2", "E1 E5b E5a E6", "B1I B2I B2a B3I B1C", "L1 L2 L5", "L5")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="UBX, RTCM or RINEX; may be packed; - for stdin")
    parser.add_argument(
        "--date", default="", metavar="YYYY-MM-DD", help="settles the week of streams that do not carry it"
    )
    parser.add_argument("--report", metavar="FILE.html", help="plot the fixes that a board has sent, from one LOG")


def run(arguments: argparse.Namespace) -> int:
    if arguments.logs.count("-") > 1:
        raise UserError("stdin can be read only once")
    if arguments.report and len(arguments.logs) > 1:
        raise UserError("--report takes one LOG")
    refuse_overwriting([arguments.report], arguments.logs)
    settings, status = Settings(systems=SYSTEM_LETTERS, date=arguments.date), 0
    for index, name in enumerate(arguments.logs):
        if len(arguments.logs) > 1:
            print("\n" * bool(index) + f"{'file':15}{name}", flush=True)
        try:
            _describe(Source(name), settings, arguments.report)
        except UserError as error:
            say(str(error))
            status = 1
    return status


def _describe(source: Source, settings: Settings, report: str | None) -> None:
    sent, tally = Sent(source), Tally(None)

    def watch(block: bytes) -> None:
        for epoch in sent.take(block):
            tally.add(epoch)

    contents = Contents(source, settings, watch)
    if contents.format == "unknown" and not sent.protocol:
        raise UserError(f"{source.name} holds no UBX, RTCM, NMEA, MAVLink or RINEX data")
    if sent.protocol == "MAVLink":
        contents.format = sent.protocol
    own = list(_sent_facts(source, sent, tally))
    if report:
        if not tally.count_valid():
            raise UserError(
                f"{source.name} holds no fixes to report; `tinyfix replay` makes them from raw measurements"
            )
        from ..analysis.report import render  # It loads matplotlib.

        with replacing(report) as file:
            found = [f"{label.capitalize()}: {text}." for label, text in own]
            file.write(render(Path(source.name).name, [], found, tally, sent.changes))
    previous = ""
    for label, text in (*_facts(contents), *own, *(("verdict", line) for line in _verdict(contents))):
        print(f"{label if label != previous else '':15}{text}")
        previous = label


def _sent_facts(source: Source, sent: Sent, tally: Tally) -> Iterator[tuple[str, str]]:
    if source.board_log:
        usual = vars(Settings())
        changed = [f"{name} = {value}" for name, value in source.board_log.settings.items() if value != usual[name]]
        yield "board's log", f"{source.board_log.framer.damaged} damaged records; " + ", ".join(changed)
    if sent.protocol:
        kinds = ", ".join(
            f"{tally.qualities[kind]} {name}" for kind, name in KIND_NAMES.items() if tally.qualities[kind]
        )
        yield "fixes sent", f"{kinds}, over {tally.elapsed_s:.0f} s, by {sent.protocol}"
    for alarm, count in tally.alarms.items():
        yield "alarms", f"{alarm} in {count} epochs"
    for message, count in sent.messages.items():
        yield "it said", message + f" ({count} times)" * (count > 1)


def _facts(contents: Contents) -> Iterator[tuple[str, str]]:
    span_s = contents.span_ms / 1000
    yield "format", contents.format
    if contents.epochs:
        rate = (
            f", {(contents.epochs - 1) / span_s:.3g} Hz, longest gap {contents.longest_gap_ms / 1000:g} s"
            if span_s > 0
            else ""
        )
        yield "time", f"{contents.epochs} epochs over {span_s:g} s{rate}"
        yield "time", _span(contents)
    for name, count in sorted((+contents.messages).items()):
        yield "messages", f"{name:20}{count:8}" + (f"{count / span_s:9.2f} Hz" if span_s > 0 else "")
    for (system, signal), satellites in sorted(contents.satellites.items()):
        yield (
            "signals",
            f"{SYSTEM_NAMES[system]} {_BANDS[system].split()[band_of(signal)]}{' P' * bool(signal & PRECISE)}: "
            f"{len(satellites)} satellites",
        )
    if contents.measurements:
        yield "measurements", ", ".join(contents.measurements)
    known = Counter(satellite >> 6 for satellite in {satellite for satellite, *_ in contents.harvest.records})
    yield (
        "ephemerides",
        ", ".join(f"{SYSTEM_NAMES[system]} {count}" for system, count in sorted(known.items())) + " satellites"
        if known
        else "none",
    )
    models = {
        "Klobuchar parameters": contents.harvest.klobuchar,
        "NTCM-G coefficients": contents.harvest.galileo_ionosphere,
    }
    yield "ionosphere", ", ".join(name for name in models if models[name]) or "no parameters; a typical set stands in"
    for station, position in contents.stream.sink.positions.items():
        ecef_m = [axis / 1e4 for axis in position]
        yield (
            "base position",
            "station {}: {:.4f},{:.4f},{:.4f} ({:.7f}, {:.7f}, {:.2f} m)".format(
                station, *ecef_m, *to_geodetic(ecef_m)
            ),
        )
    yield "damage", f"{contents.stream.count_damaged() + contents.skipped_records} frames or records skipped"


def _span(contents: Contents) -> str:
    calendar, last_ms = contents.calendar, contents.last_ms or 0
    if contents.format == "RTCM 2":
        return f"ends {last_ms // 60000} min {last_ms // 1000 % 60} s past the hour"
    for record in contents.harvest.records.values():
        if record.ephemeris.is_current(calendar):
            contents.harvest.tell_week(record.ephemeris)
    day = calendar.day()
    if day is None:
        return f"ends at second {last_ms / 1000:.0f} of an unknown GPS week; --date settles it"
    end = GPS_EPOCH + timedelta(days=day, milliseconds=last_ms % DAY_MS - calendar.leap_ms() + 500)
    return f"{end - timedelta(milliseconds=contents.span_ms):%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S} UTC"


def _verdict(contents: Contents) -> Iterator[str]:
    tracked = set().union(*contents.satellites.values())
    with_orbit = tracked & {satellite for satellite, *_ in contents.harvest.records}
    is_ubx, is_rinex = "UBX" in contents.format, "RINEX" in contents.format
    if contents.format == "RTCM 2":
        yield "as a base: usable" if tracked else "as a base: no corrections (types 1, 9, 31 or 34)"
        return
    if contents.format.endswith("navigation"):
        yield "usable as --nav" if contents.harvest.records else "no ephemerides that tinyfix can use"
        return
    if contents.stream.sink.timeless_epochs and not contents.epochs:
        yield "as a rover: the receiver never had the time; record for longer, under open sky"
    elif is_ubx and not contents.messages["UBX RXM-RAWX"]:
        yield f"as a rover: it has {advice.for_ubx_without_rawx(contents.ubx_kinds)}"
    elif not contents.measurements["code"]:
        cure = "" if is_rinex or is_ubx else "; switch on UBX-RXM-RAWX and RXM-SFRBX, or RTCM MSM4 to MSM7"
        yield f"as a rover: no whole ranges that tinyfix can use{cure}"
    elif len(tracked) < 4:
        yield f"as a rover: only {len(tracked)} satellites, and a fix needs 4"
    else:
        yield f"as a rover: {_orbit_verdict(tracked, with_orbit, contents)}"
    if tracked:
        where = "in the header" if is_rinex else "(RTCM 1005 or 1006)"
        yield "as a base: " + (
            "usable" if contents.stream.sink.positions else f"no position {where}; give --base-position"
        )


def _orbit_verdict(tracked: set[int], with_orbit: set[int], contents: Contents) -> str:
    count = f"{len(with_orbit)} of {len(tracked)} satellites have an ephemeris"
    sends_them = bool(contents.harvest.records) or advice.SFRBX in contents.ubx_kinds
    cure = advice.for_missing_ephemerides("RINEX" in contents.format, "UBX" in contents.format, sends_them)
    clocks = len(set(map(system_of_satellite, with_orbit)))
    if len(with_orbit) < 3 + max(clocks, 1):
        return f"ephemerides are missing, so there will be no fix: {count}; {cure}"
    if len(with_orbit) < _ENOUGH_SHARE * len(tracked):
        return f"ephemerides are missing, so a fix will be poor at best: {count}; {cure}"
    if (lost_share := contents.lost_share()) > _NOTABLE_LOSS:
        damaged = contents.stream.count_damaged()
        cause = f", and {damaged} frames are damaged: check the baud rate and the cable" if damaged else ""
        return f"{lost_share:.0%} of its epochs are missing{cause}; {count}"
    return f"nothing is missing; {count}"
