"""The text by which an image is recognised: the version of tinyfix in it, and a digest of its sources."""

import hashlib
import re

from tinyfix import __version__

from ..errors import UserError, say
from ..firmware_files import firmware_texts

_MARK = re.compile(rb"tinyfix image (\S+) [0-9a-f]{16}")


def mark_of_these_sources() -> str:
    digest = hashlib.sha256("".join(firmware_texts().values()).encode())
    return f"tinyfix image {__version__} {digest.hexdigest()[:16]}"


def has_tinyfix(firmware: bytes, name: str) -> bool:
    """Whether this firmware, or this text from it, is an image of ours. One of another version is refused."""
    found = _MARK.search(firmware)
    if found and found[1].decode() != __version__:
        raise UserError(f"{name} has tinyfix {found[1].decode()} frozen in: build it again with `tinyfix image`")
    if found and found[0].decode() != mark_of_these_sources():
        say(f"{name} was built from other sources than these, and its own code is what runs")
    return bool(found)
