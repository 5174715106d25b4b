"""A station that changes under one id, and what a base says about itself."""

import json
import math

import pytest
from pyrtcm import RTCMReader

from support import Flight, base_bytes, shared, simulated, tinyfix
from tinyfix.fix import BASE_CHANGING, DGNSS, RTK_FIXED
from tinyfix_host.encode import rtcm
from tinyfix_host.encode.bitstring import Bits
from tinyfix_host.simulator.scenario import Scenario

SKY = {"duration_s": 170, "systems": "GEC", "satellites": 15}
CHANGE_S = 70


def changing(move_m, stated_s, bands=2, **settings):
    """Another station takes over with other ambiguities and long locks, and states its position at another time."""
    first, epochs = simulated(bands=bands, **SKY)
    second, others = simulated(bands=bands, base_east_m=Scenario.base_east_m + move_m, **SKY)

    def base(index, epoch):
        signals = epoch.base_signals
        if index >= CHANGE_S:
            signals = [
                s._replace(phase_cycles=s.phase_cycles + s.satellite * 7 % 23) for s in others[index].base_signals
            ]
        return base_bytes(epoch, (second if index >= CHANGE_S + stated_s else first).base_m, signals)

    return Flight(epochs, base=base, **settings)


@pytest.mark.parametrize("stated_s", [-30, -5, 0, 1, 30])
@pytest.mark.parametrize("move_m", [0.4, 2, 300])
def test_rtk_is_never_wrong_and_comes_back(move_m, stated_s):
    flight = changing(move_m, stated_s, rtk=True)
    assert max(math.hypot(*error) for error, fix, _ in flight.errors() if fix.quality == RTK_FIXED) < 0.1
    assert set(flight.qualities[CHANGE_S + max(stated_s, 0) + 15 :]) == {RTK_FIXED}


@pytest.mark.parametrize("stated_s", [-5, 0, 30])
@pytest.mark.parametrize("bands", [1, 2])
def test_dgnss_waits_for_both_halves_and_keeps_no_error(bands, stated_s):
    flight = changing(2, stated_s, bands)
    assert (BASE_CHANGING in [fix.reason for fix in flight.fixes]) == bool(stated_s) and flight.qualities[-60] == DGNSS
    errors = [(math.hypot(*error), math.hypot(*fix.sigma_m)) for error, fix, _ in flight.errors()]
    assert all(error_m < 2.5 * sigma_m for error_m, sigma_m in errors)
    *_, (undisturbed, _, _) = Flight(flight.epochs).errors()
    assert errors[-1][0] < math.hypot(*undisturbed) + 0.5


@pytest.mark.parametrize("step_m", [0.3, 2])
def test_a_corrected_position_is_followed_once_no_other_station_has_come(step_m):
    simulation, epochs = simulated(bands=2, **SKY)
    wrong_m = [simulation.base_m[0] + step_m, *simulation.base_m[1:]]
    flight = Flight(epochs, base=lambda index, e: base_bytes(e, wrong_m if index < 30 else simulation.base_m), rtk=True)
    after = [(math.hypot(*error), fix.quality) for error, fix, _ in flight.errors()][30:]
    assert all(error_m < 0.1 for error_m, quality in after if quality == RTK_FIXED) and after[-50][1] == RTK_FIXED


def as_virtual(position):
    payload = bytearray(position[3:-3])
    payload[4] |= 0x40
    assert RTCMReader.parse(rtcm.frame(bytes(payload))).DF141 == 1
    return rtcm.frame(bytes(payload))


def test_a_virtual_station_has_a_floor_under_its_sigma():
    simulation, epochs = simulated(bands=2, **SKY | {"duration_s": 10})
    position = as_virtual(rtcm.station_position(7, simulation.base_m))
    real, virtual = (
        Flight(epochs, base=base, rtk=True).fixes[-1] for base in (None, lambda _, e: position + base_bytes(e))
    )
    assert virtual.quality == RTK_FIXED and virtual.sigma_m[2] >= 0.029 > 1.5 * real.sigma_m[2]


def descriptor(number, *texts):
    bits = Bits().add(number, 12).add(7, 12)
    for index, text in enumerate(texts):
        bits.add(len(text), 8).add_each(text.encode(), 8)
        bits.add_each([0] * (not index), 8)  # the set-up id
    message = rtcm.frame(bits.to_bytes())
    assert len(texts[0]) == RTCMReader.parse(message).DF029
    return message


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ((1008, "TRM57971.00     NONE", "1234"), "is TRM57971.00 NONE."),
        ((1033, "<b>", "1", "SEPT POLARX5", "5.4", "2"), "is <b>, on a SEPT POLARX5."),
    ],
)
def test_the_report_names_the_antenna_and_every_step_of_the_position(message, words, tmp_path):
    simulation, epochs = simulated(duration_s=12)
    x, y, z = simulation.base_m
    bases = [base_bytes(epoch, (x + 0.25 * (index // 5), y, z)) for index, epoch in enumerate(epochs)]
    (tmp_path / "base").write_bytes(descriptor(*message) + b"".join(bases))
    (tmp_path / "rover").write_bytes(b"".join(epoch.rover for epoch in epochs))
    tinyfix("replay", "rover", "--corrections", "base", "--json", "out.json", cwd=tmp_path)
    findings = json.loads((tmp_path / "out.json").read_text())["findings"]
    assert sum("station 7 in base stepped by 0.25 m at 10:20:0" in finding for finding in findings) == 2
    assert any(words in finding for finding in findings)


def test_an_antenna_height_that_is_left_out_is_said():
    folder = shared("rtk-oddities/marker-height")
    words = "replay", "rover.obs.gz", "--corrections", "base.obs.gz", "--nav", "nav.gz"
    placed = tinyfix(*words, "--base-position=-3817680.0451,3562838.4267,3650158.1234", cwd=folder)
    assert "antenna height of 1.8 m" in placed.stderr and "antenna height" not in tinyfix(*words, cwd=folder).stderr
