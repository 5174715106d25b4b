"""Command-line options that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import Any

from tinyfix.settings_check import checked, read_settings

from .errors import UserError
from .geodesy import Vector, to_ecef, to_geodetic
from .inputs.source import read_text
from .profiles import load_profiles


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", metavar="FILE", help="a settings file")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="one setting; see `tinyfix settings`"
    )


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rover", metavar="ROVER", help="UBX, RTCM 3 or RINEX; may be compressed; - for stdin")
    parser.add_argument(
        "--corrections",
        action="append",
        default=[],
        metavar="FILE",
        help="a base: RTCM 3, RTCM 2, UBX or RINEX; repeat it for several",
    )
    parser.add_argument("--nav", action="append", default=[], metavar="FILE", help="ephemerides: RINEX, or any log")
    parser.add_argument("--base-position", metavar="X,Y,Z", help="ECEF metres; overrides what the corrections say")
    parser.add_argument("--date", metavar="YYYY-MM-DD", help="settles the week of streams that do not carry it")
    add_settings(parser)


def settings_in(name: str, text: str) -> dict[str, Any]:
    values, problems = read_settings(text)
    if problems:
        raise UserError(f"{name}, " + "; ".join(problems))
    return values


def assignments(pairs: list[str]) -> dict[str, Any]:
    values = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise UserError("--set takes KEY=VALUE, with no space around the =")
        values[name.strip()] = checked(name.strip(), value)
    return values


def setting_changes(arguments: argparse.Namespace) -> dict[str, Any]:
    """The board's profile, then the file, then --set, then the options that stand for a setting."""
    board = getattr(arguments, "board", None)
    changes = dict(load_profiles()[board].settings) if board else {}
    changes |= settings_in(arguments.config, read_text(arguments.config)) if arguments.config else {}
    changes |= assignments(arguments.set)
    for name in ("base_position", "date"):
        if value := getattr(arguments, name, None):
            changes[name] = checked(name, value)
    return changes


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


def place(text: str) -> Vector:
    """ECEF metres, from X,Y,Z or from LATITUDE,LONGITUDE[,HEIGHT]."""
    try:
        first, second, third = map(float, (text + ",0" * (text.count(",") == 1)).split(","))
    except ValueError:
        raise UserError(f"{text!r} is no place: give LATITUDE,LONGITUDE,HEIGHT or ECEF X,Y,Z") from None
    is_geodetic = abs(first) <= 90 and abs(second) <= 360 and abs(third) < 1e5
    ecef_m = to_ecef(first, second, third) if is_geodetic else (first, second, third)
    if not (math.isfinite(sum(ecef_m)) and abs(to_geodetic(ecef_m)[2]) < 1e5):
        raise UserError(f"{text!r} is not near the Earth's surface")
    return ecef_m
