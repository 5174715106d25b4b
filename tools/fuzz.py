"""Fuzzes one parser with atheris: `python tools/fuzz.py TARGET -max_total_time=180`.

Checksums would stop nearly every input at the door, so the framed targets put good ones on.
"""

import contextlib
import io
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["tinyfix", "tinyfix_host"]):
    import tinyfix.sky.beidou_nav
    import tinyfix.sky.galileo_fnav
    import tinyfix.sky.galileo_nav
    import tinyfix.sky.glonass_nav
    import tinyfix.sky.lnav
    import tinyfix.wire.rtcm3.legacy
    import tinyfix.wire.rtcm3.msm  # noqa: F401
    from tinyfix.board.net.caster import Refused
    from tinyfix.board.net.ntrip import NtripClient
    from tinyfix.config.check import read_settings
    from tinyfix.engine import Engine
    from tinyfix.settings import Settings
    from tinyfix.wire.mavlink import Mavlink
    from tinyfix.wire.nmea import NmeaWriter
    from tinyfix.wire.rtcm2.writer import Rtcm2Writer
    from tinyfix.wire.ubx.frame import frame as ubx_frame
    from tinyfix_host.encode.rtcm import frame as rtcm_frame
    from tinyfix_host.errors import UserError
    from tinyfix_host.inputs.feed import Feed
from tinyfix.wire.framer import Framer
from tinyfix_host.simulator.scenario import Scenario, Simulation

SEPARATOR = b"\xfe\xed\xfa\xce"
SCENARIO = Scenario(duration_s=3, rate_hz=1, satellites=8, systems="GREC", bands=2, msm=7)
EPOCHS = list(Simulation(SCENARIO).epochs())
FOLDER = Path(tempfile.mkdtemp())
SETTINGS = Settings()
RINEX = (
    f"{'     3.04           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n"
    f"{'G    4 C1C L1C D1C S1C':60}SYS / # / OBS TYPES\n{'':60}END OF HEADER\n"
    "> 2024 01 01 00 00  0.0000000  0  1\n"
    "G01  20000000.000   105100000.000 7      -100.000          45.000\n"
)


def _run(rover: bytes, corrections: bytes) -> None:
    engine, writer = Engine(), NmeaWriter()
    engine.feed_corrections(EPOCHS[0].base)
    fixes = engine.feed_rover(EPOCHS[0].rover)
    engine.feed_corrections(corrections)
    for fix in fixes + engine.feed_rover(rover + EPOCHS[2].rover) + engine.flush():
        assert all(len(line) <= 80 and b"nan" not in line for line in writer.sentences(fix).splitlines())
        Mavlink(SETTINGS).encode(fix)


def ubx(data: bytes) -> None:
    _run(b"".join(ubx_frame(2, part[0], part[1:]) for part in data.split(SEPARATOR) if part), b"")


def rtcm3(data: bytes) -> None:
    _run(EPOCHS[1].rover, b"".join(rtcm_frame(part[:1023]) for part in data.split(SEPARATOR)))


def rtcm2(data: bytes) -> None:
    writer, z_count = Rtcm2Writer(1), EPOCHS[1].time_ms % 3600000 // 600
    parts = [part for part in data.split(SEPARATOR) if part]
    framed = (writer._message(p[0] & 63, z_count, p[0] >> 6, p[1 : 1 + min(len(p) - 1, 93) // 3 * 3]) for p in parts)
    engine = Engine()
    engine.feed_rover(EPOCHS[0].rover)
    engine.feed_corrections(b"".join(framed) + data)
    engine.feed_rover(EPOCHS[1].rover + EPOCHS[2].rover)


def rinex(data: bytes) -> None:
    (path := FOLDER / "input").write_bytes(data)
    (FOLDER / "rover").write_bytes(EPOCHS[0].rover)
    for rover, navs in ((str(path), []), (str(FOLDER / "rover"), [str(path)])):
        with contextlib.suppress(UserError), contextlib.redirect_stderr(io.StringIO()):
            list(Feed(rover, [], navs, Settings()))


def text(data: bytes) -> None:
    """Settings, a caster's answer, and MAVLink."""
    Engine(Settings(**read_settings(data.decode(errors="replace"))[0]))
    Mavlink(SETTINGS).corrections(data)
    client = NtripClient(Settings(), print, lambda _: None)
    with contextlib.suppress(Refused, OSError, ValueError):
        client._unchunk(client._read_header(data))


def _payloads(data: bytes) -> Iterator[bytes]:
    framer = Framer()
    found = [framer.buffer[start:end] for start, end in framer.frames(data)]
    return (bytes(frame[3:4] + frame[6:-2] if frame[0] == 0xB5 else frame[3:-3]) for frame in found)


TARGETS: dict[str, tuple[Callable[[bytes], None], list[bytes]]] = {
    "ubx": (ubx, [*_payloads(EPOCHS[0].navigation), *_payloads(EPOCHS[1].rover)]),
    "rtcm3": (rtcm3, [SEPARATOR.join(_payloads(EPOCHS[1].base)), *_payloads(EPOCHS[0].base)]),
    "rtcm2": (rtcm2, [b"\x01" + b"\x01\0\0\0\x53\x02\0\0\0\x53" * 3 + SEPARATOR + b"\x03" + bytes(12)]),
    "rinex": (rinex, [RINEX.encode()]),  # A folder of short RINEX files may be named after the target.
    "text": (text, [b"rate_hz = 5\ndate = 2024-01-01\nbase_position=6378137,0,0", b"HTTP/1.1 200 OK\r\n\r\n1\r\n"]),
}

if __name__ == "__main__":
    target, seeds = TARGETS[sys.argv[1]]
    (corpus := FOLDER / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    atheris.Setup([sys.argv[0], str(corpus), *sys.argv[2:]], target)
    atheris.Fuzz()
