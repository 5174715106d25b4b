"""Writes RTCM 2.3 messages 1, 3 and 31."""

from struct import pack

from .decoder import PREAMBLE, parity


class Rtcm2Writer:
    def __init__(self, station: int) -> None:
        self._station = station
        self._sequence = self._previous = 0

    def position(self, z_count: int, ecef_e4: list[int]) -> bytes:
        return self._message(3, z_count, 0, pack(">iii", *((axis + 50) // 100 for axis in ecef_e4)))

    def corrections(
        self, glonass: bool, z_count: int, entries: list[tuple[int, int, float, float, float]], is_unhealthy: bool
    ) -> bytes:
        """Each entry is PRN, issue of data, PRC, RRC, and the PRC's variance."""
        body = b""
        for prn, issue, prc_m, rrc_m_s, variance_m2 in sorted(entries, key=lambda entry: entry[4])[:18]:
            coarse = abs(prc_m) > 655 or abs(rrc_m_s) > 0.25
            unit_m = 0.32 if coarse else 0.02
            prc, rrc = round(prc_m / unit_m), round(10 * rrc_m_s / unit_m)
            udre = (variance_m2 > 1) + (variance_m2 > 16) + (variance_m2 > 64)
            if abs(prc) < 32768 and abs(rrc) < 128:
                body += pack(">BhbB", coarse << 7 | udre << 5 | prn & 31, prc, rrc, issue)
        return self._message(31 if glonass else 1, z_count, 7 * is_unhealthy, body + b"\xaa" * (-len(body) % 3))

    def _message(self, kind: int, z_count: int, health: int, body: bytes) -> bytes:
        words = [
            PREAMBLE << 16 | kind << 10 | self._station,
            z_count << 11 | self._sequence << 8 | len(body) // 3 << 3 | health,
        ]
        words += [int.from_bytes(body[at : at + 3], "big") for at in range(0, len(body), 3)]
        self._sequence = self._sequence + 1 & 7
        output = bytearray()
        for data in words:
            word = (data ^ 0xFFFFFF if self._previous & 1 else data) << 6 | parity(data, self._previous)
            self._previous = word & 3
            for shift in range(24, -1, -6):  # six bits to a byte, the first in the lowest place
                output.append(0x40 | sum((word >> shift + 5 - place & 1) << place for place in range(6)))
        return bytes(output)
