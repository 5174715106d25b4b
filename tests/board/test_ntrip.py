"""The NTRIP client on loopback: against pygnssutils' caster, and against each way of misbehaving."""

import base64
import math
import queue
import socket
import struct
import sys
import threading
import time
from contextlib import contextmanager, suppress
from importlib import import_module
from unittest.mock import Mock

import pytest
from pygnssutils.socket_server import PYGPSMP, ClientHandler, SocketServer

from board.wiring import live_module, terminal
from support import epochs_of, frames, needs_micropython, on_micropython, recording, tinyfix
from tinyfix.board.net.dns import Resolver
from tinyfix.board.net.ntrip import NtripClient
from tinyfix.settings import SettingError, Settings

PASSWORD = "s3cret pass"
BODY = bytes(range(256)) * 6
GGA = b"$GNGGA,101942.00,4723.862,N,00832.736,E,1,12,0.9,440.0,M,49.0,M,,*00\r\n"


class Session:
    """A client, and a caster that says what the test tells it to."""

    def __init__(self, **changes):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.server.settimeout(5)
        self.said, self.now_ms = [], 0
        settings = Settings(
            ntrip_host="127.0.0.1", ntrip_mountpoint="BASE", ntrip_user="pilot", ntrip_password=PASSWORD, **changes
        )
        self.client = NtripClient(settings, lambda _: self.server.getsockname(), self.said.append)

    def poll(self, gga=b""):
        return b"".join(self.client.poll(self.now_ms, gga) for _ in range(20))

    def accept(self):
        self.poll()
        self.link = self.server.accept()[0]
        self.link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.link.settimeout(5)
        self.poll()
        return self.link.recv(4096)

    def answer(self, data, step=4096):
        received = b""
        for at in range(0, len(data), step):
            with suppress(ConnectionError):
                self.link.sendall(data[at : at + step])
            received += self.poll()
        time.sleep(0.02)
        return received + self.poll()


def chunked(data, size=100):
    return b"".join(
        b"%X;x=y\r\n%s\r\n" % (len(data[at : at + size]), data[at : at + size]) for at in range(0, len(data), size)
    )


@pytest.mark.parametrize("step", [1, 7, 4096])
@pytest.mark.parametrize(
    "answer",
    [
        b"ICY 200 OK\r\n" + BODY,
        b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n" + BODY,
        b"HTTP/1.0 200 OK\nServer: x\n\n" + BODY,
        b"HTTP/1.1 200 OK\r\ntransfer-encoding:  Chunked\r\n\r\n" + chunked(BODY),
    ],
    ids=["icy", "http", "bare newlines", "chunked"],
)
def test_each_kind_of_answer_gives_the_body(answer, step):
    session = Session()
    assert b"Authorization: Basic " + base64.b64encode(f"pilot:{PASSWORD}".encode()) + b"\r\n" in session.accept()
    assert session.answer(answer, step) == BODY


def test_a_real_casters_chunks():
    data, session = recording("formats/ntrip-chunked.bin.gz"), Session()
    session.accept()
    body = session.answer(
        data if data.startswith(b"HTTP") else b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + data
    )
    assert len(frames(body)) > 280 and len(body) - len(b"".join(frames(body))) < 1030


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"SOURCETABLE 200 OK\r\n\r\nSTR;OTHER\r\n", "no such mountpoint"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\nSTR;OTHER\r\n", "no such mountpoint"),
        (b"HTTP/1.1 401 Unauthorized " + PASSWORD.encode() + b"\r\n\r\n", "user name or password"),
        (b"ERROR - Bad Password\r\n", "user name or password"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "status 503"),
        (b"x" * 3000, "not a caster's"),
        (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n-5\r\n", "chunks are broken"),
    ],
    ids=range(7),
)
def test_a_refusal_is_named_and_the_password_is_not(answer, cause):
    session = Session()
    session.accept()
    assert session.answer(answer) == b"" and cause in session.said[-1] and PASSWORD not in str(session.said)


def test_a_network_mountpoint_gets_a_gga_and_more_later():
    session = Session(ntrip_version=1)
    assert b"HTTP/1.0" in session.accept()
    session.answer(b"ICY 200 OK\r\n")
    for session.now_ms in (0, 5000, 10000):
        session.poll(GGA)
    time.sleep(0.05)
    assert session.link.recv(4096) == 2 * GGA


def test_silence_ends_the_connection_and_retries_back_off():
    session = Session()
    session.accept()
    session.answer(b"ICY 200 OK\r\n")
    session.now_ms = 16000
    session.poll()
    assert "silent" in session.said[-1]
    for wait_ms in (2000, 4000, 8000, 16000):
        session.now_ms += wait_ms - 1
        session.poll()
        assert session.client._socket is None
        session.now_ms += 1
        session.accept()
        session.link.close()
        time.sleep(0.02)
        session.poll()
    assert session.said[-1].endswith("next try in 32 s")


@pytest.mark.parametrize("name", ["ntrip_host", "ntrip_mountpoint", "ntrip_user", "ntrip_password"])
def test_no_setting_can_add_a_header_line(name):
    with pytest.raises(SettingError, match="control characters") as raised:
        Settings(**{name: "x\r\nEvil:1"})
    assert name in str(raised.value) and "Evil" not in str(raised.value)


@contextmanager
def real_caster(version):
    messages = queue.Queue()
    options = {"ntripversion": version, "ntripuser": "pilot", "ntrippassword": PASSWORD}
    with SocketServer(None, 1, 2, messages, ("127.0.0.1", 0), ClientHandler, **options) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield (
                messages,
                {
                    "ntrip_host": "127.0.0.1",
                    "ntrip_port": server.server_address[1],
                    "ntrip_mountpoint": PYGPSMP,
                    "ntrip_user": "pilot",
                    "ntrip_password": PASSWORD,
                    "ntrip_version": version[0],
                },
            )
        finally:
            server.shutdown()
            server.stop_read_thread()
            messages.put(b"")


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_monitor_with_a_caster_that_we_did_not_write(version, tmp_path):
    with (
        real_caster(version) as (messages, settings),
        terminal() as (module, name),
        live_module(module, lambda data: data and messages.put(data)) as true_m,
    ):
        words = [f"--set={key}={value}" for key, value in settings.items()]
        done = tinyfix("monitor", name, *words, "--duration", 10, "--record", tmp_path / "log", "-o", "-")
    assert "DGNSS" in done.stderr and "ZED-F9P" in done.stderr and PASSWORD not in done.stderr + done.stdout.decode()
    again = tinyfix("replay", tmp_path / "log-rover.bin", "--corrections", tmp_path / "log-corrections.bin")
    for nmea in (done.stdout, again.stdout):
        assert math.dist([epoch for epoch in epochs_of(nmea) if epoch.quality == 2][-1].ecef_m, true_m) < 3


@needs_micropython
def test_the_client_on_micropython():
    with real_caster("2.0") as (messages, settings):
        threading.Thread(
            target=lambda: [messages.put(b"rtcm") or time.sleep(0.1) for _ in range(50)], daemon=True
        ).start()
        printed = on_micropython(f"""
import time
from tinyfix.board.net.dns import Resolver
from tinyfix.board.net.ntrip import NtripClient
from tinyfix.settings import Settings
settings = Settings(**{settings!r})
client = NtripClient(settings, lambda now_ms: Resolver("127.0.0.1", settings.ntrip_port).address(now_ms, ""))
for now_ms in range(0, 5000, 10):
    time.sleep_ms(10)
    if data := client.poll(now_ms):
        print(data)
        break
""")
    assert "connected" in printed and "rtcm" in printed


def test_a_name_is_looked_up_without_waiting():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(5)
        resolver = Resolver("caster.example", 2101, server.getsockname()[1])
        assert resolver.address(0, "127.0.0.1") is None
        query, sender = server.recvfrom(512)
        assert query[12:] == b"\x06caster\x07example\0\0\1\0\1"
        alias = struct.pack(">HHHIH", 0xC00C, 5, 1, 60, 4) + b"\x01a\xc0\x13"
        server.sendto(query + alias + struct.pack(">HHHIH4B", 0xC02C, 1, 1, 60, 4, 127, 0, 0, 9), sender)
        time.sleep(0.05)
        assert resolver.address(10, "127.0.0.1") == ("127.0.0.9", 2101)
        assert resolver.address(20, "127.0.0.1") is None
        with pytest.raises(OSError, match="cannot look up"):
            resolver.address(5000, "127.0.0.1")


def test_wifi_is_joined_before_the_caster_is_called(monkeypatch):
    network = Mock()
    network.WLAN().isconnected.return_value = False
    network.WLAN().ifconfig.return_value = ("127.0.0.1",) * 4
    monkeypatch.setitem(sys.modules, "network", network)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(5)
        address = {"ntrip_host": "127.0.0.1", "ntrip_port": server.getsockname()[1]}
        caster = import_module("tinyfix.board.net.wifi").WifiCaster(
            Settings(wifi_ssid="field", wifi_password=PASSWORD, **address)
        )
        caster.client.say = (said := []).append
        for now_ms in (0, 100, 21000):
            caster.poll(now_ms)
        assert network.WLAN().connect.call_count == 2 and PASSWORD not in str(said)
        network.WLAN().isconnected.return_value = True
        caster.poll(22000)
        assert server.accept()[1][0] == "127.0.0.1"
