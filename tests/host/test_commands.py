import csv
import gzip
import json
import math
import os
import re
import shutil
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from support import TINYFIX, base_bytes, epochs_of, needs, shared, simulated, tinyfix
from tinyfix import __version__
from tinyfix.wire.ubx.frame import frame
from tinyfix_host.analysis.truth import Truth
from tinyfix_host.cli import COMMANDS
from tinyfix_host.encode import rtcm, ubx


def only_rawx():
    return b"".join(epoch.rover[len(epoch.navigation) :] for epoch in simulated()[1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (bytes, "is empty"),
        (lambda: gzip.compress(b""), "is empty"),
        (lambda: b"Dear reader,\n" * 50, "no UBX, RTCM 3 or RINEX"),
        (lambda: b"$GNGGA,,,,,,0,,,,,,,,*78\r\n" * 50, "only NMEA"),
        (lambda: frame(1, 7, bytes(92)) * 9, "switch on UBX-RXM-RAWX"),
        (lambda: rtcm.station_position(1, (0, 0, 6.36e6)) * 9, "switch on RTCM MSM"),
        (lambda: ubx.rawx(0, 5, []) * 9, "never had the time"),
        (only_rawx, "too few ephemerides"),
        (lambda: b"PK\x03\x04zip", "unpack it"),
        (lambda: frame(2, 0x10, bytes(32)) * 9, "RXM-RAW, of u-blox 7"),
        (lambda: simulated()[1][0].navigation[:100] + only_rawx(), "record for longer"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_the_old_output_alone(content, cause, tmp_path):
    (tmp_path / "log").write_bytes(content())
    (tmp_path / "out").write_text("precious")
    done = tinyfix("replay", tmp_path / "log", "-o", tmp_path / "out")
    assert done.returncode == 1 and cause in done.stderr and done.stderr.count("\n") == 1, done.stderr
    assert (tmp_path / "out").read_text() == "precious" and len(list(tmp_path.iterdir())) == 2


def test_bad_arguments(flight, tmp_path):
    for words, cause in (
        ([tmp_path / "absent"], "cannot read"),
        ([tmp_path], "cannot read"),
        ([flight[0], "-o", flight[0]], "named twice"),
        ([flight[0], "--nav", flight[2]], "no ephemerides"),
        ([flight[0], "--truth", flight[1]], "no line names the columns"),
        ([flight[0], "--set", "smoothing"], "KEY=VALUE"),
        (["-", "--corrections", "-"], "only once"),
    ):
        done = tinyfix("replay", *words)
        assert done.returncode == 1 and cause in done.stderr, done.stderr


def test_stdin_gzip_and_a_cut_file(flight):
    packed = gzip.compress(flight[0].read_bytes())
    assert tinyfix("replay", "-", input=packed).stdout == tinyfix("replay", flight[0]).stdout
    done = tinyfix("replay", "-", input=packed[: len(packed) // 2])
    assert done.returncode == 0 and "cut short" in done.stderr and 20 < len(epochs_of(done.stdout)) < 60


def test_corrections_that_do_not_serve_are_said_and_the_run_goes_on(flight, tmp_path):
    simulation, epochs = simulated()
    for content, cause in (
        (
            b"".join(base_bytes(e._replace(time_ms=e.time_ms + 7200000), simulation.base_m) for e in epochs),
            "does not overlap",
        ),
        (
            b"".join(base_bytes(e._replace(time_ms=e.time_ms - 7200000), simulation.base_m) for e in epochs),
            "does not overlap",
        ),
        (b"".join(map(base_bytes, epochs)), "has no base position"),
        (b"some text", "holds no corrections"),
    ):
        (tmp_path / "base").write_bytes(content)
        done = tinyfix("replay", flight[0], "--corrections", tmp_path / "base")
        assert done.returncode == 0 and "80 SPP" in done.stderr and cause in done.stderr, done.stderr


def test_replay_is_causal(flight, tmp_path):
    (tmp_path / "base").write_bytes(flight[1].read_bytes()[: flight[1].stat().st_size // 2])
    whole, cut = (
        tinyfix("replay", flight[0], "--corrections", base).stdout.split(b"RMC")
        for base in (flight[1], tmp_path / "base")
    )
    assert whole[:38] == cut[:38] and whole != cut


def test_a_ubx_base_with_a_negative_x_and_a_rover_with_no_ephemerides(tmp_path):
    simulation, epochs = simulated(start=(35, 137, 50))
    (tmp_path / "rover").write_bytes(b"".join(e.rover[len(e.navigation) :] for e in epochs))
    (tmp_path / "base").write_bytes(
        b"".join(e.navigation + ubx.rawx(2418, e.time_ms % 604800000 / 1000, e.base_signals) for e in epochs)
    )
    position = ",".join(f"{axis:.3f}" for axis in simulation.base_m)
    done = tinyfix("replay", tmp_path / "rover", "--corrections", tmp_path / "base", "--base-position", position)
    assert position[0] == "-" and "40 DGNSS" in done.stderr


def test_limits_give_the_exit_status_and_json_the_figures(flight, tmp_path):
    words = "replay", flight[0], "--corrections", flight[1], "--truth", flight[2], "--json", tmp_path / "json"
    assert tinyfix(*words, "--max-h-rms", 1.5, "--min-dgnss", 0.95).returncode == 0
    assert tinyfix(*words, "--max-h-rms", 0.01).returncode == 3
    summary = json.loads((tmp_path / "json").read_text())
    assert summary["compared_epochs"] == 80 and 0.01 < summary["h_rms_m"] < 1.5 and len(summary["limits_missed"]) == 1
    assert tinyfix("replay", flight[0], "--min-dgnss", 0.5).returncode == 3


def test_exports_and_each_kind_of_truth(flight, tmp_path):
    tinyfix("replay", flight[0], "--csv", tmp_path / "csv", "--gpx", tmp_path / "gpx", "-o", tmp_path / "nmea")
    rows = list(csv.DictReader((tmp_path / "csv").read_text().splitlines()))
    points = ElementTree.parse(tmp_path / "gpx").findall(".//{*}trkpt")
    assert len(rows) == 80 and [row["latitude_deg"] for row in rows] == [point.get("lat") for point in points]
    assert rows[0]["utc"] == points[0].find("{*}time").text == "2026-05-12T10:19:42.000Z"
    for truth in ("csv", "nmea"):
        assert tinyfix("replay", flight[0], "--truth", tmp_path / truth, "--max-h-rms", 0.001).returncode == 0


def test_the_receivers_own_positions_as_truth():
    log = shared("formats/x20-walk.ubx.gz")
    ours, published = Truth(str(log)), Truth(str(shared("formats/x20-truth.csv")))
    assert math.dist(ours.at(63022.0), published.at(63022.0)) < 0.03
    assert "m RMS horizontally" in tinyfix("replay", log, "--truth", "receiver").stderr


@pytest.mark.parametrize(
    ("rover", "more", "expected"),
    [
        ("f9p-damaged.ubx.gz", [], "damaged rover frames skipped"),
        ("dropped-packets.rtcm3.gz", ["--set", "second_band=0"], "SPP"),
        ("ntrip-chunked.bin.gz", [], "SPP"),
        ("f9r.ubx.gz", [], "no raw measurements of the receiver's own"),
        ("icy-header.rtcm3.gz", [], "too few ephemerides"),
        ("type-9.rtcm2.gz", [], "give it as --corrections"),
    ],
)
def test_awkward_real_streams(rover, more, expected):
    assert expected in tinyfix("replay", shared("formats/" + rover), *more).stderr


@needs("chromium")
def test_the_report_stands_alone_and_keeps_names_as_text(flight, tmp_path):
    rover = shutil.copy(flight[0], tmp_path / "<img src=x onerror=alert(1)>$x^$.ubx")
    done = tinyfix(
        "replay", rover, "--corrections", flight[1], "--truth", flight[2], "--report", tmp_path / "report.html"
    )
    assert b"PTFXR" not in done.stdout
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    flags += [
        "--disable-quic",
        "--disable-sync",
        f"--user-data-dir={tmp_path}/profile",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    command = ["chromium", *flags, "--dump-dom", (tmp_path / "report.html").as_uri()]
    page = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    assert "<h1>&lt;img src=x" in page and "m RMS horizontally" in page
    assert re.findall(r'<img [^>]*src="(.{14})', page) == ["data:image/png"] * 11 and "://" not in page


def test_inspect(flight):
    rover, base = (tinyfix("inspect", name).stdout.decode() for name in flight[:2])
    assert "80 epochs over 39.5 s, 2 Hz" in rover and "2026-05-12 10:19:42" in rover and "nothing is missing" in rover
    assert (
        "RTCM 1074" in base
        and "station 7" in base
        and "ephemerides are missing" in base
        and "as a base: usable" in base
    )


def test_plan_agrees_with_what_the_engine_saw(flight, tmp_path):
    first = epochs_of(tinyfix("replay", flight[0], "--set", "systems=G").stdout)[0]
    place = f"{first.latitude_deg},{first.longitude_deg},490"
    words = ("--at", place, "--start", "2026-05-12T10:19:42", "--hours", 0.2, "--systems", "G", "--systems", "GE")
    printed = tinyfix("plan", flight[0], *words, "--plot", tmp_path / "plan.png").stdout.decode()
    satellites, _, *dops, _, rdop = map(float, printed.splitlines()[2].split()[2:])
    assert satellites == first.satellites and dops == pytest.approx(first.dops, abs=0.07)
    assert rdop == pytest.approx(dops[0] * 2**0.5, abs=0.02) and "GE against G: GDOP -" in printed
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    assert "no ephemeris is valid" in tinyfix("plan", flight[0], "--at", place, "--start", "2026-05-14").stderr


def test_the_simulator_is_seeded(flight, tmp_path):
    for seed in (1, 2):
        tinyfix("simulate", "-o", tmp_path, "--duration", 40, "--rate", 2, "--seed", seed)
        assert ((tmp_path / "rover.ubx").read_bytes() == flight[0].read_bytes()) == (seed == 1)


def test_the_demo_ranks_the_four(tmp_path):
    row = next(
        line for line in tinyfix("demo", "-o", tmp_path).stdout.decode().splitlines() if line.startswith("horizontal")
    )
    spp, dgnss, smoothed, rtk = map(float, re.findall(r"\d+\.\d+", row))
    assert spp > dgnss > smoothed > rtk and (tmp_path / "report.html").exists()


def test_bench_reports_every_figure():
    figures = json.loads(tinyfix("bench", "--json", "--runtime", "cpython", "--duration", 2).stdout)["cpython"]
    assert {"epoch_ms_mean", "epoch_ms_p99", "epoch_ms_max", "heap_kb", "garbage_kb_per_epoch", "stage_ms"} < set(
        figures
    )
    assert figures["dgnss_share"] == figures["two_bands"]["dgnss_share"] == 1


def test_help_and_version():
    assert all(b"example:\n  " in tinyfix(name, "--help").stdout for name in COMMANDS)
    assert tinyfix("--version").stdout.decode().split() == ["tinyfix", __version__]


@pytest.mark.parametrize(("ending", "status"), [("pipe", 141), ("interrupt", 130)])
def test_a_closed_pipe_and_ctrl_c_end_cleanly(ending, status, flight, tmp_path):
    (tmp_path / "long").write_bytes(flight[0].read_bytes() * 40)
    command = [TINYFIX, "replay", tmp_path / "long", "--csv", tmp_path / "csv"]

    def hear_ctrl_c():  # a shell's background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c) as process:
        process.stdout.read(100)
        if ending == "pipe":
            process.stdout.close()
        else:
            process.send_signal(signal.SIGINT)
            process.stdout.read()
        assert process.stderr.read() in (b"", b"tinyfix: interrupted\n") and process.wait() == status
    assert [path.name for path in tmp_path.iterdir()] == ["long"]
