"""Takes corrections from a caster."""

from .caster import SILENCE_MS, CasterLink


class NtripClient(CasterLink):
    _gga_at_ms = _chunk_left = 0
    _line = b""

    def _start_request(self, now_ms: int, gga: bytes) -> list[str]:
        self._gga_at_ms, self._chunk_left, self._line = now_ms, 0, b""
        tells_place = gga and self._settings.ntrip_gga_s and self._settings.ntrip_version == 2
        return self._http_request("GET") + ["Ntrip-GGA: " + gga.decode().strip()] * bool(tells_place)

    def _exchange(self, now_ms: int, gga: bytes) -> bytes:
        every_ms = 1000 * self._settings.ntrip_gga_s
        if gga and every_ms and self._header is None and not self._unsent and now_ms >= self._gga_at_ms:
            self._unsent, self._gga_at_ms = gga, now_ms + every_ms
        self._send_some()
        data = self._receive(now_ms)
        if data is None and now_ms - self._alive_ms > SILENCE_MS:
            raise OSError("the caster is silent" + ("" if gga else ", and may be waiting for our first fix"))
        return self._unchunk(data) if data and self._is_chunked else data or b""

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
