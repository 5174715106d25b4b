"""A base's stream on its way to rovers, on loopback: to a caster, and to TCP clients."""

import base64
import io
import socket
import subprocess
import threading
import time
from contextlib import suppress
from http.client import HTTPResponse, parse_headers

import pytest
from pyrtcm import RTCMReader

from board.wiring import free_port, live_module, terminal
from support import needs, tinyfix
from tinyfix.board.net.upload import NtripUpload
from tinyfix.settings import Settings
from tinyfix_host.tcp_server import TcpServer, listening_address

PASSWORD = "s3cret"


class Caster:
    def __init__(self, version):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.server.settimeout(5)
        self.said, self.now_ms = [], 0
        settings = Settings(ntrip_host=f"pilot:{PASSWORD}@127.0.0.1/BASE", ntrip_version=version)
        self.upload = NtripUpload(settings, lambda _: self.server.getsockname(), self.said.append)

    def poll(self, later_ms=0):
        self.now_ms += later_ms
        for _ in range(5):
            self.upload.poll(self.now_ms)
            time.sleep(0.004)

    def answer(self, text):
        self.poll()
        self.link = self.server.accept()[0]
        self.link.settimeout(5)
        self.poll()
        request = self.link.recv(4096)
        self.link.sendall(text)
        self.poll()
        return request


def test_version_1():
    caster = Caster(1)
    assert not caster.upload.send(b"early")
    assert caster.answer(b"ICY 200 OK\r\n").startswith(b"SOURCE s3cret /BASE\r\nSource-Agent: NTRIP tinyfix/")
    assert caster.upload.send(b"epoch")
    caster.poll(60000)
    assert caster.link.recv(100) == b"epoch" and caster.said == ["NTRIP: connected"]


def test_version_2_is_read_by_pythons_own_http_library():
    caster = Caster(2)
    line, _, rest = caster.answer(b"HTTP/1.1 200 OK\r\nNtrip-Version: Ntrip/2.0\r\n\r\n").partition(b"\r\n")
    headers = parse_headers(io.BytesIO(rest))
    assert (line, headers["Ntrip-Version"]) == (b"POST /BASE HTTP/1.1", "Ntrip/2.0")
    assert base64.b64decode(headers["Authorization"].removeprefix("Basic ")) == b"pilot:s3cret"
    assert caster.upload.send(bytes(range(256))) and caster.upload.send(b"\r\n0\r\n")
    caster.poll()
    body = HTTPResponse(caster.link, method="POST")
    body.chunked, body.chunk_left = headers["Transfer-Encoding"] == "chunked", None
    assert body.read(261) == bytes(range(256)) + b"\r\n0\r\n"


@pytest.mark.parametrize(
    ("version", "answer", "cause"),
    [
        (1, b"ERROR - Bad Password s3cret\r\n", "refuses the user name or password"),
        (1, b"ERROR - Mount Point Taken or Invalid\r\n", "mountpoint is taken"),
        (2, b"HTTP/1.1 401 Unauthorized\r\n\r\n", "refuses the user name or password"),
        (2, b"HTTP/1.1 409 Conflict\r\n\r\n", "mountpoint is taken"),
    ],
)
def test_a_refusal_is_named_and_backed_off_from(version, answer, cause):
    caster = Caster(version)
    for wait_s in (30, 60, 120, 120):
        caster.answer(answer)
        assert cause in caster.said[-1] and caster.said[-1].endswith(f"next try in {wait_s} s")
        assert not caster.upload.send(b"epoch")
        caster.now_ms += 1000 * wait_s
    assert PASSWORD not in "".join(caster.said)


def test_a_caster_that_stops_reading_costs_no_heap_and_is_connected_to_again():
    caster = Caster(1)
    caster.answer(b"ICY 200 OK\r\n")
    for _ in range(3):
        while caster.upload.send(bytes(1400)):
            caster.upload.poll(caster.now_ms)
        caster.poll()
    assert len(caster.upload._unsent) < 3000
    caster.poll(16000)
    caster.poll(16000)
    assert "takes no more bytes" in caster.said[1]
    caster.now_ms += 2000
    assert caster.answer(b"OK\r\n").startswith(b"SOURCE") and caster.upload.send(b"epoch")


def test_the_server_is_on_loopback_unless_told_and_outlives_its_clients():
    assert [listening_address(text) for text in ("2102", "0.0.0.0:9", "[::1]:9")] == [
        ("127.0.0.1", 2102),
        ("0.0.0.0", 9),
        ("::1", 9),
    ]
    address = "127.0.0.1", free_port()
    server = TcpServer(*address)
    gone, slow, sound = (socket.create_connection(address, 5) for _ in range(3))
    gone.close()
    for _ in range(300):
        assert server.send(bytes(50000)) and len(sound.recv(50000, socket.MSG_WAITALL)) > 0
        sound.settimeout(None)
    assert len(server._clients) == 1
    for each in (server, slow, sound):
        each.close()


@needs("str2str")
def test_monitor_as_a_base_reaches_a_caster_and_rtklibs_tcp_client(tmp_path):
    caster, served_port, uploaded = socket.create_server(("127.0.0.1", 0)), free_port(), []

    def take_upload():
        link = caster.accept()[0]
        link.recv(4096)
        link.sendall(b"ICY 200 OK\r\n")
        with suppress(OSError):
            uploaded.extend(iter(lambda: link.recv(4096), b""))

    threading.Thread(target=take_upload, daemon=True).start()
    rover = subprocess.Popen(
        ["str2str", "-in", f"tcpcli://127.0.0.1:{served_port}", "-r", "200", "-out", tmp_path / "served"]
    )
    with terminal() as (ours, name), live_module(ours, len):
        changes = [
            "mode=base",
            "base_format=rtcm3",
            "base_position=47.3977,8.5456,490",
            "ntrip_upload=on",
            "ntrip_version=1",
        ]
        changes.append(f"ntrip_host=:{PASSWORD}@127.0.0.1:{caster.getsockname()[1]}/BASE")
        done = tinyfix(
            "monitor", name, "--duration", 16, "--serve", served_port, *(f"--set={each}" for each in changes)
        )
    rover.terminate()
    rover.wait()
    assert done.returncode == 0 and "NTRIP: connected" in done.stderr and PASSWORD not in done.stderr
    for stream in (b"".join(uploaded), (tmp_path / "served").read_bytes()):
        assert {"1006", "1230", "1074"} <= {
            message.identity for _, message in RTCMReader(io.BytesIO(stream), quitonerror=2)
        }
