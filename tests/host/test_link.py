"""The linked firmware does what its source does."""

import json
import math
import os
import re
import subprocess
import sys

import pytest

from board.conversations import px4_settings
from support import ROOT, base_bytes, deliveries_of, needs_micropython, rover_bytes, shared, simulated, write
from tinyfix.common.gpstime import WEEK_MS
from tinyfix.fix import NO_SBAS_GRID
from tinyfix.harness.imu import imu_record
from tinyfix.harness.records import CORRECTIONS, IMU, ROVER
from tinyfix.settings import Settings
from tinyfix_host.cache import remembered
from tinyfix_host.compiler import compile_firmware
from tinyfix_host.firmware_files import PACKAGE_FOLDER
from tinyfix_host.inputs.feed import Delivery, Feed
from tinyfix_host.link import NAMES_FILE, link
from tinyfix_host.profiles import load_profiles
from tinyfix_host.runtimes import cpython, micropython
from tinyfix_host.simulator.scenario import Scenario

SERVE = """
import sys
from tinyfix.harness.records import serve
from tinyfix.harness.replay import Replay
serve(sys.stdin.buffer, sys.stdout.buffer, Replay)
print(*sys.modules, file=open("loaded", "w"), flush=True)
"""
PICO = load_profiles()["pico"].settings
SETTINGS = [
    {},
    PICO | {"rtk": True, "format": "mavlink"},
    {"rtk": True, "format": "ubx"},
    {"moving_base": True, "format": "ubx"},
    {"rtk": True, "second_band": False},
    {"max_satellites": 9, "phd": True, "residuals": True},
    {"filter": False, "ionosphere_free": True},
]
# A rover, its bases, its navigation files, the settings, and how many epochs are played.
RECORDINGS = [
    ("hiroshima/msm7.rtcm3.gz", [], None, {"max_satellites": 24, "date": "2022-12-13"}, math.inf),
    ("hiroshima/f9p.ubx.gz", [], None, PICO, math.inf),
    ("legacy/station.rtcm3.gz", [], None, {"date": "2009-12-18"}, math.inf),
    ("legacy/station.obs.gz", ["legacy/station.rtcm2.gz"], ["legacy/station.rtcm3.gz"], {"date": "2009-12-18"}, 60),
    ("formats/f9p-pair-base.ubx.gz", [], None, {"sbas": True}, 150),
    ("formats/x20-walk.ubx.gz", [], None, {}, 40),
    ("euref/pasa.obs.gz", ["euref/scoa.obs.gz"], ["euref/brdc.nav.gz"], {"rtk": True}, 60),
    ("catalonia/upc1.obs.gz", ["catalonia/garr.obs.gz", "catalonia/mata.obs.gz"], ["catalonia/brdc.nav.gz"], {}, 40),
    ("hong-kong/rover.obs.gz", [], ["hong-kong/n.nav.gz", "hong-kong/c.nav.gz"], {}, 200),
    ("ppp/tokyo-has/rover.ubx.gz", [], None, {"ppp": True}, 60),
    ("ppp/aira/rover.obs.gz", ["ppp/aira/ssr.rtcm3.gz"], ["ppp/aira/brdc.nav.gz"], {"ppp": True}, 20),
    ("toulouse/station.obs.gz", [], ["toulouse/brdc.nav.gz"], {"systems": "GEI"}, 10),
]
BASE = "mode = base\nbase_position = {}\nbase_format = "
# A board's settings, and what shows that it works.
BOARDS = {
    "rtk = true": b",E,4,",
    "module_setup = on": b" 0 b'",
    "imu = mpu6050\nimu_bus = i2c,1,6,7": b"imu: silent",
    "log = uart\nlog_bus = 2": b"rate_hz=1",
    "log = sd\nlog_bus = spi,0,18,19,16,17": b"log: no card answers",
    "protocol = ubx": rb"\xb5b\x01\x07",
    "corrections = ntrip\nwifi_ssid = net\nntrip_host = 127.0.0.1\nntrip_mountpoint = BASE": b",E,2,",
    "rtk = on\nsecond_antenna = on\nsecond_antenna_uart = 2\nvtg = on\nzda = on\ncpu_mhz = 133": b"GNHDT",
    "mode = base\nsurvey_s = 10\nkeep_survey = on\nbase_format = rtcm3\nntrip_upload = on\nwifi_ssid = net\n"
    "ntrip_host = 127.0.0.1/BASE": b"ADVNULLANTENNA",
    BASE + "rtcm2": b" 1 b'",
    BASE + "rtcm3": rb" 1 b'\xd3",
}


LIBRARY_PROGRAM = """
from tinyfix.board.cooperative import SteppedEngine
from tinyfix.board.module.driver import Module
from tinyfix.settings import Settings
from tinyfix.wire.mavlink import Mavlink
from tinyfix.wire.ubx.solution import UbxWriter
module, engine, ubx, mavlink = Module(), SteppedEngine(Settings(slices_per_s=20)), UbxWriter(), Mavlink()
next(module.set_up(say=print))
while True:
    time.sleep_ms(4)
    for fix in filter(None, engine.steps(data=module.read())):
        print(module.model, fix, fix.used, fix.dops, ubx.encode(fix=fix), mavlink.encode(fix), mavlink.corrections(b""))
"""


def deliveries():
    epochs = simulated(duration_s=12, rate_hz=5, systems="GREC", satellites=20, bands=2, msm=7)[1]
    return deliveries_of(epochs)


def recorded(rover, bases, navs, changes, count):
    paths = [[str(shared(name)) for name in names] for names in (bases, navs or [rover])]
    played, times_ms = [], set()
    for delivery in Feed(str(shared(rover)), *paths, Settings(**changes)):
        times_ms.add(delivery.time_ms)
        if len(times_ms) > count:
            break
        played.append(delivery)
    return played, changes


def assert_same_bytes(deliveries, changes, folder):
    """Gives the names of the units that were loaded."""
    if not (folder / "tinyfix").exists():
        write(folder, link(None))
    records = b"".join(micropython.records(deliveries, changes))
    done = subprocess.run([sys.executable, "-S", "-c", SERVE], cwd=folder, input=records, capture_output=True)
    assert not done.returncode and not done.stderr, done.stderr
    assert b",A," in done.stdout[-3000:] and b",E,0," not in done.stdout[-500:]
    assert done.stdout == b"".join(cpython.run(deliveries, changes))
    return set((folder / "loaded").read_text().split())


@pytest.mark.parametrize("changes", SETTINGS, ids=json.dumps)
def test_linked_and_unlinked_give_the_same_bytes(changes, tmp_path):
    assert_same_bytes(deliveries(), changes, tmp_path)


@needs_micropython
def test_the_public_imports_work_on_a_flashed_board_and_a_traceback_leads_to_the_source(tmp_path):
    write(tmp_path, compile_firmware(None))
    (tmp_path / "rover").write_bytes(b"".join(epoch.rover for epoch in simulated(duration_s=3)[1]))
    program = """
import sys, tinyfix
from tinyfix.engine import Engine
from tinyfix.fix import DGNSS, ESTIMATED, NO_FIX, SPP
from tinyfix.settings import SettingError, Settings
from tinyfix.wire.nmea import NmeaWriter
engine = Engine(settings=Settings(phd=True))
fix = (engine.feed_rover(data=open("rover", "rb").read()) + engine.flush())[-1]
print(tinyfix.__version__, fix.quality == SPP, fix.latitude_ndeg // 100000, engine.counters()["epochs"])
print(NmeaWriter(settings=Settings(phd=True)).sentences(fix).count(b"$PHD"))
try:
    Settings(rate_hz=0)
except SettingError:
    try:
        engine.feed_corrections(None)
    except TypeError as error:
        sys.print_exception(error)
"""
    environment = os.environ | {"MICROPYPATH": "lib"}
    printed = subprocess.check_output([*micropython.find(), "-c", program], cwd=tmp_path, env=environment, text=True)
    assert printed.split()[1:5] == ["True", "473977", "3", "2"]
    unit, name = re.fullmatch(r'  File "(.*?)".*, in (.*)', printed.splitlines()[-2]).groups()
    assert f"{unit} {name} wire/stream.py:Stream.feed\n" in (tmp_path / "lib" / NAMES_FILE).read_text()


def test_no_table_of_bytes_is_left_as_a_tuple():
    assert not [name for name, source in link("armv6m").items() if re.search(r"bytes\(\(\d+, \d", source)]


def test_what_only_a_feature_reads_is_in_that_feature():
    holders = [name for name, source in link("armv6m").items() if repr(NO_SBAS_GRID) in source]
    assert len(holders) == 1 and holders != ["tinyfix/core.py"]


def moving_base():
    """Its antenna is carried off, and it goes on stating its old place."""
    (still, before), (_, after) = (
        simulated(duration_s=30),
        simulated(duration_s=30, base_east_m=Scenario().base_east_m + 6),
    )
    bases = [base_bytes(epoch, still.base_m) for epoch in before[:15] + after[15:]]
    return [
        Delivery(c, data, 0)
        for base, e in zip(bases, before, strict=True)
        for c, data in ((CORRECTIONS, base), (ROVER, e.rover))
    ]


def with_an_imu():
    """For two seconds, the rover has three satellites."""
    played = []
    for index, epoch in enumerate(simulated(path="aerobatic", rate_hz=5, duration_s=20, has_imu=True)[1]):
        played += [Delivery(IMU, imu_record(at_ms % WEEK_MS, values), 0) for at_ms, values in epoch.imu]
        played.append(Delivery(ROVER, rover_bytes(epoch, epoch.signals[:3] if 80 <= index < 90 else None), 0))
    return played


def assert_same_main_loop(settings, sign, folder, *program):
    """Gives the names of the units that were loaded."""
    _, epochs = simulated(duration_s=24, systems="GE", satellites=14, bands=2, path="static", second_antenna_m=1.0)
    script = [(500, 1, b"".join(px4_settings()))] * ("ubx" in settings)
    for index, epoch in enumerate(epochs):
        script += [
            (1000 * index + 900, 2 if "ntrip" in settings else 1, epoch.base),
            (1000 * index + 950, 2, epoch.second_antenna * ("second_antenna" in settings)),
            (1000 * index + 1000, 0, epoch.rover),
        ]
    position = ",".join(map(str, epochs[0].truth[:3]))
    text = "watchdog = off\nrate_hz = 1\n" + "module_setup = off\n" * ("module_setup" not in settings)
    text += settings.format(position)
    runs = []
    for name, package in (("source", PACKAGE_FOLDER), ("linked", folder / "tinyfix")):
        write(folder / name, {"tinyfix.conf": text})
        if not (folder / name / "tinyfix").exists():
            (folder / name / "tinyfix").symlink_to(package)
        command = [sys.executable, "-S", ROOT / "tests/board/scripted_board.py", *program]
        runs.append(subprocess.run(command, cwd=folder / name, input=repr(script).encode(), capture_output=True))
    assert [run.returncode for run in runs] == [0, 0], runs[0].stderr + runs[1].stderr
    assert runs[0].stdout == runs[1].stdout and sign in runs[1].stdout
    return set(runs[1].stderr.decode().split())


def test_linked_and_unlinked_give_the_same_bytes_with_every_feature_on_real_recordings_and_in_the_main_loop(tmp_path):
    runs = [recorded(*each) for each in RECORDINGS] + [(moving_base(), {})]
    loaded = set()
    runs += [(with_an_imu(), {"format": "ubx"}), (with_an_imu(), {"vehicle": "wheels"})]
    for played, changes in runs + [(deliveries(), each) for each in SETTINGS[1:4]]:
        loaded |= assert_same_bytes(played, changes, tmp_path)
    for settings, sign in BOARDS.items():
        loaded |= assert_same_main_loop(settings, sign, tmp_path)
    loaded |= assert_same_main_loop("", b"Fix(quality=1", tmp_path, LIBRARY_PROGRAM)
    places = [line.split()[:3:2] for line in link(None)[NAMES_FILE].splitlines()]
    never_loaded = {place.partition(".py")[0] for unit, place in places if unit not in loaded}
    assert never_loaded == {"common/kernels/vectors_with_ulab", "harness/bench", "board/hal/pin_port"}


def test_a_stale_or_damaged_cache_is_made_anew(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert remembered("test", "first", lambda: {"a": "1"}) == remembered("test", "first", dict) == {"a": "1"}
    assert remembered("test", "second", lambda: {"a": "2"}) == {"a": "2"}
    (tmp_path / "tinyfix/test.json").write_text('{"second": {"a": ')
    assert remembered("test", "second", lambda: {"a": "3"}) == {"a": "3"}
