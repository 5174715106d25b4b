"""Checks settings, and reads them from a file. A board needs this only while it boots."""

from ..common.compat import TYPE_CHECKING
from ..common.errors import SettingError
from ..common.gnss import SYSTEM_LETTERS
from ..common.gpstime import civil_date, gps_day
from .clashes import conflicts, idle_for_a_board
from .table import DEFINITIONS

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

FILE_VERSION = 1
BOARD_READS_BYTES = 8192
_BOARD_FILES = ("tinyfix_board.conf", "tinyfix.conf")
_LONGEST_SHOWN = 40
_HIGHEST_BASE_M = 20000
_UBX_BAUD = 115200  # Betaflight up to 4.5 tries no higher rate.
_PIO_INPUTS = ("correction_uart", "second_antenna_uart")
_TRIPLES = {"imu_rotation": 360, "antenna_offset_m": 50}  # with the most that each part may be
_SPI_WIRES = "spi,number,SCK pin,MOSI pin,MISO pin,CS pin"
_WIRES = {"imu_bus": ("i2c,number,SDA pin,SCL pin", _SPI_WIRES)}
_YES, _NO = ("true", "on", "yes", "1"), ("false", "off", "no", "0")


def with_defaults(changes: "dict[str, Any]") -> "dict[str, Any]":
    values = {name: default for name, default, _ in DEFINITIONS}
    values.update(with_caster_parts({name: checked(name, value) for name, value in changes.items()}))
    if values["protocol"] == "ubx" and values["mode"] == "rover" and "autopilot_baud" not in changes:
        values["autopilot_baud"] = _UBX_BAUD
    return values


def checked(name: str, value: "Any") -> "Any":
    """The value in its setting's own type. Raises SettingError, which never repeats a password."""
    for known, default, allowed in DEFINITIONS:
        if known == name:
            try:
                return _convert(name, str(value), default, allowed)
            except SettingError as error:
                is_secret = name.endswith("password") or name in ("ntrip_host", "ntrip_user")
                raise SettingError("%s%s: %s" % (name, "" if is_secret else " = " + _shown(value), error)) from None
    nearest = _nearest(name, [definition[0] for definition in DEFINITIONS])
    raise SettingError("no setting is called %s; the nearest is %s" % (_shown(name), nearest))


def with_caster_parts(values: "dict[str, Any]") -> "dict[str, Any]":
    """Checked values, with a caster's whole address split into its settings. One that is given itself outranks it."""
    if not values.get("ntrip_host"):
        return values
    parts = _caster_parts(values["ntrip_host"])
    parts.update({name: value for name, value in values.items() if name != "ntrip_host" and value != ""})
    return {name: parts.get(name, values.get(name)) for name in list(values) + list(parts)}


def _caster_parts(address: str) -> "dict[str, Any]":
    """From `http://user:password@host:port/mountpoint`. All but the host may be left out."""
    scheme, has_scheme, rest = address.partition("://")
    if not has_scheme or not scheme.isalpha():
        scheme, rest = "", address
    elif scheme.lower() not in ("http", "ntrip"):
        raise SettingError("must start with http:// or ntrip://; there is no TLS")
    credentials, _, rest = rest.rpartition("@")
    rest, _, mountpoint = rest.partition("/")
    host, has_port, port = rest.partition(":")
    if not host or " " in rest + mountpoint or (has_port and not (port.isdigit() and 0 < int(port[:9]) < 65536)):
        raise SettingError("must be a host's name, or user:password@host:port/mountpoint")
    user, _, password = credentials.partition(":")
    if scheme:  # RTKLIB's form has no scheme, and no escapes.
        user, password = _unescaped(user), _unescaped(password)
    parts = {"host": host, "port": int(port or 0), "mountpoint": mountpoint, "user": user, "password": password}
    return {"ntrip_" + name: value for name, value in parts.items() if value}


def _unescaped(text: str) -> str:
    """A URL's %40 is an @. A % that starts no such escape of a printable character stays."""
    pieces = text.split("%")
    plain = pieces[0].encode()
    for piece in pieces[1:]:
        code = int(piece[:2], 16) if len(piece) > 1 and not piece[:2].lower().strip("0123456789abcdef") else 0
        plain += bytes((code,)) + piece[2:].encode() if code >= ord(" ") else b"%" + piece.encode()
    try:
        return plain.decode()
    except UnicodeError:
        return text


def _shown(value: "Any") -> str:
    """Short, and never what may be a caster's address with its password."""
    text = str(value)
    return (
        "(hidden)" if "@" in text or ":" in text else repr(text[:_LONGEST_SHOWN]) + "..." * (len(text) > _LONGEST_SHOWN)
    )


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
    elif name in _TRIPLES:
        return _triple(text, _TRIPLES[name])
    elif not text:
        pass
    elif name == "base_position" and not _is_position(text):
        raise SettingError("must be LAT,LON,HEIGHT, or X,Y,Z: ECEF metres of a point near the Earth's surface")
    elif name == "date" and not _is_date(text):
        raise SettingError("must be a day from 1999 to 2099, as YYYY-MM-DD")
    elif name.endswith("_uart"):
        return _port(text, name in _PIO_INPUTS)
    elif name == "log_bus":
        return _wires(text, (_SPI_WIRES,)) if text[:1].isalpha() else _port(text, False)
    elif name in _WIRES:
        return _wires(text, _WIRES[name])
    elif name == "ntrip_host":
        _caster_parts(text)
    elif name == "ntrip_mountpoint" and (" " in text or "://" in text):
        raise SettingError("must be a bare name, with no spaces")
    return text


def _port(text: str, may_be_pio: bool) -> str:
    parts = [part.strip().lower() for part in text.split(",")]
    if may_be_pio and len(parts) == 2 and parts[0] == "pio" and parts[1].isdigit():
        return ",".join(parts)
    if len(parts) not in (1, 3) or not all(part.isdigit() for part in parts):
        raise SettingError("must be a UART's number, or number,TX pin,RX pin" + ", or pio,PIN" * may_be_pio)
    return text


def _wires(text: str, forms: tuple[str, ...]) -> str:
    kind, *numbers = [part.strip().lower() for part in text.split(",")]
    for form in forms:
        if form.startswith(kind + ",") and form.count(",") == len(numbers) and all(map(str.isdigit, numbers)):
            return ",".join([kind] + numbers)
    raise SettingError("must be " + ", or ".join(forms))


def _triple(text: str, most: int) -> str:
    try:
        if [abs(float(part)) <= most for part in text.split(",")] == [True] * 3:
            return text.replace(" ", "")
    except ValueError:
        pass
    raise SettingError("must be three numbers from -%d to %d, with commas between them" % (most, most))


def _is_position(text: str) -> bool:
    try:
        first, second, third = [float(part) for part in text.split(",")]
    except ValueError:
        return False
    if text.strip("0123456789+-., ") or not (first or second or third):  # Zeros are a form that nobody has filled in.
        return False
    is_geodetic = abs(first) <= 90 and abs(second) <= 360 and abs(third) <= _HIGHEST_BASE_M
    return is_geodetic or 6.33e6**2 < first * first + second * second + third * third < 6.402e6**2


def _is_date(text: str) -> bool:
    parts = text.split("-")
    if [len(part) for part in parts] != [4, 2, 2] or not all(c in "0123456789-" for c in text):
        return False
    year, month, day = (int(part) for part in parts)
    return 1999 <= year <= 2099 and civil_date(gps_day(year, month, day)) == (year, month, day)


def _nearest(word: str, choices: "Iterable[str]") -> str:
    """The choice that shares the most pairs of letters with the word."""

    def pairs(text: str) -> set[str]:
        text = "^" + text[:_LONGEST_SHOWN].lower() + "$"
        return {text[at : at + 2] for at in range(len(text) - 1)}

    wanted = pairs(word)
    return max(choices, key=lambda choice: len(wanted & pairs(choice)) / len(wanted | pairs(choice)))


def read_board_files() -> "tuple[dict[str, Any], list[str]]":
    """An image's profile, the board's, then the user's file. Whatever is wrong in them is named, and left as it was."""
    values: dict[str, Any] = {}
    problems = []
    try:
        from frozen_tinyfix import PROFILE

        values, _ = read_settings(PROFILE)
    except ImportError:  # The firmware is no image of ours.
        pass
    for name in _BOARD_FILES:
        try:
            with open(name, "rb") as file:
                good, bad = read_settings(file.read(BOARD_READS_BYTES).decode())
            values.update(good)
            problems += ["%s %s" % (name, problem) for problem in bad[:5]]
        except OSError:
            pass
        except UnicodeError:
            problems.append(name + " is not UTF-8 text")
    whole = with_defaults(values)
    return values, problems + conflicts(whole) + idle_for_a_board(whole)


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
                    raise SettingError("this release reads version %d, not %s" % (FILE_VERSION, _shown(value)))
            elif name in values and values[name] != checked(name, value):
                raise SettingError("%s is set twice" % name)
            else:
                values[name] = checked(name, value)
        except SettingError as error:
            problems.append("line %d: %s" % (number, error))
    return with_caster_parts(values), problems


def _unquoted(value: str) -> str:
    """Quotes keep spaces and a # as they are. Outside them, a # after a space starts a comment."""
    quote = value[:1]
    if quote in ('"', "'") and value.count(quote) > 1:
        return value[1 : _closing_quote(value)]
    if quote == "#" and not value.lstrip("#")[:1].strip():  # `#abc` is a value, and `# abc` is not.
        return ""
    return value.replace("\t#", " #").split(" #")[0].strip()


def _closing_quote(value: str) -> int:
    """The first that a comment follows, or else the last. Quotes within a value need no escape."""
    quote = value[0]
    for at in range(1, len(value)):
        rest = value[at + 1 :] if value[at] == quote else ""
        comment = rest.lstrip()
        # Where the line ends in the quote, only a mark with a space on each side starts a comment.
        stands_apart = comment != rest and not comment[1:2].strip()
        if comment[:1] in ("#", ";") and (stands_apart or value[-1] != quote):
            return at
    return value.rindex(quote)
