"""Write a log as RINEX 3.04, observations and navigation, as the public PPP services take it."""

import argparse
import tempfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from tinyfix.common.gnss import GLONASS, MOST_BANDS, SYSTEM_LETTERS, satellite_name, system_of_satellite
from tinyfix.common.gpstime import DAY_MS, WEEK_MS, Calendar, elapsed_ms
from tinyfix.settings import Settings

from .. import options
from ..convert.decoded import DecodedLog, Observation
from ..convert.header import PROGRAM
from ..convert.navigation import navigation_text
from ..convert.observations import ObservationFile, Station
from ..errors import UserError, say
from ..inputs.rinex_obs import Observations
from ..inputs.source import Source
from ..inputs.timeline import is_rtcm2, open_observations
from ..inputs.warm_start import WarmStart
from ..output import refuse_overwriting, replacing
from ..precise.antex import antenna_name

EXAMPLE = "tinyfix convert base.ubx -o base.obs --antenna-height 1.8"
_HEADER_BYTES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="UBX, RTCM 3 or RINEX; may be packed; - for stdin")
    parser.add_argument("-o", "--output", metavar="FILE", help="for the observations; else the log's name, with .obs")
    parser.add_argument("--nav-output", metavar="FILE", help="for the navigation; else the output's name, with .nav")
    parser.add_argument("--nav", nargs="+", action="extend", default=[], metavar="FILE", help="further ephemerides")
    parser.add_argument("--date", default="", metavar="YYYY-MM-DD", help="settles the week of a log that lacks it")
    parser.add_argument("--marker", metavar="NAME", help="for the header; else the log's name")
    parser.add_argument("--antenna", metavar="NAME", help="its type and radome, as IGS names them")
    options.add_antenna_height(parser)


def run(arguments: argparse.Namespace) -> int:
    settings, source = Settings(date=arguments.date), Source(arguments.log)
    stem = "stdin" if arguments.log == "-" else Path(arguments.log).name.partition(".")[0]
    output, nav_output = _output_names(arguments, stem)
    orbits = WarmStart(arguments.nav, settings)
    with tempfile.TemporaryFile() as spool:
        file = ObservationFile(spool)
        read = _read_rinex if source.is_rinex else _read_log
        origin_ms, station, channels = read(source, file, orbits, settings)
        station.marker = arguments.marker or station.marker or stem
        station.antenna = antenna_name(arguments.antenna or station.antenna)
        if arguments.antenna_height is not None:
            station.antenna_m = arguments.antenna_height, *station.antenna_m[1:]
        _write(output, file.text(origin_ms, station, channels))
    say(f"{output}: {file.epochs} epochs of {len(file.satellites)} satellites")
    unknown = [each for each in sorted(file.satellites - set(channels)) if system_of_satellite(each) == GLONASS]
    if unknown:
        names = ", ".join(map(satellite_name, unknown))
        say(f"{names} have no carrier, since the log does not tell their frequencies: give that day's --nav")
    if orbits.records and nav_output:
        middle_ms = origin_ms + (file.first_ms + file.last_ms) // 2
        _write(nav_output, navigation_text(orbits.records, middle_ms, orbits.klobuchar, orbits.galileo_ionosphere))
        say(f"{nav_output}: ephemerides of {len({each.ephemeris.satellite for each in orbits.records})} satellites")
    elif not orbits.records:
        say(f"{source.name} holds no ephemerides, so there is no navigation file; PPP services need none")
    return 0


def _output_names(arguments: argparse.Namespace, stem: str) -> tuple[str, str | None]:
    """A name that the user did not give replaces only a file that this command has written."""
    output = arguments.output or f"{stem}.obs"
    nav_output = arguments.nav_output or (None if output == "-" else str(Path(output).with_suffix(".nav")))
    if output == nav_output:
        raise UserError("the observations and the navigation need a file each: name the second with --nav-output")
    refuse_overwriting([output, nav_output], [arguments.log, *arguments.nav])
    for name, given, option in ((output, arguments.output, "-o"), (nav_output, arguments.nav_output, "--nav-output")):
        if name and not given and Path(name).is_file():
            with Path(name).open("rb") as file:
                if f"\n{PROGRAM} ".encode() not in file.read(_HEADER_BYTES):
                    raise UserError(f"{name} is there already: name the file with {option}")
    return output, nav_output


def _read_log(
    source: Source, file: ObservationFile, orbits: WarmStart, settings: Settings
) -> tuple[int, Station, dict[int, int]]:
    """Gives what makes the times count from 1980, the station, and GLONASS's channels."""
    if is_rtcm2(source.head):
        raise UserError(f"{source.name} is RTCM 2, which holds corrections and no observations")
    log = DecodedLog(source.head, settings.date)
    for block in chain(source.blocks(), [b""]):
        for time_ms, observations in log.epochs(block):
            file.add(time_ms, observations)
    if not file.epochs:
        raise UserError(f"{source.name} holds no raw measurements; `tinyfix inspect` tells what it does hold")
    if damaged := log.stream.count_damaged():
        say(f"{source.name}: {damaged} damaged frames skipped")
    orbits.records += log.harvest.records.values()
    orbits.klobuchar = log.harvest.klobuchar or orbits.klobuchar
    orbits.galileo_ionosphere = log.harvest.galileo_ionosphere or orbits.galileo_ionosphere
    day, week = Calendar(settings.date).day(), log.calendar.week if log.is_ubx else None
    near_ms = (
        week * WEEK_MS + file.last_ms % WEEK_MS if week else day * DAY_MS + DAY_MS // 2 if day else orbits.middle_ms()
    )
    if near_ms is None:
        raise UserError(f"{source.name} does not tell its week: give --date")
    station = Station(receiver=log.facts.receivers.get(log.stream.sink.station or 0, ""))
    station.antenna = log.facts.antennas.get(log.stream.sink.station or 0, "")
    station.marker_m = log.facts.position_of(log.stream.sink.station or 0) or station.marker_m
    origin_ms = near_ms + elapsed_ms(file.last_ms, near_ms) - file.last_ms
    return origin_ms, station, log.glonass_channels | orbits.glonass_channels()


def _read_rinex(
    source: Source, file: ObservationFile, orbits: WarmStart, settings: Settings
) -> tuple[int, Station, dict[int, int]]:
    channels = orbits.glonass_channels()
    observations = Observations(open_observations(source), SYSTEM_LETTERS, MOST_BANDS, dict(channels))
    for epoch in observations.epochs():
        converted = []
        for each in observations.signals(epoch):
            if system_of_satellite(each.satellite) == GLONASS and each.phase_cycles:
                channels[each.satellite] = each.glonass_channel
            phase_m = each.phase_cycles and each.phase_cycles * each.wavelength_m
            rate_m_s = each.doppler_hz and -each.doppler_hz * each.wavelength_m
            values = each.code_m, phase_m, rate_m_s, each.cn0_dbhz, not each.lock_ms, each.half_cycle_unknown
            converted.append(Observation(each.satellite, each.signal, each.rinex_code, *values))
        week_ms, late_us = divmod(round(1e6 * epoch.week_s, 1), 1000)
        file.add(epoch.week * WEEK_MS + int(week_ms), converted, late_us / 1e6)
    if not file.epochs:
        raise UserError(f"{source.name} holds no observation epochs")
    header, first = observations.header, observations.file.first
    station = Station(
        (first("MARKER NAME") or "").strip(), (first("REC # / TYPE / VERS") or "")[20:40], header.antenna_type
    )
    station.marker_m, station.antenna_m = header.marker_m or station.marker_m, header.antenna_m or station.antenna_m
    return 0, station, channels


def _write(name: str, texts: Iterable[str]) -> None:
    with replacing(name) as file:
        file.writelines(text.encode() for text in texts)
