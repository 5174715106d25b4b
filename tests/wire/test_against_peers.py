"""The decoders, field by field, against pyubx2, pyrtcm and gpsdecode on real recordings."""

import json
import subprocess

import pytest
from pyrtcm import RTCMReader
from pytest import approx
from pyubx2 import UBXReader

from support import Decoded, frames, needs, recording, rtcm_number, simulated
from tinyfix.common.gnss import (
    NO_PHASE,
    NO_RATE,
    PHASE_SIGMA_AT,
    TICK_M,
    VARIANT_AT,
    carrier_half_khz,
    is_geostationary,
    wrap_ticks,
)
from tinyfix.sky import fields as f
from tinyfix.wire.correction_stream import CorrectionStream
from tinyfix.wire.rtcm2 import decoder as rtcm2
from tinyfix.wire.rtcm3.ephemeris import MESSAGES
from tinyfix.wire.sink import BaseSink
from tinyfix_host.encode import rtcm

MS_M = 299792.458
UBX_SYSTEMS = {0: 0, 6: 1, 2: 2, 3: 3, 5: 4}
UBX_BANDS = {
    0: {0: 0, 3: 1, 4: 1, 7: 2},
    6: {0: 0, 2: 1},
    2: {0: 0, 6: 1, 4: 2, 8: 3},
    3: {0: 0, 1: 0, 2: 1, 3: 1, 7: 2, 4: 3, 5: 4, 6: 4},
    5: {0: 0, 5: 1},
}


def range_m(code_ms, code):
    return code_ms * MS_M + code * TICK_M


def phase_gap_m(ticks, expected_m):
    return wrap_ticks(ticks - round(expected_m / TICK_M)) * TICK_M


@pytest.mark.parametrize("name", ["galway/static-rover.ubx.gz", "hiroshima/f9p.ubx.gz", "formats/x20-walk.ubx.gz"])
def test_rawx(name):
    compared = 0
    for frame in [frame for frame in frames(recording(name, 100000)) if frame[2:4] == b"\x02\x15"][:15]:
        theirs, ours = UBXReader.parse(frame), Decoded(frame)
        assert (ours.times_ms, ours.store.calendar.week) == ([round(1000 * theirs.rcvTow)], theirs.week)
        late_m = (1000 * theirs.rcvTow - ours.times_ms[0]) * MS_M
        left = iter(ours.observations)
        for index in range(1, theirs.numMeas + 1):
            field = {key[:-3]: value for key, value in vars(theirs).items() if key.endswith(f"_{index:02d}")}
            band = UBX_BANDS.get(field["gnssId"], {}).get(field["sigId"])
            if band is None or not field["prValid"] or field["svId"] > 63:
                continue
            satellite, signal, code_ms, code, phase, rate, cn0, lock_ms = next(left)
            system = UBX_SYSTEMS[field["gnssId"]]
            wavelength_m = 2 * MS_M / carrier_half_khz(system, band, field["freqId"] - 7)
            assert (satellite, cn0) == (system << 6 | field["svId"], field["cno"])
            assert min(lock_ms, 64500) == field["locktime"]
            flags = (not field["halfCyc"]) << 4 | field["subHalfCyc"] << 5
            assert signal == band | flags | field["cpStd"] << PHASE_SIGMA_AT | field["sigId"] << VARIANT_AT
            assert range_m(code_ms, code) == approx(field["prMes"] - late_m, abs=0.03)  # a double's step in time
            assert rate == NO_RATE if band else rate * TICK_M == approx(-field["doMes"] * wavelength_m, abs=1e-3)
            if field["cpValid"]:
                expected_m = (field["cpMes"] + is_geostationary(satellite) / 2) * wavelength_m - field["prMes"]
                assert phase_gap_m(phase - code, expected_m) == approx(0, abs=0.003)
            else:
                assert phase == NO_PHASE
            compared += 1
        assert next(left, None) is None
    assert compared > 200


MSM_BANDS = {0: "125", 1: "12", 2: "1756", 3: "27561", 4: "125"}


def check_msm(frame):
    theirs, number = vars(RTCMReader.parse(frame)), rtcm_number(frame)
    system, fine = {107: 0, 108: 1, 109: 2, 111: 4, 112: 3}[number // 10], number % 10 >= 6
    ours = Decoded(frame, now_ms=0).observations
    rows = {theirs[f"PRN_{row:02d}"]: f"{row:02d}" for row in range(1, theirs["NSat"] + 1)}
    expected = []
    for cell in (f"{cell:02d}" for cell in range(1, theirs["NCell"] + 1)):
        row, name = rows[theirs["CELLPRN_" + cell]], theirs["CELLSIG_" + cell]
        rough_ms = theirs["DF397_" + row] + theirs["DF398_" + row]
        code_ms, phase_ms = (
            theirs[f"{field}_{cell}"] for field in (("DF405", "DF406") if fine else ("DF400", "DF401"))
        )
        is_used = name[0] in MSM_BANDS[system] and ((system, name[0]) != (4, "1") or name == "1C")
        if is_used and code_ms > -(2**-10) and rough_ms < 255:
            rate = theirs.get("DF399_" + row, 0) + theirs.get("DF404_" + cell, 0)
            cn0 = theirs[("DF408_" if fine else "DF403_") + cell]
            prn = int(theirs["CELLPRN_" + cell]) % 192
            expected.append(
                (
                    prn,
                    MSM_BANDS[system].index(name[0]),
                    rough_ms,
                    code_ms,
                    phase_ms,
                    rate,
                    cn0,
                    theirs["DF420_" + cell],
                )
            )
    for satellite, signal, whole_ms, code, phase, rate, cn0, _ in ours:
        same = [e for e in expected if e[:2] == (satellite & 63, signal & 7)]
        same = [e for e in same if abs((e[2] + e[3]) * MS_M - range_m(whole_ms, code)) < 1e-4]
        assert same and satellite >> 6 == system
        assert any(
            (
                phase == NO_PHASE
                if phase_ms == -(2**-8)
                else abs(phase_gap_m(phase, (rough_ms + phase_ms) * MS_M)) < 1e-3
            )
            and (rate == NO_RATE or abs(rate * TICK_M - rate_m_s) < 1e-3)
            and abs(cn0 - their_cn0) <= 0.5
            and signal >> 4 & 3 == half
            for _, _, rough_ms, _, phase_ms, rate_m_s, their_cn0, half in same
        )
    assert {(o[0] & 63, o[1] & 7) for o in ours} >= {e[:2] for e in expected if e[1] < 2}
    return len(ours)


def is_msm(frame):
    return (rtcm_number(frame) or 0) // 10 in (107, 108, 109, 111, 112)


@pytest.mark.parametrize(
    "name", ["galway/static-base.rtcm3.gz", "canberra/str2.rtcm3.gz", "hiroshima/msm7.rtcm3.gz", "formats/f9r.ubx.gz"]
)
def test_msm(name):
    assert sum(map(check_msm, list(filter(is_msm, frames(recording(name, 60000))))[:25])) > 100


@pytest.mark.parametrize("kind", [4, 5, 6, 7])
def test_the_peers_read_what_the_simulator_writes(kind):
    simulation, epochs = simulated(duration_s=2, msm=kind, bands=2, systems="GREC")
    base, rover = frames(epochs[0].base), [UBXReader.parse(frame) for frame in frames(epochs[0].rover)]
    assert sum(map(check_msm, filter(is_msm, base))) == len(epochs[0].base_signals)
    assert approx(simulation.base_m[0], abs=1e-4) == RTCMReader.parse(base[0]).DF025
    assert {message.identity for message in rover} == {"RXM-RAWX", "RXM-SFRBX"}
    assert rover[-1].prMes_01 == epochs[0].signals[0].code_m


def test_station_positions():
    found = {
        rtcm_number(frame): frame
        for name in ("galway/static-base.rtcm3.gz", "canberra/str1.rtcm3.gz")
        for frame in frames(recording(name, 300000))
    }
    for number in (1005, 1006):
        theirs, ours = RTCMReader.parse(found[number]), Decoded(b"")
        stream = CorrectionStream(BaseSink(ours.store, ours, ours.store.wanted), print)
        assert not list(stream.epochs(found[number]))
        assert stream.sink.positions == {
            theirs.DF003: [round(1e4 * axis) for axis in (theirs.DF025, theirs.DF026, theirs.DF027)]
        }


@pytest.mark.parametrize(
    ("number", "names", "light_ms"),
    [(1004, "009 011 012 014 015 017 018", 1), (1012, "038 041 042 044 045 047 048", 2)],
)
def test_legacy_observations(number, names, light_ms):
    frame = next(frame for frame in frames(recording("legacy/station.rtcm3.gz")) if rtcm_number(frame) == number)
    theirs, ours = (
        vars(RTCMReader.parse(frame)),
        {(o[0] & 63, o[1] & 3): o for o in Decoded(frame, now_ms=515000000).observations},
    )
    compared = 0
    for row in range(1, theirs["DF006" if number == 1004 else "DF035"] + 1):
        prn, code_m, phase_m, whole, cn0, excess_m, second_phase_m = (
            theirs[f"DF{name}_{row:02d}"] for name in names.split()
        )
        code_m += whole if whole > 255 else whole * light_ms * MS_M
        if prn <= 32:
            first, second = ours[prn, 0], ours[prn, 1]
            assert (range_m(*first[2:4]), range_m(*second[2:4])) == approx((code_m, code_m + excess_m), abs=1e-3)
            assert (
                abs(phase_gap_m(first[4], code_m + phase_m)) + abs(phase_gap_m(second[4], code_m + second_phase_m))
                < 2e-3
            )
            assert abs(first[6] - cn0) <= 0.5
            compared += 1
    assert compared > 4


# Our field, pyrtcm's, and the unit in which pyrtcm gives it.
EPHEMERIS_FIELDS = {
    1019: {
        f.ISSUE: ("DF071", 1),
        f.TOE: ("DF093", 16),
        f.AF0: ("DF084", 2**-31),
        f.M0: ("DF088", 2**-31),
        f.TGD: ("DF101", 2**-31),
        f.HEALTH: ("DF102", 1),
        f.WEEK: ("DF076", 1),
    },
    1020: {
        f.CHANNEL: ("DF040", 1),
        f.POSITION: ("DF112", 2**-11),
        f.VELOCITY + 2: ("DF117", 2**-20),
        f.WEEK: ("DF129", 1),
    },
    1042: {
        f.ISSUE: ("DF492", 1),
        f.AF0: ("DF496", 2**-33),
        f.CRS: ("DF498", 2**-6),
        f.TGD2: ("DF514", 0.1),
        f.WEEK: ("DF489", 1),
    },
    1044: {
        f.ISSUE: ("DF434", 1),
        f.AF0: ("DF433", 2**-31),
        f.IDOT: ("DF450", 2**-43),
        f.HEALTH: ("DF454", 1),
        f.TGD: ("DF455", 2**-31),
    },
    1041: {f.AF0: ("DF518", 2**-31), f.TGD: ("DF523", 2**-31), f.M0: ("DF536", 2**-31), f.TOE: ("DF537", 16)},
    1045: {f.ISSUE: ("DF290", 1), f.AF0: ("DF296", 2**-34), f.NODE_DOT: ("DF311", 2**-43), f.TGD: ("DF312", 2**-32)},
    1046: {f.ISSUE: ("DF290", 1), f.AF1: ("DF295", 2**-46), f.TGD2: ("DF313", 2**-32), f.WEEK: ("DF289", 1)},
}


@pytest.mark.parametrize("number", MESSAGES)
def test_ephemerides(number):
    chosen = [frame for frame in frames(recording("hiroshima/msm7.rtcm3.gz")) if rtcm_number(frame) == number]
    assert chosen
    for frame in chosen:
        theirs, (ours,) = vars(RTCMReader.parse(frame)), Decoded(frame, systems="GRECJI").ephemerides
        for field, (name, unit) in EPHEMERIS_FIELDS[number].items():
            assert ours.fields[field] == round(theirs[name] / unit), name
        assert Decoded(rtcm.ephemeris(ours), systems="GRECJI").ephemerides[0].fields == ours.fields


def rtcm2_by_both(data):
    printed = subprocess.run(["gpsdecode"], input=data, capture_output=True, check=True).stdout
    theirs = [json.loads(line) for line in printed.splitlines() if b'"RTCM2"' in line and b'"type":18' not in line]
    ours = []
    rtcm2.Decoder(ours.append).feed(data)
    return [m for m in theirs if m["type"] in (1, 3, 9, 31)], [m for m in ours if m.kind in (1, 3, 9, 31)]


@needs("gpsdecode")
@pytest.mark.parametrize("name", ["formats/types-1-3-31.rtcm2.gz", "formats/type-9.rtcm2.gz"])
def test_rtcm2(name):
    theirs, ours = rtcm2_by_both(recording(name))
    assert len(theirs) > 20 and 0 <= len(ours) - len(theirs) <= 2  # gpsd takes longer to find the stream
    for their, our in zip(reversed(theirs), reversed(ours), strict=False):
        assert (their["type"], their["station_id"], their["station_health"]) == (our.kind, our.station, our.health)
        assert their["zcount"] == approx(our.hour_ms / 1000)
        if our.kind == 3:
            assert [their[axis] for axis in "xyz"] == approx([axis / 1e4 for axis in our.position()], abs=1e-3)
            continue
        expected = [
            (s["ident"] or 32, s.get("iod", s.get("tod")), s["udre"], approx(s["prc"]), approx(s["rrc"]))
            for s in their["satellites"]
        ]
        assert [(satellite & 63, *rest) for satellite, *rest in our.corrections()] == expected
