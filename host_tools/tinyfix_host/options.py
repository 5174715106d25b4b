"""Command-line options that several commands share."""

import argparse
import math
from collections.abc import Callable
from itertools import chain
from typing import Any

from tinyfix.config.check import checked, read_settings, with_caster_parts

from .errors import UsageError, UserError
from .geodesy import Vector, to_ecef, to_geodetic
from .inputs.source import Source, read_text
from .inputs.unpacking import split_zip_path
from .profiles import load_profiles

_PROBLEMS_SHOWN = 5


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="a settings file")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="one setting; see `tinyfix settings`"
    )


def add_recording(parser: argparse.ArgumentParser) -> None:
    """`settle_recording` must follow the parsing."""
    parser.add_argument("rover", nargs="?", metavar="ROVER", help="UBX, RTCM 3 or RINEX; may be packed; - for stdin")
    for option, purpose in (
        ("--corrections", "one base or several: RTCM 3, RTCM 2, UBX or RINEX"),
        ("--nav", "ephemerides: RINEX, or any log"),
    ):
        parser.add_argument(option, action="append", nargs="+", default=[], metavar="FILE", help=purpose)
    parser.add_argument(
        "--base-position", metavar="PLACE", help="LAT,LON,HEIGHT or ECEF X,Y,Z; overrides what the corrections say"
    )
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="settles the week of streams that do not carry it")
    add_settings(parser)


def add_products(parser: argparse.ArgumentParser) -> None:
    purpose = "SP3, clock RINEX, Bias-SINEX and ANTEX files, for PPP"
    parser.add_argument("--precise", action="append", nargs="+", default=[], metavar="FILE", help=purpose)
    purpose = "the rover's type and radome in the ANTEX, where its log does not say"
    parser.add_argument("--antenna", default="", metavar="NAME", help=purpose)


def add_antenna_height(parser: argparse.ArgumentParser) -> None:
    purpose = "of the antenna's foot above the marker; overrides a RINEX header's"
    parser.add_argument("--antenna-height", type=between(-100, 100), metavar="METRES", help=purpose)


def settle_recording(arguments: argparse.Namespace) -> None:
    """In `--nav brdc.nav rover.ubx`, argparse gives both names to the option."""
    given = {option: getattr(arguments, option, []) for option in ("corrections", "nav", "precise")}
    lists = [names for names in chain(*given.values()) if len(names) > 1]
    if arguments.rover is None:
        if len(lists) != 1:
            raise UsageError("name the ROVER's recording, before the options")
        arguments.rover = lists[0].pop()
    for option, names in given.items():
        setattr(arguments, option, list(chain(*names)))


def settings_in(name: str, text: str) -> dict[str, Any]:
    values, problems = read_settings(text)
    if problems:
        more = f"; and {len(problems) - _PROBLEMS_SHOWN} more" * (len(problems) > _PROBLEMS_SHOWN)
        raise UserError(f"{name}, " + "; ".join(problems[:_PROBLEMS_SHOWN]) + more)
    return values


def assignments(pairs: list[str]) -> dict[str, Any]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise UserError("--set takes KEY=VALUE, with no space around the =")
        values[name.strip()] = checked(name.strip(), value)
    return with_caster_parts(values)


def setting_changes(arguments: argparse.Namespace, with_pace: bool = True) -> dict[str, Any]:
    """A log's own, then the board's profile, then the file, then --set, then the options that stand for a setting.

    Unless it is `with_pace`, a log's settings leave out what its board did less of for being slow.
    """
    board, profiles = getattr(arguments, "board", None), load_profiles()
    changes = _logged_settings(getattr(arguments, "rover", None))
    changes = {name: value for name, value in changes.items() if with_pace or name not in profiles["pico"].settings}
    changes |= profiles[board].settings if board else {}
    changes |= settings_in(arguments.config, read_text(arguments.config)) if arguments.config else {}
    changes |= assignments(arguments.set)
    if position := getattr(arguments, "base_position", None):
        ecef = position if _is_ecef(position) else ",".join(f"{axis:.4f}" for axis in whole_place(position))
        changes["base_position"] = checked("base_position", ecef)
    if date := getattr(arguments, "date", None):
        changes["date"] = checked("date", date)
    return changes


def _logged_settings(name: str | None) -> dict[str, Any]:
    """What can be read only once is left alone."""
    board_log = Source(name).board_log if name and name != "-" and split_zip_path(name)[0].is_file() else None
    return board_log.settings if board_log else {}


def engine_changes(changes: dict[str, Any]) -> dict[str, Any]:
    """Without what only a live board needs: passwords have no business in a replay."""
    return {name: value for name, value in changes.items() if not name.startswith(("wifi_", "ntrip_"))}


def between(least: float, most: float, kind: type = float) -> Callable[[str], Any]:
    def number(text: str) -> Any:
        value = kind(text)
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"must be from {least:g} to {most:g}")
        return value

    return number


def _coordinates(text: str) -> Vector:
    try:
        first, second, third = map(float, (text + ",0" * (not has_height(text))).split(","))
    except ValueError:
        raise UserError(f"{text!r} is no place: give LATITUDE,LONGITUDE,HEIGHT or ECEF X,Y,Z") from None
    return first, second, third


def _is_ecef(text: str) -> bool:
    first, second, third = _coordinates(text)
    return not (abs(first) <= 90 and abs(second) <= 360 and abs(third) < 1e5)


def has_height(text: str) -> bool:
    return text.count(",") != 1


def place(text: str) -> Vector:
    """ECEF metres, from X,Y,Z or from LATITUDE,LONGITUDE[,HEIGHT]. With no height, it is on the ellipsoid."""
    ecef_m = _coordinates(text) if _is_ecef(text) else to_ecef(*_coordinates(text))
    if not (math.isfinite(sum(ecef_m)) and abs(to_geodetic(ecef_m)[2]) < 1e5):
        raise UserError(f"{text!r} is not near the Earth's surface")
    return ecef_m


def whole_place(text: str) -> Vector:
    if not has_height(text):
        raise UserError(f"{text!r} lacks a height: give LATITUDE,LONGITUDE,HEIGHT, above the ellipsoid")
    return place(text)
