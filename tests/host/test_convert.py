"""`tinyfix convert`, against RTKLIB's convbin."""

import math
import subprocess

import pytest

from support import apart_m, needs, recording, shared, simulated, tinyfix


def cells(path):
    """Each value of a RINEX 3 file, by its time, satellite and type."""
    header, _, body = path.read_text().partition("END OF HEADER")
    types, values, letter = {}, {}, ""
    for line in header.splitlines():
        if "OBS TYPES" in line:
            letter = line[0].strip() or letter
            types.setdefault(letter, []).extend(line[6:60].split())
    for line in body.splitlines()[1:]:
        if line[0] == ">":
            time = tuple(map(float, line.split()[1:7]))
        for at, name in enumerate(types.get(line[0], ())):
            if text := line[3 + 16 * at : 17 + 16 * at].strip():
                values[time, line[:3], name] = float(text)
    return values


def solved(observations, navigation):
    """Without Galileo, whose ephemerides Debian's convbin does not read from these logs."""
    (settings := observations.with_suffix(".conf")).write_text("pos1-navsys=53\npos1-ionoopt=brdc\npos1-tropopt=saas\n")
    command = ["rnx2rtkp", "-k", settings, "-p", "0", "-e", observations, navigation]
    rows = [line.split() for line in subprocess.run(command, capture_output=True, text=True).stdout.splitlines()]
    return {row[1]: [float(axis) for axis in row[2:5]] for row in rows if not row[0].startswith("%")}


@needs("convbin")
@pytest.mark.parametrize(
    ("name", "kind", "date"),
    [
        ("formats/f9p-pair-base.ubx.gz", "ubx", ""),
        ("hiroshima/msm7.rtcm3.gz", "rtcm3", "2022-12-13"),
        ("legacy/station.rtcm3.gz", "rtcm3", "2009-12-18"),
    ],
)
def test_rtklib_gets_the_same_from_it_as_from_its_own_converter(name, kind, date, tmp_path):
    (tmp_path / "log").write_bytes(recording(name, 600000))
    assert tinyfix("convert", "log", *["--date", date] * bool(date), cwd=tmp_path).returncode == 0
    words = ["-r", kind, "-v", "3.03", "-f", "5", "-o", "peer.obs", "-n", "peer.nav"]
    words += ["-tr", date.replace("-", "/"), "12:00:00"] * bool(date)
    subprocess.run(["convbin", *words, "log"], cwd=tmp_path, capture_output=True, check=True)
    ours, theirs = cells(tmp_path / "log.obs"), cells(tmp_path / "peer.obs")
    both = ours.keys() & theirs.keys()
    assert len(both) > 0.8 * len(theirs) and max(abs(ours[key] - theirs[key]) for key in both) < 0.05
    ours, theirs = (solved(tmp_path / f"{stem}.obs", tmp_path / f"{stem}.nav") for stem in ("log", "peer"))
    assert len(theirs) > 30 and ours.keys() >= theirs.keys()
    # A constellation that the log's first epoch lacks is believed only from the third on.
    assert max(math.dist(ours[time], position_m) for time, position_m in list(theirs.items())[2:]) < 0.01


def test_the_engine_solves_the_same_from_what_it_wrote(tmp_path):
    epochs = simulated(systems="GREC", bands=2, slips_per_hour=60)[1]
    (tmp_path / "log.ubx").write_bytes(b"".join(epoch.rover for epoch in epochs))
    done = tinyfix(
        "convert", "log.ubx", "--antenna", "dish", "--antenna-height", 1.25, "--marker", "a\nb", cwd=tmp_path
    )
    assert "40 epochs" in done.stderr
    header = (tmp_path / "log.obs").read_text()
    assert "\na?b " in header and "DISH            NONE" in header and "\n        1.2500" in header
    direct = tinyfix("replay", "log.ubx", "--nav", "log.ubx", cwd=tmp_path).stdout
    assert apart_m(direct, tinyfix("replay", "log.obs", "--nav", "log.nav", cwd=tmp_path).stdout) < 0.02


def test_rinex_2_becomes_rinex_3_with_its_station(tmp_path):
    tinyfix("convert", shared("galway/cors.obs.gz"), "-o", tmp_path / "cors.obs")
    old, new = recording("galway/cors.obs.gz").decode(), (tmp_path / "cors.obs").read_text()
    position = next(line[:42] for line in old.splitlines() if "APPROX POSITION" in line)
    assert new.startswith("     3.04") and position in new and "C1C L1C" in new and "C2W L2W" in new


def test_no_other_file_is_replaced_unasked_and_a_missing_week_is_asked_for(tmp_path):
    epochs = simulated()[1]
    (tmp_path / "log.ubx").write_bytes(b"".join(epoch.rover for epoch in epochs))
    (tmp_path / "log.nav").write_text("mine")
    done = tinyfix("convert", "log.ubx", cwd=tmp_path)
    assert done.returncode == 1 and "--nav-output" in done.stderr and (tmp_path / "log.nav").read_text() == "mine"
    (tmp_path / "base").write_bytes(b"".join(epoch.base for epoch in epochs))
    assert "give --date" in tinyfix("convert", "base", cwd=tmp_path).stderr
    for _ in range(2):
        assert tinyfix("convert", "base", "--date", "2026-05-13", cwd=tmp_path).returncode == 0
    assert "> 2026 05 12 10 20" in (tmp_path / "base.obs").read_text()
