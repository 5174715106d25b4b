"""RINEX as people have it."""

import gzip
import subprocess

import hatanaka
import ncompress
import pytest
from pytest import approx

from support import Decoded, apart_m, case, epochs_of, needs, recording, tinyfix
from tinyfix.common.gnss import SIGNAL_MASK, TICK_M, wrap_ticks
from tinyfix.settings import Settings
from tinyfix_host.inputs.source import Source
from tinyfix_host.inputs.timeline import chunks


@pytest.fixture(scope="module")
def sample():
    header, *epochs = recording("nagoya/rover.obs.gz", 200000).decode().split("\n>")
    return "\n>".join([header, *epochs[:6]]) + "\n", recording("nagoya/base.nav.gz").decode()


def replay(folder, observations, navigation):
    for name, content in (("obs", observations), ("nav", navigation)):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tinyfix("replay", folder / "obs", "--nav", folder / "nav")


def with_event(text):
    head, mark, tail = text.rpartition("> 2024")
    event = ">" + " " * 30 + "4  1\n" + "> a comment".ljust(60) + "COMMENT\n" + mark + tail[:25] + "5  0\n"
    return head + event + mark + tail


def as_version_4(text):
    header, end, body = text.partition("END OF HEADER")
    names = {"G": "LNAV", "J": "LNAV", "R": "FDMA", "E": "INAV", "C": "D1", "S": "SBAS", "I": "LNAV"}
    first, *lines = body.splitlines()
    numbers = [
        float(line[at : at + 12])
        for line in header.splitlines()
        if line[:4] in ("GPSA", "GPSB")
        for at in range(5, 53, 12)
    ]
    records = [
        first,
        "> ION G01 LNAV",
        "    2024 06 24 00 00 00"
        + "{:19.12E}{:19.12E}{:19.12E}\n    {:19.12E}{:19.12E}{:19.12E}{:19.12E}\n    {:19.12E}".format(*numbers),
    ]
    records += [
        "> STO G01 LNAV",
        "    2024 06 24 00 00 00 GPUT",
        "     1.0",
        "> EPH G05 CNAV",
        lines[0],
        *["     1.0"] * 8,
    ]
    records += [f"> EPH {line[:3]} {names[line[0]]}\n{line}" if line[0] != " " else line for line in lines]
    kept = "\n".join(line for line in header.split("\n") if "IONOSPHERIC" not in line)
    return kept.replace("3.04", "4.00", 1) + end + "\n".join(records) + "\n"


def with_accuracy_index(text):
    return text.replace("\n     2.000000000000E+00 0.0", "\n     0.000000000000E+00 0.0").replace(
        "3.120000000000E+00", "1.070000000000E+02"
    )


def same(text):
    return text


VARIANTS = {
    "gzip": (lambda text: gzip.compress(text.encode()),) * 2,
    "compress": (lambda text: ncompress.compress(text.encode()),) * 2,
    "hatanaka and gzip": (lambda text: hatanaka.compress(text.encode()), same),
    "CRLF": (lambda text: text.replace("\n", "\r\n"),) * 2,
    "UTF-16": (lambda text: text.encode("utf-16"),) * 2,
    "trimmed": (lambda text: "\n".join(line.rstrip() for line in text.splitlines()),) * 2,
    "D exponents": (same, lambda text: text.replace("E+", "D+").replace("E-", "d-")),
    "events": (with_event, same),
    "no header position": (
        lambda text: text.replace(
            "-3817680.9841  3562840.0688  3650158.4543", "       0.0000        0.0000        0.0000"
        ),
        same,
    ),
    "B1I as C1I": (lambda text: text.replace("C2I L2I D2I S2I", "C1I L1I D1I S1I"), same),
    "version 4": (lambda text: text.replace("3.04", "4.00", 1), as_version_4),
    "accuracy index": (same, with_accuracy_index),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_19_a_variant_gives_the_same_fixes(variant, sample, tmp_path):
    varied = [change(text) for change, text in zip(VARIANTS[variant], sample, strict=True)]
    assert tuple(varied) != sample
    expected, done = replay(tmp_path, *sample), replay(tmp_path, *varied)
    assert (done.stdout, done.stderr) == (expected.stdout, "tinyfix: 6 epochs: 6 SPP\n")


def test_19_a_wrong_header_position_of_a_base_is_caught(sample, tmp_path):
    replay(tmp_path, *sample)
    (tmp_path / "base").write_text(sample[0].replace("-3817680.9841", "-3817780.9841"))
    done = tinyfix("replay", tmp_path / "obs", "--nav", tmp_path / "nav", "--corrections", tmp_path / "base")
    assert "6 SPP" in done.stderr and "the base position is wrong by about" in done.stderr


def test_damaged_records_are_named_and_the_rest_is_used(sample, tmp_path):
    lines = sample[0].splitlines(keepends=True)
    starts = [at for at, line in enumerate(lines) if line.startswith(">")]
    lines[starts[3] + 2] = lines[starts[3] + 2][:28] + "\n"
    del lines[starts[1] + 5]
    done = replay(tmp_path, "".join(lines)[:-3000], sample[1][:-200])
    assert len(epochs_of(done.stdout)) == 6 and done.stderr.count("skipped a damaged record") >= 3


def test_no_precision_is_lost_on_the_way_into_wire_bytes(sample, tmp_path):
    (tmp_path / "obs").write_text(sample[0])
    first = next(chunks(Source(str(tmp_path / "obs")), Settings(), {}, None))
    line = next(line for line in sample[0].split("\n>")[1].splitlines() if line.startswith("G"))
    _, _, whole_ms, code, phase, *_ = next(
        o for o in Decoded(first.data).observations if o[0] == int(line[1:3]) and not o[1] & SIGNAL_MASK
    )
    assert whole_ms * 299792.458 + code * TICK_M == approx(float(line[19:33]), abs=0.0012)
    assert abs(wrap_ticks(phase - round(float(line[35:49]) * 2**29 / 1575420))) <= 1


@needs("convbin")
@pytest.mark.parametrize("version", ["2.11", "3.04"])
def test_convbins_rinex_gives_the_fixes_of_the_log_it_came_from(version, tmp_path):
    (tmp_path / "log.ubx").write_bytes(recording("galway/static-rover.ubx.gz", 300000))
    command = ["convbin", "-v", version, "-od", "-os", "-oi", "-o", "obs", "-n", "nav", "-g", "gnav", "log.ubx"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    navs = [word for name in ("nav", "gnav") if (tmp_path / name).exists() for word in ("--nav", tmp_path / name)]
    options = "--set", "smoothing_s=0"  # convbin has its own view of which phases are good
    from_log = tinyfix("replay", tmp_path / "log.ubx", "--nav", tmp_path / "log.ubx", *options)
    from_rinex = tinyfix("replay", tmp_path / "obs", *navs, *options)
    # convbin leaves the first epochs out.
    assert (
        apart_m(
            *(
                b"".join(done.stdout.splitlines(True)[-500:]).split(b"RMC", 1)[1].split(b"\n", 1)[1]
                for done in (from_log, from_rinex)
            )
        )
        < 0.02
    )


def test_real_rtcm2_gives_dgnss_on_a_zero_baseline():
    entry = case("legacy-rtcm3")
    rover, base = (entry["args"][0].replace("rtcm3", kind) for kind in ("obs", "rtcm2"))
    truth = "--truth=" + ",".join(map(str, entry["truth"]))
    done = tinyfix(
        "replay", rover, "--corrections", base, "--nav", entry["args"][0], truth, "--max-h-rms=0.3", "--min-dgnss=0.98"
    )
    assert done.returncode == 0, done.stderr
