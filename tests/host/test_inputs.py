"""Packed, several and hostile inputs, and files that must not be lost."""

import bz2
import gzip
import io
import lzma
import os
import re
import select
import subprocess
import zipfile

import ncompress
import pytest

from board.wiring import live_module, terminal
from support import TINYFIX, shared, tinyfix
from tinyfix_host.inputs.source import Source

RINEX_START = b"     3.04           OBSERVATION DATA    G".ljust(60) + b"RINEX VERSION / TYPE\n"


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        bz2.compress,
        lzma.compress,
        lambda data: ncompress.compress(data),
        lambda data: zipped(**{"a/log": gzip.compress(data), ".junk": ""}),
    ],
    ids=["bz2", "xz", "Z", "gzip in zip"],
)
def test_packed_inputs(pack, flight, tmp_path):
    (tmp_path / "packed").write_bytes(packed := pack(flight[0].read_bytes()))
    assert b"".join(Source(str(tmp_path / "packed")).blocks()) == flight[0].read_bytes()
    assert "80 SPP" in tinyfix("replay", "-", input=packed).stderr


def test_a_zip_with_several_files_needs_a_name(flight, tmp_path):
    (archive := tmp_path / "a.zip").write_bytes(zipped(rover=flight[0].read_bytes(), base=flight[1].read_bytes()))
    assert "holds 'rover', 'base'" in tinyfix("replay", archive).stderr
    assert "80 DGNSS" in tinyfix("replay", archive / "rover", "--corrections", archive / "base").stderr
    assert "named twice" in tinyfix("replay", archive / "rover", "-o", archive).stderr


def test_several_names_after_one_option(flight):
    assert "80 SPP" in tinyfix("replay", flight[0], "--nav", flight[0], flight[0]).stderr
    assert "80 DGNSS" in tinyfix("replay", "--corrections", flight[1], flight[0], "--nav", flight[0]).stderr
    assert tinyfix("replay", "--nav", flight[0]).returncode == 2
    done = tinyfix("inspect", flight[0], "absent", flight[1])
    assert done.returncode == 1 and done.stdout.count(b"verdict") == 2 and "cannot read absent" in done.stderr


def write_endless(path, start, unit):
    """A gigabyte, in a small file."""
    path.write_bytes(gzip.compress(start) + gzip.compress(unit * (2**24 // len(unit)), 9) * 64)


@pytest.mark.parametrize(
    ("role", "start", "unit"),
    [
        ("rover", b"", b"\0"),
        ("rover", b"", b"\xd3"),
        ("rover", b"", b"\xd3\x03\xff"),
        ("rover", RINEX_START, b"x"),
        ("rover", RINEX_START, b"words".ljust(60) + b"MARKER NAME\n"),
        ("--nav", b"", b"\0"),
        ("--truth", b"", b"x"),
        ("--truth", b"utc_s_of_day,x_m,y_m,z_m\n", b"\n"),
    ],
    ids=["zeros", "syncs", "false frames", "line", "header", "nav", "truth line", "blank truth"],
)
def test_an_endless_input_gets_one_short_line(role, start, unit, flight, tmp_path):
    write_endless(tmp_path / "endless", start, unit)
    done = tinyfix("replay", *([] if role == "rover" else [flight[0], role]), "endless", cwd=tmp_path)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "endless starts with a l" in done.stderr


def test_a_long_preamble_opens_and_an_endless_tail_costs_nothing(flight, tmp_path):
    preamble = bytes(5000000) + b"boot message\r\n" * 200000 + b"$GNGGA,,,,,,0,,,,,,,,*78\r\n" * 100000
    write_endless(tmp_path / "log", preamble + flight[0].read_bytes(), b"\0")
    done = tinyfix("replay", tmp_path / "log")
    assert done.returncode == 0 and "80 SPP" in done.stderr and "using what came before" in done.stderr


@pytest.mark.parametrize(
    "line", ["rate_hz = " + "x" * 500000, "x" * 500000 + " = 1", "?\n" * 9999, "x" * 2**21], ids=len
)
def test_a_huge_bad_setting_is_not_echoed(line, tmp_path):
    (tmp_path / "conf").write_text(line)
    done = tinyfix("settings", "conf", cwd=tmp_path)
    assert done.returncode == 1 and len(done.stderr) < 250


def test_an_input_is_never_replaced_under_another_name(flight, tmp_path):
    (log := tmp_path / "log").write_bytes(content := flight[0].read_bytes())
    os.link(log, tmp_path / "link")
    with log.open("rb") as stdin:
        assert "named twice" in tinyfix("replay", "-", "-o", log, stdin=stdin).stderr
    assert "named twice" in tinyfix("replay", log, "--kml", tmp_path / "link").stderr
    with log.open("ab") as stdout:
        assert subprocess.run([TINYFIX, "replay", log], stdout=stdout).returncode == 1
    assert log.read_bytes() == content


def test_simulate_replaces_only_what_it_wrote(tmp_path):
    words, rover = ("simulate", "-o", tmp_path, "--duration", 2), tmp_path / "rover.ubx"
    assert [tinyfix(*words, "--seed", seed).returncode for seed in (1, 2, 2)] == [0, 0, 0]
    rover.write_bytes(b"a real flight")
    assert "--force" in tinyfix(*words).stderr and "--force" in tinyfix("demo", "-o", tmp_path).stderr
    assert rover.read_bytes() == b"a real flight"
    assert tinyfix(*words, "--force").returncode == tinyfix(*words).returncode == 0


def test_a_monitor_run_with_no_data_fails_and_the_retry_works_with_no_corrections(tmp_path):
    with terminal() as (module, name):
        words = "monitor", name, "--record", "test", "-o", "nmea", "--duration"
        done = tinyfix(*words, 1, cwd=tmp_path)
        assert done.returncode == 1 and "no data came" in done.stderr and not list(tmp_path.iterdir())
    with terminal() as (module, name), live_module(module, lambda data: None), terminal() as (screen, screen_name):
        with open(screen_name, "wb") as stderr:
            command = [TINYFIX, "monitor", name, *words[2:], "8"]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=stderr, env=os.environ | {"TERM": "xterm"})
        shown = b""
        while process.poll() is None:
            shown += os.read(screen, 65536) if select.select([screen], [], [], 0.1)[0] else b""
        assert process.returncode == 0 and re.search(r"G\d\d \d\d \S*[█#]{4}", shown.decode(errors="replace"))
    done = tinyfix(
        "replay", "test-rover.bin", "--corrections", "test-corrections.bin", "--report", "page", cwd=tmp_path
    )
    assert done.returncode == 0 and "is empty" in done.stderr


def test_advice_fits_the_case():
    dji, rinex = shared("formats/dji-flight.rtcm3.gz"), shared("hong-kong/rover.obs.gz")
    assert b"nothing is missing" not in tinyfix("inspect", dji).stdout
    assert b"RTCM" not in tinyfix("inspect", rinex).stdout
    assert b"UBX NAV-SAT" in tinyfix("inspect", shared("formats/f9r.ubx.gz")).stdout
    for words in ((dji, "--nav", dji), (rinex, "--nav", shared("hong-kong/q.nav.gz"), "--set", "systems=G")):
        said = tinyfix("replay", *words).stderr
        assert "--nav files have" in said and "give --nav" not in said and "switch on" not in said
