"""An NTRIP 1 and 2 client that never waits. It runs on a board and on a laptop."""

import binascii
import errno
import socket

from ... import __version__
from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...settings import Settings

_SILENCE_MS = const(15000)
_FIRST_WAIT_MS = const(2000)
_LONGEST_WAIT_MS = const(120000)
_STEADY_MS = const(30000)  # a connection that lasted this long resets the back-off
_LONGEST_HEADER = const(2048)
# "Not yet", as each network stack says it; the last three are the ESP32's and Windows's.
_NOT_YET = (errno.EAGAIN, errno.EINPROGRESS, errno.EALREADY, errno.ENOTCONN, 119, 10035, 10057)


class Refused(Exception):
    """The caster's answer shows that trying again soon is no use."""


class NtripClient:
    def __init__(
        self, settings: "Settings", resolve: "Callable[[int], Any]", say: "Callable[[str], None]" = print
    ) -> None:
        """`resolve(now_ms)` gives the caster's socket address, or None while it is not known."""
        self.say = say
        self._settings, self._resolve = settings, resolve
        self._gga_every_ms = 1000 * settings.ntrip_gga_s
        self._socket: Any = None
        self._wait_ms = _FIRST_WAIT_MS
        self._retry_at_ms = self._opened_ms = self._heard_ms = self._gga_at_ms = 0
        self._unsent = self._line = b""
        self._header: bytes | None = None  # None once the body has begun
        self._chunk_left: int | None = None  # None if the body is not chunked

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
        if self._socket:
            self._socket.close()
            self._socket = None

    def _give_up(self, now_ms: int, cause: str) -> None:
        """Casters ban clients that come straight back."""
        if self._socket and self._heard_ms - self._opened_ms >= _STEADY_MS:
            self._wait_ms = _FIRST_WAIT_MS
        self.close()
        self.say("NTRIP: %s; next try in %d s" % (cause, self._wait_ms // 1000))
        self._retry_at_ms = now_ms + self._wait_ms
        self._wait_ms = min(2 * self._wait_ms, _LONGEST_WAIT_MS)

    def _connect(self, now_ms: int, gga: bytes) -> None:
        address = self._resolve(now_ms)
        if address is None:
            return
        self._unsent, self._header, self._chunk_left, self._line = self._request(gga), b"", None, b""
        self._opened_ms = self._heard_ms = self._gga_at_ms = now_ms
        self._socket = socket.socket()
        self._socket.setblocking(False)
        self._attempt(self._socket.connect, address)

    def _request(self, gga: bytes) -> bytes:
        settings, second = self._settings, self._settings.ntrip_version == 2
        lines = [
            "GET /%s HTTP/1.%d" % (settings.ntrip_mountpoint.lstrip("/"), second),
            "Host: %s:%d" % (settings.ntrip_host, settings.ntrip_port),
            "User-Agent: NTRIP tinyfix/" + __version__,
        ]
        if second:
            lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if gga and self._gga_every_ms:
                lines.append("Ntrip-GGA: " + gga.decode().strip())
        if settings.ntrip_user or settings.ntrip_password:
            credentials = binascii.b2a_base64((settings.ntrip_user + ":" + settings.ntrip_password).encode())
            lines.append("Authorization: Basic " + credentials.decode().strip())
        if any("\r" in line or "\n" in line for line in lines):
            raise Refused("a setting holds a line break")
        return ("\r\n".join(lines) + "\r\n\r\n").encode()

    def _attempt(self, call: "Callable[[Any], Any]", argument: "Any") -> "Any":
        try:
            return call(argument)
        except OSError as error:
            if error.args[0] not in _NOT_YET:
                raise
        return None

    def _exchange(self, now_ms: int, gga: bytes) -> bytes:
        if gga and self._gga_every_ms and self._header is None and not self._unsent and now_ms >= self._gga_at_ms:
            self._unsent, self._gga_at_ms = gga, now_ms + self._gga_every_ms
        if self._unsent:
            self._unsent = self._unsent[self._attempt(self._socket.send, self._unsent) or 0 :]
        data: bytes | None = self._attempt(self._socket.recv, 256)
        if data is None:
            if now_ms - self._heard_ms > _SILENCE_MS:
                raise OSError("the caster is silent" + ("" if gga else ", and may be waiting for our first fix"))
            return b""
        if not data:
            raise OSError("the caster closed the connection")
        self._heard_ms = now_ms
        if self._header is not None:
            data = self._read_header(self._header + data)
        return data if self._chunk_left is None else self._unchunk(data)

    def _read_header(self, received: bytes) -> bytes:
        """Gives what follows the header, once that is whole. The caster's own words are never repeated."""
        self._header = received
        if len(received) > _LONGEST_HEADER:
            raise Refused("the answer is not a caster's")
        status, complete, body = received.partition(b"\n")
        if not complete:
            return b""
        code = (status.split() + [b"", b""])[1]
        if status.startswith(b"SOURCETABLE") or code == b"404":
            raise Refused("the caster has no such mountpoint")
        if code in (b"401", b"403") or b"password" in status.lower():
            raise Refused("the caster refuses the user name or password")
        if code != b"200":
            raise OSError(
                "the caster answers with status %s" % (code.decode() if code.isdigit() and len(code) == 3 else "?")
            )
        if not status.startswith(b"ICY"):  # after ICY, further lines are optional, and pass as noise
            end = b"\r\n\r\n" if status.endswith(b"\r") else b"\n\n"
            header, complete, body = received.partition(end)
            if not complete:
                return b""
            if b"gnss/sourcetable" in header.lower() or body.startswith((b"STR;", b"CAS;", b"NET;")):
                raise Refused("the caster has no such mountpoint")
            if b"transfer-encoding:chunked" in header.lower().replace(b" ", b""):
                self._chunk_left = 0
        self._header = None
        self.say("NTRIP: connected")
        return body

    def _unchunk(self, data: bytes) -> bytes:
        body = b""
        while data:
            if self._chunk_left:
                taken, data = data[: self._chunk_left], data[self._chunk_left :]
                body += taken
                self._chunk_left -= len(taken)
                continue
            part, complete, data = data.partition(b"\n")
            self._line += part
            size = self._line.split(b";")[0].strip()
            if len(self._line) > 200 or len(size) > 7 or size.lower().strip(b"0123456789abcdef"):
                raise ValueError("the caster's chunks are broken")
            if complete:  # a blank line ends a chunk; after the last one, of size 0, the caster closes
                self._chunk_left, self._line = int(size or b"0", 16), b""
        return body
