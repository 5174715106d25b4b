import io
import json
import math
import re
import subprocess
import time

import pytest
from pyrtcm import RTCMReader

from board.wiring import free_port
from support import Flight, case, needs, rover_bytes, simulated, tinyfix
from tinyfix.board.base.station import BaseStation
from tinyfix.board.base.survey import SURVEY_FILE
from tinyfix.config.check import read_settings
from tinyfix.engine import Engine
from tinyfix.fix import RTK_FIXED, SPP
from tinyfix.harness.records import CORRECTIONS
from tinyfix.settings import Settings
from tinyfix_host.inputs.feed import Feed
from tinyfix_host.inputs.source import Source
from tinyfix_host.tcp_server import TcpServer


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
    output, _ = broadcast(settings, Feed(base, [], [nav], settings))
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
    values, problems = read_settings(said[0].removeprefix("surveyed: "))  # The line can be pasted.
    error_m = math.dist(eval(values["base_position"]), epochs[0].truth[:3])
    sigma_m = math.hypot(*map(float, re.findall(r"([\d.]+) m", said[0])))
    assert not problems and error_m < min(3, 2 * sigma_m) and sigma_m < 6


def test_a_survey_is_kept_until_the_antenna_has_moved(tmp_path, monkeypatch):
    def power_on(**scenario):
        epochs = simulated(path="static", duration_s=30, **scenario)[1]
        return broadcast(Settings(survey_s=20, keep_survey=True), [(0, epoch.rover) for epoch in epochs])

    monkeypatch.chdir(tmp_path)
    _, (surveyed,) = power_on()
    kept = (tmp_path / SURVEY_FILE).read_text()
    assert kept == "version = 1\n" + surveyed.removeprefix("surveyed: ") + "\n" and not read_settings(kept)[1]
    output, (recalled,) = power_on(seed=2)
    assert all(output[3:]) and recalled.endswith(surveyed.removeprefix("surveyed"))
    output, said = power_on(start=(47.3985, 8.5456, 490.0))
    assert "m from the kept survey" in said[1] and not any(output[:20]) and all(output[27:])
    assert (tmp_path / SURVEY_FILE).read_text() != kept


@pytest.mark.parametrize(
    "content", [b"", b"version = 1\nbase_position = 4277583.1,642760.2,4672", b"\xff\xfe", b"version = 2\n"]
)
def test_a_damaged_survey_is_made_anew(content, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / SURVEY_FILE).write_bytes(content)
    epochs = simulated(path="static", duration_s=30)[1]
    output, said = broadcast(Settings(survey_s=20, keep_survey=True), [(0, epoch.rover) for epoch in epochs])
    assert "is damaged" in said[0] and "surveyed" in said[1] and not any(output[:20])


def test_a_misplaced_base_marks_itself_unhealthy():
    epochs = simulated(path="static", duration_s=30)[1]
    x, y, z = epochs[0].truth[:3]
    output, said = broadcast(Settings(base_position=f"{x},{y + 80},{z}"), [(0, epoch.rover) for epoch in epochs])
    assert "from the base position" in said[0]
    assert set(Flight(epochs, base=lambda index, _: output[index]).qualities) == {SPP}


def test_rtcm3_from_a_simulated_base_gives_rtk_and_pyrtcm_reads_it():
    simulation, epochs = simulated(duration_s=20, systems="GREC", satellites=20, bands=2)
    position = ",".join(f"{axis:.4f}" for axis in simulation.base_m)

    def far_from_code(signal):
        return signal._replace(phase_cycles=signal.phase_cycles + 12345 * (signal.satellite % 5))

    inputs = [(0, rover_bytes(epoch, list(map(far_from_code, epoch.base_signals)))) for epoch in epochs]
    output, _ = broadcast(Settings(base_position=position, base_format="rtcm3", station_id=9), inputs)
    messages = [message for _, message in RTCMReader(io.BytesIO(b"".join(output)), quitonerror=2)]
    last = {int(message.identity): message for message in messages}
    assert set(last) == {1005, 1006, 1008, 1033, 1230, 1074, 1084, 1094, 1124} and {m.DF003 for m in messages} == {9}
    assert pytest.approx(simulation.base_m, abs=1e-4) == [last[1006].DF025, last[1006].DF026, last[1006].DF027]
    texts = [
        "".join(letter for name, letter in vars(last[number]).items() if name.startswith(field))
        for number, field in ((1008, "DF030"), (1033, "DF030"), (1033, "DF228"))
    ]
    assert texts == ["ADVNULLANTENNA", "ADVNULLANTENNA", "TINYFIX"]
    assert (last[1006].DF028, last[1230].DF421, last[1230].DF423, last[1230].DF426) == (0, 1, 0, 0)
    flight = Flight(epochs, base=lambda index, _: output[index], rtk=True)
    assert set(flight.qualities[5:]) == {RTK_FIXED}


def relay_by_str2str(stream, path):
    """Served as `monitor --serve` does it, and fetched by RTKLIB's client."""
    port = free_port()
    server = TcpServer("127.0.0.1", port)
    client = subprocess.Popen(["str2str", "-in", f"tcpcli://127.0.0.1:{port}", "-r", "100", "-out", path])
    try:
        while not server._clients and client.poll() is None:
            server.send(b"")
            time.sleep(0.05)
        for epoch in stream:
            server.send(epoch)
            time.sleep(0.005)
        for _ in range(200):
            if path.stat().st_size < sum(map(len, stream)):
                time.sleep(0.05)
    finally:
        client.terminate()
        client.wait()
        server.close()


@needs("rnx2rtkp")
def test_rtklib_fixes_from_our_rtcm3(tmp_path):
    entry = case("nagoya")
    rover, _, base, _, nav, position = entry["args"]
    position = position.split("=")[1]
    settings = Settings(base_position=position, base_format="rtcm3")
    output, _ = broadcast(settings, Feed(base, [], [nav], settings))
    relay_by_str2str(output, tmp_path / "base.rtcm3")
    for name, source in (("rover.obs", rover), ("base.nav", nav)):
        (tmp_path / name).write_text("".join(Source(source).lines()))
    for command in (
        "convbin -r rtcm3 -tr 2024/06/24 08:00:00 -o base.obs base.rtcm3",
        f"rnx2rtkp -p 2 -f 1 -sys G,E,C -e -r {position.replace(',', ' ')} -o out.pos rover.obs base.obs base.nav",
    ):
        subprocess.run(command.split(), cwd=tmp_path, capture_output=True, check=True)
    rows = [line.split() for line in (tmp_path / "out.pos").read_text().splitlines() if line[0] != "%"]
    errors_m = [math.dist(map(float, row[2:5]), entry["truth"]) for row in rows if row[5] == "1"]
    print(len(errors_m), len(rows), max(errors_m), sum(map(len, output)) / len(output), "bytes/s")
    assert len(errors_m) > 0.95 * 301 and max(errors_m) < 0.03
