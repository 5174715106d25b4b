"""Serves a stream to every client that connects over TCP. To the main loop it is a port."""

import socket
from contextlib import suppress

from .errors import UserError

_LOOPBACK = "127.0.0.1"
_MOST_CLIENTS = 32


def listening_address(text: str) -> tuple[str, int]:
    """From [HOST:]PORT. With no host, only this computer can connect."""
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and 0 < int(port[:9]) < 65536):
        raise UserError("--serve takes PORT, or HOST:PORT such as 0.0.0.0:2102")
    return host.strip("[]") or _LOOPBACK, int(port)


class TcpServer:
    overruns = 0

    def __init__(self, host: str, port: int) -> None:
        try:
            self._server = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            raise UserError(f"cannot serve on port {port}: {error.strerror}") from None
        self._server.setblocking(False)
        self._clients: list[socket.socket] = []

    def send(self, data: bytes | bytearray) -> bool:
        """A client that has gone, or cannot keep up, is dropped. It holds no other up."""
        with suppress(OSError):
            while len(self._clients) < _MOST_CLIENTS:
                self._clients.append(self._server.accept()[0])
                self._clients[-1].setblocking(False)
        for client in self._clients[:]:
            try:
                with suppress(BlockingIOError):
                    client.recv(4096)  # A rover may send its GGA, which has no use here.
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                client.close()
        return True

    def read(self) -> bytes:
        return b""

    def backlog_ms(self) -> int:
        return 0

    def close(self) -> None:
        for each in (*self._clients, self._server):
            each.close()
