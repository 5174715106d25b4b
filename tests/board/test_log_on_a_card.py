"""The log on the emulated Pico's scripted card. mtools makes and reads the card's FAT32."""

import json
import math
import subprocess
from itertools import pairwise

import pytest

from support import epochs_of, needs, needs_pico, simulated, tinyfix
from tinyfix.fix import RTK_FIXED
from tinyfix.harness.records import CORRECTIONS, ROVER
from tinyfix.wire import log_format as log
from tinyfix.wire.framer import Framer
from tinyfix_host.analysis.sent import logged_epoch
from tinyfix_host.inputs.board_log import records
from tinyfix_host.inputs.feed import Delivery
from tinyfix_host.profiles import load_profiles
from tinyfix_host.runtimes import emulator, pico

pytestmark = [needs_pico, needs("mcopy")]
WIRES = "spi,0,18,19,16,17"
SETTINGS = load_profiles()["pico"].settings | pico.WIRING | {"log": "sd", "log_bus": WIRES, "rate_hz": 5}


def new_card(path, free_bytes=None):
    subprocess.run(["mformat", "-C", "-F", "-T", "140000", "-c", "2", "-i", path], check=True)
    if free_bytes:
        listing = subprocess.run(["mdir", "-i", path], capture_output=True, text=True).stdout
        size = int("".join(filter(str.isdigit, listing.splitlines()[-2]))) - free_bytes
        subprocess.run(["mcopy", "-i", path, "-", "::FILLER"], input=bytes(size), check=True)
    return path


def read(card, name):
    return subprocess.run(["mcopy", "-i", card, f"::{name}", "-"], capture_output=True).stdout


def put(card, writes):
    with card.open("r+b") as file:
        for write in writes:
            file.seek(512 * int.from_bytes(write.data[:4]))
            file.write(write.data[4:])


def fly(card, epochs, pages=True, **settings):
    """Gives the NMEA, and the emulator's events by their name."""
    played = []
    for epoch in epochs:
        rover = epoch.rover if pages else epoch.rover[len(epoch.navigation) :]
        played += [Delivery(CORRECTIONS, epoch.base, epoch.time_ms), Delivery(ROVER, rover, epoch.time_ms)]
    device = {"kind": "card", "wires": WIRES.split(","), "image": str(card), "stallEvery": 60, "stallMs": 250}
    events = {"uart": [], "block": [], "lost": [], "begun": []}
    for event in emulator.emulate(pico.board_files(SETTINGS | settings), pico.records(played), devices=[device]):
        events.setdefault(event.name, []).append(event)
    return b"".join(event.data for event in events["uart"]), events


def sky(duration_s):
    return simulated(duration_s=duration_s, rate_hz=5, systems="GEC", satellites=18, bands=2)[1]


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """RTK at 5 Hz, on a card that stalls every three seconds or so."""
    if not emulator.is_image():
        pytest.skip("stock firmware has no room for RTK and a log")
    folder = tmp_path_factory.mktemp("card")
    nmea, events = fly(new_card(folder / "card"), sky(16), rtk=True, wifi_password="hunter2")
    put(new_card(folder / "written"), events["block"])
    (folder / "log").write_bytes(read(folder / "written", "LOG00001.TFX"))
    return folder, nmea, events


def test_a_flight_is_logged_whole_replays_to_its_fixes_outlasts_any_cut_and_starts_the_next_warm(flight):
    """These share one flight, which is slow to emulate."""
    folder, nmea, events = flight
    content, sent = (folder / "log").read_bytes(), [each for each in epochs_of(nmea) if each.is_valid]
    assert not events["lost"] and b"the card stalled for 2" in nmea and b"too slow" not in nmea
    assert b"hunter2" not in content
    assert {round(b.day_s - a.day_s, 2) for a, b in pairwise(sent)} == {0.2} and sent[-1].quality == RTK_FIXED
    logged = list(records([content], Framer()))
    assert b"".join(data for kind, data in logged if kind == log.LOG_ROVER) == b"".join(each.rover for each in sky(16))
    assert sum(logged_epoch(data).is_valid for kind, data in logged if kind == log.LOG_FIX) == len(sent)

    replayed = {
        round(each.day_s, 2): each
        for each in epochs_of(tinyfix("replay", folder / "log", "--runtime", "float32").stdout)
    }
    for own in sent:
        again = replayed[round(own.day_s, 2)]
        assert again.quality == own.quality and math.dist(again.ecef_m, own.ecef_m) < 0.01

    card, size = new_card(folder / "cut"), 0
    for write in events["block"]:
        put(card, [write])
        cut = read(card, "LOG00001.TFX")
        assert content.startswith(cut) and len(cut) >= size
        size = len(cut)
        rover = b"".join(data for kind, data in records([cut], Framer()) if kind == log.LOG_ROVER)
        assert min(write.time_ms / 1000, 16) - rover.count(b"\xb5b\x02\x15") / 5 < 2
    (folder / "half").write_bytes(content[: len(content) // 2 + 7])
    assert tinyfix("replay", folder / "half", "--json", folder / "json").returncode == 0
    assert json.loads((folder / "json").read_text())["dgnss_share"] > 0.5

    nmea, events = fly(folder / "written", sky(24)[100:], pages=False)
    first = next(event for event in events["uart"] if b"$GNRMC" in event.data and b",A," in event.data)
    print("first fix after", first.time_ms - events["begun"][0].time_ms, "ms")
    assert first.time_ms - events["begun"][0].time_ms < 3000 and not events["lost"]
    put(folder / "written", events["block"])
    assert read(folder / "written", "LOG00001.TFX") == content
    (folder / "second").write_bytes(read(folder / "written", "LOG00002.TFX"))
    assert tinyfix("replay", folder / "second").returncode == 0


def test_a_full_card_costs_no_fix_and_is_reported(tmp_path):
    epochs = simulated(duration_s=7, rate_hz=5, satellites=12, systems="GE")[1]
    nmea, events = fly(new_card(tmp_path / "card", free_bytes=14000), epochs)
    sent = [each for each in epochs_of(nmea) if each.is_valid]
    assert b"log: the card is full" in nmea and not events["lost"]
    assert len(sent) > 20 and {round(b.day_s - a.day_s, 2) for a, b in pairwise(sent)} == {0.2}
