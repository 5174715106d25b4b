"""Looks up an IPv4 address without waiting (RFC 1035): `getaddrinfo` can stall for many seconds."""

import os
import socket

from ...common.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from typing import Any

_ANSWER_MS = const(4000)


class Resolver:
    def __init__(self, host: str, port: int, server_port: int = 53) -> None:
        self._host, self._port, self._server_port = host, port, server_port
        self._socket: Any = None
        self._query = b""
        self._asked_ms = 0

    def address(self, now_ms: int, server: str) -> "Any":
        """The socket address, or None so far. Raises OSError if there is no answer."""
        labels = self._host.strip(".").split(".")
        if all(label.isdigit() for label in labels):
            return _numeric(self._host, self._port)
        try:
            if not self._socket:
                self._ask(labels, server)
                self._asked_ms = now_ms
            try:
                answer = self._socket.recv(512)
            except OSError:
                if now_ms - self._asked_ms < _ANSWER_MS:
                    return None
                raise
            found = _numeric(self._first_address(answer), self._port)
        except (OSError, IndexError, ValueError):
            found = None
        if self._socket:
            self._socket.close()
            self._socket = None
        if not found:
            raise OSError("cannot look up " + self._host)
        return found

    def _ask(self, labels: list[str], server: str) -> None:
        name = b"".join(bytes((len(label.encode()),)) + label.encode() for label in labels)
        self._query = os.urandom(2) + b"\x01\x00\x00\x01" + bytes(6) + name + b"\x00\x00\x01\x00\x01"
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.sendto(self._query, _numeric(server, self._server_port))

    def _first_address(self, answer: bytes) -> str:
        if answer[:2] != self._query[:2]:
            raise ValueError
        at = len(self._query)
        while True:  # running off the end is an IndexError
            while 0 < answer[at] < 192:
                at += answer[at] + 1
            at += 2 if answer[at] else 1
            kind, size = answer[at] << 8 | answer[at + 1], answer[at + 8] << 8 | answer[at + 9]
            at += 10 + size
            if kind == 1 and size == 4 and at <= len(answer):
                return ".".join(str(byte) for byte in answer[at - 4 : at])


def _numeric(host: str, port: int) -> "Any":
    return socket.getaddrinfo(host, port)[0][-1]
