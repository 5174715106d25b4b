"""Checks settings, and reads them from a file. A board needs this only while it boots."""

from .compat import TYPE_CHECKING
from .errors import SettingError
from .gnss import SYSTEM_LETTERS, parse_position
from .gpstime import civil_date, gps_day
from .settings_table import DEFINITIONS

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

FILE_VERSION = 1
_YES, _NO = ("true", "on", "yes", "1"), ("false", "off", "no", "0")


def with_defaults(changes: "dict[str, Any]") -> "dict[str, Any]":
    values = {name: default for name, default, _ in DEFINITIONS}
    for name, value in changes.items():
        values[name] = checked(name, value)
    return values


def checked(name: str, value: "Any") -> "Any":
    """The value in its setting's own type. Raises SettingError, which never repeats a password."""
    for known, default, allowed in DEFINITIONS:
        if known == name:
            try:
                return _convert(name, str(value), default, allowed)
            except SettingError as error:
                shown = "" if name.endswith("password") else " = %r" % str(value)
                raise SettingError("%s%s: %s" % (name, shown, error)) from None
    nearest = _nearest(name, [definition[0] for definition in DEFINITIONS])
    raise SettingError("no setting is called %r; the nearest is %s" % (name, nearest))


def _convert(name: str, text: str, default: "Any", allowed: "Any") -> "Any":
    if any(not " " <= character != "\x7f" for character in text):
        raise SettingError("control characters are not allowed")
    if isinstance(default, bool):
        if text.lower() not in _YES + _NO:
            raise SettingError("must be true or false")
        return text.lower() in _YES
    if not isinstance(default, str):
        return _number(text, type(default), *allowed)
    if allowed:
        if text.lower() not in allowed:
            raise SettingError("must be one of %s; the nearest is %s" % (", ".join(allowed), _nearest(text, allowed)))
        return text.lower()
    return _text(name, text)


def _number(text: str, kind: type, least: int, most: int) -> "Any":
    try:
        number = float(text)
        if least <= number <= most and kind(number) == number:
            return kind(number)
    except ValueError:
        pass
    raise SettingError("must be a %snumber from %d to %d" % ("whole " if kind is int else "", least, most))


def _text(name: str, text: str) -> str:
    if name == "systems":
        text = text.upper().replace(",", "").replace(" ", "")
        if not text or any(letter not in SYSTEM_LETTERS for letter in text):
            raise SettingError("must be letters from " + SYSTEM_LETTERS)
    elif not text:
        pass
    elif name == "base_position" and not _is_position(text):
        raise SettingError("must be X,Y,Z: ECEF metres of a point near the Earth's surface")
    elif name == "date" and not _is_date(text):
        raise SettingError("must be a day from 1999 to 2099, as YYYY-MM-DD")
    elif name.endswith("_uart"):
        parts = text.split(",")
        if len(parts) not in (1, 3) or not all(part.strip().isdigit() for part in parts):
            raise SettingError("must be a UART's number, or number,TX pin,RX pin")
    elif name in ("ntrip_host", "ntrip_mountpoint") and (" " in text or "://" in text):
        raise SettingError("must be a bare name, with no spaces")
    return text


def _is_position(text: str) -> bool:
    try:
        position = parse_position(text) or []
    except ValueError:
        return False
    return len(position) == 3 and 6330**2 < sum((axis // 10000000) ** 2 for axis in position) < 6400**2


def _is_date(text: str) -> bool:
    parts = text.split("-")
    if [len(part) for part in parts] != [4, 2, 2] or not all(c in "0123456789-" for c in text):
        return False
    year, month, day = (int(part) for part in parts)
    return 1999 <= year <= 2099 and civil_date(gps_day(year, month, day)) == (year, month, day)


def _nearest(word: str, choices: "Iterable[str]") -> str:
    """The choice that shares the most pairs of letters with the word."""

    def pairs(text: str) -> set[str]:
        text = "^" + text.lower() + "$"
        return {text[at : at + 2] for at in range(len(text) - 1)}

    wanted = pairs(word)
    return max(choices, key=lambda choice: len(wanted & pairs(choice)) / len(wanted | pairs(choice)))


def conflicts(settings: "Any") -> list[str]:
    """What is wrong between a board's settings, each of which is right on its own."""
    needed = {"uart": ("correction_uart",), "ntrip": ("wifi_ssid", "ntrip_host", "ntrip_mountpoint")}
    problems = [
        "corrections = %s needs %s" % (settings.corrections, name)
        for name in needed.get(settings.corrections, ())
        if not getattr(settings, name)
    ]
    uarts = [settings.module_uart, settings.autopilot_uart] + [settings.correction_uart] * (
        settings.corrections == "uart"
    )
    numbers = [uart.split(",")[0].strip() for uart in uarts if uart]
    if len(set(numbers)) < len(numbers):
        problems.append("module_uart, autopilot_uart and correction_uart must be different UARTs")
    return problems


def read_settings(text: str) -> "tuple[dict[str, Any], list[str]]":
    """The good values in a settings file, and a message for each line that is wrong."""
    values: dict[str, Any] = {}
    problems = []
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        line = line.replace("\ufeff", "").strip()
        if not line or line[0] in "#;":
            continue
        name, equals, value = line.partition("=")
        name = name.strip().lower()
        try:
            if not equals or " " in name or ":" in name:  # the line may hold a password: do not echo it
                raise SettingError("expected name = value")
            value = _unquoted(value.strip())
            if name == "version":
                if value != str(FILE_VERSION):
                    raise SettingError("this release reads version %d, not %r" % (FILE_VERSION, value))
            elif name in values and values[name] != checked(name, value):
                raise SettingError("%s is set twice" % name)
            else:
                values[name] = checked(name, value)
        except SettingError as error:
            problems.append("line %d: %s" % (number, error))
    return values, problems


def _unquoted(value: str) -> str:
    """Quotes keep spaces and a # as they are. Outside them, a # after a space starts a comment."""
    if value[:1] in ('"', "'") and value.count(value[0]) > 1:
        return value[1 : value.rindex(value[0])]
    return value.replace("\t#", " #").split(" #")[0].strip()
