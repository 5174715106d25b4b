"""A connection to an NTRIP 1 or 2 caster that never waits. It runs on a board and on a laptop."""

import binascii
import errno
import socket

from ... import __version__
from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...settings import Settings

SILENCE_MS = const(15000)
_FIRST_WAIT_MS = const(2000)
_LONGEST_WAIT_MS = const(120000)
_STEADY_MS = const(30000)  # a connection that lasted this long resets the back-off
_LONGEST_HEADER = const(2048)
# "Not yet", as each network stack says it; the last three are the ESP32's and Windows's.
_NOT_YET = (errno.EAGAIN, errno.EINPROGRESS, errno.EALREADY, errno.ENOTCONN, 119, 10035, 10057)


class Refused(Exception):
    """The caster's answer shows that trying again soon is no use."""


class CasterLink:
    """It connects, reads the caster's answer, and backs off. A subclass has the request, and what follows."""

    def __init__(
        self, settings: "Settings", resolve: "Callable[[int], Any]", say: "Callable[[str], None]" = print
    ) -> None:
        """`resolve(now_ms)` gives the caster's socket address, or None while it is not known."""
        self.say = say
        self._settings, self._resolve = settings, resolve
        self._socket: Any = None
        self._wait_ms = _FIRST_WAIT_MS
        self._retry_at_ms = self._opened_ms = self._alive_ms = 0
        self._unsent = b""
        self._header: bytes | None = b""  # None once the body has begun
        self._is_chunked = False  # what the caster sends

    def poll(self, now_ms: int, gga: bytes = b"") -> bytes:
        """The corrections that have come since the last call."""
        try:
            if not self._socket:
                if now_ms >= self._retry_at_ms:
                    self._connect(now_ms, gga)
                return b""
            return self._exchange(now_ms, gga)
        except Refused as refusal:
            self._wait_ms = max(self._wait_ms, _STEADY_MS)
            self._give_up(now_ms, str(refusal))
        except (OSError, ValueError) as error:
            self._give_up(now_ms, str(error))
        return b""

    def close(self) -> None:
        self._header = b""
        if self._socket:
            self._socket.close()
            self._socket = None

    def _start_request(self, now_ms: int, gga: bytes) -> list[str]:
        """Its lines, for a new connection."""
        raise NotImplementedError

    def _exchange(self, now_ms: int, gga: bytes) -> bytes:
        raise NotImplementedError

    def _http_request(self, method: str) -> list[str]:
        settings, is_second = self._settings, self._settings.ntrip_version == 2
        lines = [
            "%s /%s HTTP/1.%d" % (method, settings.ntrip_mountpoint.lstrip("/"), is_second),
            "Host: %s:%d" % (settings.ntrip_host, settings.ntrip_port),
            "User-Agent: NTRIP tinyfix/" + __version__,
        ]
        if is_second:
            lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
        if settings.ntrip_user or settings.ntrip_password:
            credentials = binascii.b2a_base64((settings.ntrip_user + ":" + settings.ntrip_password).encode())
            lines.append("Authorization: Basic " + credentials.decode().strip())
        return lines

    def _give_up(self, now_ms: int, cause: str) -> None:
        """Casters ban clients that come straight back."""
        if self._socket and self._alive_ms - self._opened_ms >= _STEADY_MS:
            self._wait_ms = _FIRST_WAIT_MS
        self.close()
        self.say("NTRIP: %s; next try in %d s" % (cause, self._wait_ms // 1000))
        self._retry_at_ms = now_ms + self._wait_ms
        self._wait_ms = min(2 * self._wait_ms, _LONGEST_WAIT_MS)

    def _connect(self, now_ms: int, gga: bytes) -> None:
        address = self._resolve(now_ms)
        if address is None:
            return
        lines = self._start_request(now_ms, gga)
        if any("\r" in line or "\n" in line for line in lines):
            raise Refused("a setting holds a line break")
        self._unsent, self._is_chunked = ("\r\n".join(lines) + "\r\n\r\n").encode(), False
        self._opened_ms = self._alive_ms = now_ms
        self._socket = socket.socket()
        self._socket.setblocking(False)
        _attempt(self._socket.connect, address)

    def _send_some(self) -> int:
        count = _attempt(self._socket.send, self._unsent) or 0 if self._unsent else 0
        self._unsent = self._unsent[count:]
        return count

    def _receive(self, now_ms: int) -> bytes | None:
        """What has come of the body. None if nothing at all has come."""
        data: bytes | None = _attempt(self._socket.recv, 256)
        if data is None:
            return None
        if not data:
            raise OSError("the caster closed the connection")
        self._alive_ms = now_ms
        return data if self._header is None else self._read_header(self._header + data)

    def _read_header(self, received: bytes) -> bytes:
        """Gives what follows the header, once that is whole. The caster's own words are never repeated."""
        self._header = received
        if len(received) > _LONGEST_HEADER:
            raise Refused("the answer is not a caster's")
        status, complete, body = received.partition(b"\n")
        if not complete:
            return b""
        _check_status(status)
        if status.startswith(b"HTTP"):  # after ICY, further lines are optional, and pass as noise
            end = b"\r\n\r\n" if status.endswith(b"\r") else b"\n\n"
            header, complete, body = received.partition(end)
            if not complete:
                return b""
            if b"gnss/sourcetable" in header.lower() or body.startswith((b"STR;", b"CAS;", b"NET;")):
                raise Refused("the caster has no such mountpoint")
            self._is_chunked = b"transfer-encoding:chunked" in header.lower().replace(b" ", b"")
        self._header = None
        self.say("NTRIP: connected")
        return body


def _check_status(status: bytes) -> None:
    code = (status.split() + [b"", b""])[1]
    if status.startswith(b"SOURCETABLE") or code == b"404":
        raise Refused("the caster has no such mountpoint")
    if code in (b"401", b"403") or b"password" in status.lower():
        raise Refused("the caster refuses the user name or password")
    if code == b"409" or (status.startswith(b"ERROR") and b"mount" in status.lower()):
        raise Refused("the mountpoint is taken, or the caster has none of that name")
    if code != b"200" and status.strip() != b"OK":  # Some casters answer a source with that word alone.
        raise OSError(
            "the caster answers with status %s" % (code.decode() if code.isdigit() and len(code) == 3 else "?")
        )


def _attempt(call: "Callable[[Any], Any]", argument: "Any") -> "Any":
    try:
        return call(argument)
    except OSError as error:
        if error.args[0] not in _NOT_YET:
            raise
    return None
