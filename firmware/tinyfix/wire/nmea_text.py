"""Messages for people, as NMEA."""

from ..common.compat import const
from .nmea import sentence

_CHARACTERS = const(60)
_MOST_SENTENCES = const(4)


def text_sentence(text: str) -> bytes:
    """Any text, as up to four TXT sentences. What NMEA reserves is replaced."""
    text = text[: _MOST_SENTENCES * _CHARACTERS].replace(",", ";")
    plain = bytes([ord(c if " " <= c < "~" and c not in "$*!\\^" else "?") for c in text])
    count = (len(plain) + _CHARACTERS - 1) // _CHARACTERS
    pieces = (plain[_CHARACTERS * index :][:_CHARACTERS] for index in range(count))
    return b"".join(sentence(b"GNTXT,%02d,%02d,01,%s" % (count, at + 1, piece)) for at, piece in enumerate(pieces))
