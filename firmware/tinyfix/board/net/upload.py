"""Sends a base's corrections to a caster. To the main loop it is a port."""

from ... import __version__
from ...common.compat import const
from .caster import SILENCE_MS, CasterLink

_MOST_UNSENT_BYTES = const(1500)  # While more wait, whole epochs are dropped: old corrections are of no use.


class NtripUpload(CasterLink):
    overruns = 0

    def send(self, data: bytes | bytearray) -> bool:
        if self._header is not None or len(self._unsent) > _MOST_UNSENT_BYTES:
            return False
        self._unsent += b"%X\r\n" % len(data) + data + b"\r\n" if self._settings.ntrip_version == 2 else data
        return True

    def read(self) -> bytes:
        return b""

    def backlog_ms(self) -> int:
        return 0

    def _start_request(self, now_ms: int, gga: bytes) -> list[str]:
        settings = self._settings
        if settings.ntrip_version == 2:
            return self._http_request("POST") + ["Transfer-Encoding: chunked"]
        source = "SOURCE %s /%s" % (settings.ntrip_password, settings.ntrip_mountpoint.lstrip("/"))
        return [source, "Source-Agent: NTRIP tinyfix/" + __version__]

    def _exchange(self, now_ms: int, gga: bytes) -> bytes:
        """After its answer a caster says nothing, so the link counts as alive for as long as it takes our bytes."""
        self._receive(now_ms)
        has_sent = self._send_some()
        if self._header is None and (has_sent or not self._unsent):
            self._alive_ms = now_ms
        if now_ms - self._alive_ms > SILENCE_MS:
            raise OSError("the caster takes no more bytes" if self._header is None else "the caster is silent")
        return b""
