"""Corrections as an autopilot passes them on in MAVLink."""

from tinyfix.wire.mavlink import RTCM_BYTES, RTCM_ID, RTCM_SEED, crc

_FRAGMENT_BYTES = RTCM_BYTES - 2


def rtcm_data(data: bytes) -> bytes:
    frames = []
    for at in range(0, len(data), _FRAGMENT_BYTES):
        fragment = data[at : at + _FRAGMENT_BYTES]
        body = bytes((len(fragment) + 2, 0, 0, 0, 1, 1, *RTCM_ID, 0, 0, 0, len(fragment))) + fragment
        frames.append(b"\xfd" + body + crc(body, RTCM_SEED).to_bytes(2, "little"))
    return b"".join(frames)
