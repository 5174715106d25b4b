import json
import math
import subprocess

from support import Flight, case, needs, simulated, tinyfix
from tinyfix.board.base_station import BaseStation
from tinyfix.board.records import CORRECTIONS
from tinyfix.engine import Engine
from tinyfix.fix import SPP
from tinyfix.gnss import parse_position
from tinyfix.settings import Settings
from tinyfix_host.inputs.feed import Feed


def broadcast(settings, deliveries):
    engine, said, output = Engine(settings), [], []
    station = BaseStation(settings, engine, said.append)
    for channel, data, *_ in deliveries:
        if channel == CORRECTIONS:
            engine.feed_corrections(data)
        else:
            output += map(station.encode, engine.feed_rover(data))
    return output, said


@needs("gpsdecode")
def test_corrections_from_a_real_base_give_a_real_rover_dgnss(tmp_path):
    entry = case("nagoya")
    rover, _, base, _, nav, position = entry["args"]
    settings = Settings(base_position=position.split("=")[1], station_id=33, systems="GR", second_band=False)
    output, _ = broadcast(settings, Feed(base, None, [nav], settings))
    (tmp_path / "rtcm2").write_bytes(b"".join(output))
    truth = "--truth=" + ",".join(map(str, entry["truth"]))
    done = tinyfix(
        "replay",
        rover,
        "--corrections",
        tmp_path / "rtcm2",
        "--nav",
        nav,
        truth,
        "--max-h-rms",
        0.4,
        "--min-dgnss",
        0.98,
    )
    print(done.stderr, sum(map(len, output)) / len(output), "bytes/s")
    assert done.returncode == 0 and sum(map(len, output)) / len(output) < 250

    printed = subprocess.run(["gpsdecode"], input=b"".join(output), capture_output=True, check=True).stdout
    messages = [json.loads(line) for line in printed.splitlines()]
    assert {(m["type"], m["station_id"]) for m in messages} == {(1, 33), (3, 33), (31, 33)} and len(messages) > 600
    assert next(m for m in messages if m["type"] == 3)["x"] == -3817681.12


def test_a_base_surveys_itself():
    epochs = simulated(path="static", duration_s=30)[1]
    output, said = broadcast(Settings(survey_s=20), [(0, epoch.rover) for epoch in epochs])
    assert not any(output[:20]) and all(output[23:])
    assert math.dist([axis / 1e4 for axis in parse_position(said[0].split("= ")[1])], epochs[0].truth[:3]) < 3


def test_a_misplaced_base_marks_itself_unhealthy():
    epochs = simulated(path="static", duration_s=30)[1]
    x, y, z = epochs[0].truth[:3]
    output, said = broadcast(Settings(base_position=f"{x},{y + 80},{z}"), [(0, epoch.rover) for epoch in epochs])
    assert "from the base position" in said[0]
    assert set(Flight(epochs, base=lambda index, _: output[index]).qualities) == {SPP}
