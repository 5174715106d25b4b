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
    import tinyfix.navigate.precise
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
    from tinyfix_host.precise.service import ProductService
from tinyfix.common.kernels import crc24q
from tinyfix.sky.fields import ISSUE
from tinyfix.wire.framer import Framer
from tinyfix_host.encode import ssr as ssr_out
from tinyfix_host.encode.bitstring import Bits
from tinyfix_host.encode.ubx import sfrbx
from tinyfix_host.simulator.scenario import Scenario, Simulation

SEPARATOR = b"\xfe\xed\xfa\xce"
SCENARIO = Scenario(duration_s=3, rate_hz=1, satellites=8, systems="GREC", bands=2, msm=7)
SIMULATION = Simulation(SCENARIO)
EPOCHS = list(SIMULATION.epochs())
FOLDER = Path(tempfile.mkdtemp())
SETTINGS = Settings()
RINEX = (
    f"{'     3.04           OBSERVATION DATA    M':60}RINEX VERSION / TYPE\n"
    f"{'G    4 C1C L1C D1C S1C':60}SYS / # / OBS TYPES\n{'':60}END OF HEADER\n"
    "> 2024 01 01 00 00  0.0000000  0  1\n"
    "G01  20000000.000   105100000.000 7      -100.000          45.000\n"
)


def _run(rover: bytes, corrections: bytes, ppp: bool = False) -> None:
    engine, writer = Engine(Settings(ppp=ppp)), NmeaWriter()
    engine.feed_corrections(b"" if ppp else EPOCHS[0].base)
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


def ssr(data: bytes) -> None:
    """Each part is also taken for an antenna's calibration."""
    frames = (rtcm_frame(part[:1023]) + ubx_frame(0x7F, 1, part) for part in data.split(SEPARATOR))
    _run(EPOCHS[1].rover, b"".join(frames), ppp=True)


def has(data: bytes) -> None:
    """Each part is a page: its header, and then its body."""
    frames = b""
    for part in data.split(SEPARATOR):
        page = bytes(2) + part[:56].ljust(56, b"\0")
        words = Bits().add(int.from_bytes(page), 462).add(crc24q(page, 0, len(page)), 24).pad_to(512).split(32)
        frames += sfrbx(2 << 6 | 1, words, signal_id=8)
    _run(frames + EPOCHS[1].rover, b"", ppp=True)


def products(data: bytes) -> None:
    """Each part is a file."""
    names = []
    for number, part in enumerate(data.split(SEPARATOR)[:4]):
        (path := FOLDER / f"product{number}").write_bytes(part)
        names.append(str(path))
    (FOLDER / "rover").write_bytes(EPOCHS[0].rover)
    with contextlib.suppress(UserError), contextlib.redirect_stderr(io.StringIO()):
        service = ProductService(names, SETTINGS, None, "DISH")
        list(service.joined(Feed(str(FOLDER / "rover"), [], [], SETTINGS)))
        service.troubles()
        service.check_overlap()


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


def _ssr_seed() -> bytes:
    terms = [
        ssr_out.Correction(each.number, each.broadcast(0).fields[ISSUE], (0.1, 0.2, 0.3), 0.4, 0.05)
        for each in SIMULATION.satellites
    ]
    frames = ssr_out.orbits_and_clocks(EPOCHS[0].time_ms, terms) + ssr_out.code_biases(0, 1, {0: 1.0, 8: 2.0})
    return SEPARATOR.join(_payloads(frames))


def _has_seed() -> bytes:
    """One page, with a mask of two GPS satellites, and their orbits and clocks."""
    page = Bits().add(1, 2).add(1, 4).add(0, 10).add(1, 8).add(EPOCHS[0].time_ms // 1000 % 3600, 12).add(56, 6)
    page.add(0, 14).add(1, 4).add(0, 4).add(3 << 38, 40).add(1 << 15, 16).add(0, 10).add(10, 4)
    for each in SIMULATION.satellites[::4]:
        page.add(each.broadcast(0).fields[ISSUE], 8).add(5, 13).add(6, 12).add(7, 12)
    return page.add(10, 4).add(0, 2).add(8, 13).add(9, 13).to_bytes()


def _products_seed() -> bytes:
    sp3 = "#dP\n"
    for second in range(-1200, 1500, 300):
        place = "".join(f"{axis / 1000:14.6f}" for axis in SIMULATION.satellites[0].state(second)[0][:3])
        sp3 += f"*  2026  5 12 10 {20 + second // 60} 0\nPG01{place}{1e6 * SIMULATION.satellites[0].clock_s:14.6f}\n"
    clocks = f"{'     3.00           C':60}RINEX VERSION / TYPE\nAS G01 2026 5 12 10 20 0 1 0.1E-03\n"
    biases = f"%=BIA\n OSB       G01           C1C       2026:001:00000 2027:001:00000 ns   {1:21.4f}\n"
    rows = [("1.4", "ANTEX VERSION / SYST"), (f"{'BLOCK':20}G01", "TYPE / SERIAL NO"), ("0 9 9", "ZEN1 / ZEN2 / DZEN")]
    for band in ("G01", "G02"):
        rows += [(band, "START OF FREQUENCY"), ("1", "NORTH / EAST / UP"), ("   NOAZI 1 2", "")]
    antex = "".join(f"{content:60}{label}\n" for content, label in [*rows, ("", "END OF ANTENNA")])
    return SEPARATOR.join(text.encode() for text in (sp3, biases, antex, clocks + clocks[81:].replace("20 0", "21 0")))


TARGETS: dict[str, tuple[Callable[[bytes], None], list[bytes]]] = {
    "ubx": (ubx, [*_payloads(EPOCHS[0].navigation), *_payloads(EPOCHS[1].rover)]),
    "rtcm3": (rtcm3, [SEPARATOR.join(_payloads(EPOCHS[1].base)), *_payloads(EPOCHS[0].base)]),
    "rtcm2": (rtcm2, [b"\x01" + b"\x01\0\0\0\x53\x02\0\0\0\x53" * 3 + SEPARATOR + b"\x03" + bytes(12)]),
    "ssr": (ssr, [_ssr_seed()]),
    "has": (has, [_has_seed()]),
    "rinex": (rinex, [RINEX.encode()]),  # A folder of short RINEX files may be named after the target.
    "products": (products, [_products_seed()]),
    "text": (text, [b"rate_hz = 5\ndate = 2024-01-01\nbase_position=6378137,0,0", b"HTTP/1.1 200 OK\r\n\r\n1\r\n"]),
}

if __name__ == "__main__":
    target, seeds = TARGETS[sys.argv[1]]
    (corpus := FOLDER / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    atheris.Setup([sys.argv[0], str(corpus), *sys.argv[2:]], target)
    atheris.Fuzz()
