"""`replay --precise`, with simulated products and with real ones."""

import gzip
import json
import math
import subprocess
import sys

import pytest

from ppp import product_files as made
from ppp.precise_flight import corrections, precise_epochs
from support import ROOT, SHARED, TINYFIX, base_bytes, epochs_of, rover_bytes, shared, tinyfix, write
from tinyfix.common.gnss import satellite_name
from tinyfix_host.errors import UserError
from tinyfix_host.precise import files
from tinyfix_host.precise.files import ProductFiles


@pytest.fixture
def replay(tmp_path):
    simulation, epochs = precise_epochs()

    def run(*words, seconds=20, has_pages=True, **changed):
        """A file that is None is left out. Their names tell nothing of their kind."""
        texts = {make.__name__: make(simulation) for make in (made.sp3, made.clocks, made.biases, made.antex)} | changed
        paths = [tmp_path / str(index) for index, text in enumerate(texts.values()) if text]
        for path, text in zip(paths, filter(None, texts.values()), strict=True):
            path.write_bytes(gzip.compress(text.encode(), 1))
        log = (rover_bytes(each if has_pages else each._replace(navigation=b"")) for each in epochs[:seconds])
        (tmp_path / "log").write_bytes(b"".join(log))
        return tinyfix("replay", tmp_path / "log", "--precise", *paths, *words)

    return run


def test_products_give_decimetres_and_every_output_calls_it_ppp(replay, tmp_path):
    done = replay("--json", tmp_path / "json", "--pos", tmp_path / "pos", "--report", tmp_path / "html", seconds=600)
    assert math.dist(epochs_of(done.stdout)[-1].ecef_m, precise_epochs()[1][-1].truth[:3]) < 0.3
    figures = json.loads((tmp_path / "json").read_text())
    assert figures["float_share"] == 0 and figures["ppp_share"] > 0.98 and figures["ppp_converged_share"] > 0.1
    assert "PPP converging" in done.stderr and "RTK" not in done.stderr
    assert "That includes PPP" in (page := (tmp_path / "html").read_text()) and "RTK" not in page.partition("<img")[0]
    assert (tmp_path / "pos").read_text().splitlines()[-1].split()[5] == "6"


def test_with_its_calibration_the_position_is_of_the_antennas_foot(replay):
    plain, named = replay(seconds=120), replay("--antenna", "dish dome", seconds=120)
    assert "names no antenna" in plain.stderr and "'DISH NONE' stands in" in named.stderr
    lower_m = epochs_of(plain.stdout)[-1].height_m - epochs_of(named.stdout)[-1].height_m
    assert lower_m == pytest.approx(made.RECEIVER_OFFSET_MM / 1000, abs=0.01)
    assert "'HORN NONE' is not in the ANTEX" in replay("--antenna", "horn").stderr


def test_a_satellite_needs_no_broadcast_ephemeris(replay):
    """Those that stand in are all renewed at once after four minutes, which must not show."""
    with_pages, without = (epochs_of(replay(seconds=300, has_pages=each).stdout) for each in (True, False))
    assert all(epoch.is_ppp for epoch in without[1:]) and math.dist(with_pages[-1].ecef_m, without[-1].ecef_m) < 0.05


def test_an_ephemeris_made_from_products_is_withdrawn_when_they_end(replay):
    simulation, _ = precise_epochs()
    done = replay(seconds=300, has_pages=False, clocks=made.clocks(simulation, range(-30, 61, 30)))
    assert epochs_of(done.stdout)[30].is_ppp and not epochs_of(done.stdout)[-1].is_valid
    assert "which misses 79.7% of the log" in done.stderr


def test_what_is_missing_is_named(replay):
    simulation, _ = precise_epochs()
    first, second = (satellite_name(each.number) for each in simulation.satellites[:2])
    done = replay(
        sp3=made.sp3(simulation, without=[simulation.satellites[0].number]),
        antex=made.antex(simulation).replace(f"{'BLOCK':20}{second}", f"{'BLOCK':20}R01"),
        biases=None,
    )
    assert f"no precise orbit or clock: {first}\n" in done.stderr and f"in the ANTEX: {second}\n" in done.stderr
    assert "no Bias-SINEX" in done.stderr and "no ANTEX" in replay(antex=None).stderr


def test_products_of_another_day_are_refused_with_both_times(replay):
    simulation, _ = precise_epochs()
    done = replay(sp3=made.sp3(simulation, range(86400, 96400, 900)), clocks=None)
    assert done.returncode == 1 and "cover 2026-05-13 10:20" in done.stderr and "from 2026-05-12 10:20" in done.stderr


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"sp3": None}, "has no orbits"),
        ({"sp3": "hello\n"}, "is not SP3, clock RINEX, Bias-SINEX or ANTEX"),
        ({"sp3": "#dP2026\n%c M  cc UTC\n"}, "only GPS time"),
        ({"biases": "%=BIA 1.00\n DSB  G080 G01\n"}, "differential ones (DSB) do not serve"),
        ({"antex": made.labelled("1.4", "ANTEX VERSION / SYST") + made.labelled("R", "PCV TYPE / REFANT")}, "relative"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(replay, changed, cause):
    done = replay(**changed)
    assert done.returncode == 1 and cause in done.stderr


def test_an_orbit_between_its_nodes_is_right_to_millimetres_and_none_in_a_gap(tmp_path, capsys):
    simulation, _ = precise_epochs()
    satellite, lines = simulation.satellites[0], made.sp3(simulation).splitlines(keepends=True)
    (path := tmp_path / "sp3").write_text("".join(lines))
    orbit = ProductFiles([str(path)], "").orbits[satellite.number]
    for second in (-4300, 0, 450, 5000):
        apart_m = math.dist(orbit.position_m(simulation.origin_ms + 1000 * second), satellite.state(second)[0][:3])
        assert apart_m == pytest.approx(made.SATELLITE_OFFSET_MM / 1000, abs=0.005)
    assert orbit.position_m(simulation.origin_ms + 5500000) is None
    at = [index for index, line in enumerate(lines) if line.startswith(f"P{satellite_name(satellite.number)}")][5]
    path.write_text("".join([*lines[:at], lines[at][:30] + "\n", *lines[at + 1 :]]))
    assert ProductFiles([str(path)], "").orbits[satellite.number].position_m(simulation.origin_ms) is None
    assert f"line {at + 1}: skipped a damaged record" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("limit", "make"), [("RECORDS", made.clocks), ("BIASES", made.biases), ("ANTENNAS", made.antex)]
)
def test_each_reader_has_its_limit(limit, make, tmp_path, monkeypatch):
    monkeypatch.setattr(files, f"MOST_{limit}", 10)
    (tmp_path / "file").write_text(make(precise_epochs()[0]))
    with pytest.raises(UserError, match="past 10"):
        ProductFiles([str(tmp_path / "file")], "")


# In cm: a survey's errors across and up, and those of a moving solution.
LIMITS_CM = {"fujisawa": (3, 4, 4, 6), "pasa": (4, 6, 10, 12), "aira": (12, 20, 14, 25), "tokyo-has": (25, 30, 30, 40)}


@pytest.mark.parametrize("name", LIMITS_CM)
def test_real_stations(name):
    shared("ppp/cases.json")
    command = [sys.executable, SHARED / "precise.py", name, "--json", "--tinyfix", TINYFIX]
    row = json.loads(subprocess.run(command, capture_output=True, cwd=ROOT, check=True).stdout)[name]
    errors_cm = [100 * row[key] for key in ("static_h_m", "static_v_m", "h_m", "v_m")]
    assert all(error <= limit for error, limit in zip(errors_cm, LIMITS_CM[name], strict=True)), row
    assert row["cover"] >= 0.9


def test_a_stream_of_precise_corrections_asks_for_its_setting():
    rover, nav, stream = (shared(f"ppp/aira/{name}.gz") for name in ("rover.obs", "brdc.nav", "ssr.rtcm3"))
    assert "need --set ppp=true" in tinyfix("replay", rover, "--nav", nav, "--corrections", stream).stderr


def test_a_base_and_a_stream_may_be_two_files(tmp_path):
    simulation, epochs = precise_epochs()
    logs = {
        "rover": [rover_bytes(each) for each in epochs[:90]],
        "base": [base_bytes(each, simulation.base_m) for each in epochs[:20]],
        "stream": [corrections(simulation, each) for each in epochs[:90:5]],
    }
    write(tmp_path, {name: b"".join(parts) for name, parts in logs.items()})
    done = tinyfix("replay", "rover", "--corrections", "base", "stream", "--set", "ppp=true", cwd=tmp_path)
    with_base, without = epochs_of(done.stdout)[15], epochs_of(done.stdout)[-1]
    assert (with_base.quality, with_base.is_ppp, without.quality, without.is_ppp) == (2, False, 2, True)
