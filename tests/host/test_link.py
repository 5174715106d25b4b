"""The linked firmware does what its source does."""

import json
import os
import re
import subprocess
import sys

import pytest

from support import case, needs_micropython, simulated
from tinyfix.fix import NO_SBAS_GRID
from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix.settings import Settings
from tinyfix_host.compiler import compile_firmware
from tinyfix_host.inputs.feed import Delivery, Feed
from tinyfix_host.link import NAMES_FILE, link
from tinyfix_host.runtimes import cpython, micropython

SERVE = """
import sys
from tinyfix.harness.records import serve
from tinyfix.harness.replay import Replay
serve(sys.stdin.buffer, sys.stdout.buffer, Replay)
"""
SETTINGS = [
    {},
    {"rtk": True},
    {"moving_base": True, "format": "ubx"},
    {"rtk": True, "second_band": False},
    {"max_satellites": 9, "phd": True, "residuals": True},
    {"filter": False, "ionosphere_free": True},
]


def deliveries():
    epochs = simulated(duration_s=12, rate_hz=5, systems="GREC", satellites=20, bands=2, msm=7)[1]
    return [Delivery(c, data, 0) for epoch in epochs for c, data in ((CORRECTIONS, epoch.base), (ROVER, epoch.rover))]


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def assert_same_bytes(deliveries, changes, folder):
    write(folder, link(None))
    records = b"".join(micropython.records(deliveries, changes))
    done = subprocess.run([sys.executable, "-S", "-c", SERVE], cwd=folder, input=records, capture_output=True)
    assert not done.stderr and b",E,0," not in done.stdout[-500:]
    assert done.stdout == b"".join(cpython.run(deliveries, changes))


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


@pytest.mark.parametrize("name", ["hiroshima-msm", "hiroshima-f9p", "legacy-rtcm3"])
def test_linked_and_unlinked_give_the_same_bytes_on_real_recordings(name, tmp_path):
    arguments = case(name)["args"]
    changes = {"max_satellites": 24} | ({"date": arguments[-1]} if "--date" in arguments else {})
    assert_same_bytes(list(Feed(arguments[0], [], arguments[:1], Settings(**changes))), changes, tmp_path)
