"""Wraps a payload as a UBX frame."""

from struct import pack

from ...common.kernels import fletcher


def frame(message_class: int, message_id: int, payload: bytes = b"") -> bytes:
    body = b"\xb5\x62" + pack("<BBH", message_class, message_id, len(payload)) + payload
    return body + pack("<H", fletcher(body, 2, len(body)))
