"""Tell what a log holds (messages, time span, signals, ephemerides, base position, damage), and what
is missing for a fix."""

import argparse
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

from tinyfix.gnss import PRECISE, SYSTEM_LETTERS, band_of
from tinyfix.gpstime import DAY_MS
from tinyfix.settings import Settings

from ..analysis.contents import Contents
from ..errors import UserError
from ..geodesy import GPS_EPOCH, to_geodetic
from ..inputs.source import Source

EXAMPLE = "tinyfix inspect rover.ubx"
_SYSTEMS = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS", "NavIC")
_BANDS = ("L1 L2 L5", "G1 G2", "E1 E5b E5a E6", "B1I B2I B2a B3I B1C", "L1 L2 L5", "L5")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="UBX, RTCM or RINEX; may be compressed; - for stdin")
    parser.add_argument(
        "--date", default="", metavar="YYYY-MM-DD", help="settles the week of streams that do not carry it"
    )


def run(arguments: argparse.Namespace) -> int:
    source = Source(arguments.log)
    contents = Contents(source, Settings(systems=SYSTEM_LETTERS, date=arguments.date))
    if contents.format == "unknown":
        raise UserError(f"{source.name} holds no UBX, RTCM, NMEA or RINEX data")
    previous = ""
    for label, text in (*_facts(contents), *(("verdict", line) for line in _verdict(contents))):
        print(f"{label if label != previous else '':15}{text}")
        previous = label
    return 0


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
        yield "messages", f"{name:16}{count:8}" + (f"{count / span_s:9.2f} Hz" if span_s > 0 else "")
    for (system, signal), satellites in sorted(contents.satellites.items()):
        yield (
            "signals",
            f"{_SYSTEMS[system]} {_BANDS[system].split()[band_of(signal)]}{' P' * bool(signal & PRECISE)}: "
            f"{len(satellites)} satellites",
        )
    if contents.measurements:
        yield "measurements", ", ".join(contents.measurements)
    known = Counter(satellite >> 6 for satellite in {satellite for satellite, *_ in contents.harvest.records})
    yield (
        "ephemerides",
        ", ".join(f"{_SYSTEMS[system]} {count}" for system, count in sorted(known.items())) + " satellites"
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
    is_ubx = "UBX" in contents.format
    if contents.format == "RTCM 2":
        yield "as a base: usable" if tracked else "as a base: no corrections (types 1, 9, 31 or 34)"
        return
    if contents.format.endswith("navigation"):
        yield "usable as --nav" if contents.harvest.records else "no ephemerides that tinyfix can use"
        return
    if contents.stream.sink.timeless_epochs and not contents.epochs:
        yield "as a rover: the receiver never had the time; record for longer, under open sky"
    elif not contents.measurements["code"] or (is_ubx and not contents.messages["UBX RXM-RAWX"]):
        yield "as a rover: no raw measurements of its own; switch on UBX-RXM-RAWX and RXM-SFRBX, or RTCM MSM4 to MSM7"
    elif len(tracked) < 4:
        yield f"as a rover: only {len(tracked)} satellites, and a fix needs 4"
    elif len(with_orbit) < 4:
        messages = "UBX-RXM-SFRBX" if is_ubx else "RTCM 1019, 1020, 1042 and 1046"
        yield f"as a rover: ephemerides are missing; give --nav, or switch on {messages}"
    else:
        yield f"as a rover: nothing is missing; {len(with_orbit)} of {len(tracked)} satellites have an ephemeris"
    if tracked:
        yield "as a base: " + (
            "usable" if contents.stream.sink.positions else "no position (RTCM 1005 or 1006); give --base-position"
        )
