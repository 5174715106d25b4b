import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import (
    Flight,
    apart_m,
    case,
    frames,
    needs_micropython,
    on_micropython,
    score,
    simulated,
    tinyfix,
)
from tinyfix.common.gnss import prn_of, satellite_of
from tinyfix.correct.source import FROM_BASE
from tinyfix.engine import Engine
from tinyfix.navigate.ranging import Ranges
from tinyfix.settings import Settings
from tinyfix.wire.nmea import NmeaWriter
from tinyfix.wire.ubx.frame import frame as ubx_frame
from tinyfix_host.encode.rtcm import frame as rtcm_frame


def output(epochs, cut):
    engine, writer, fixes = Engine(), NmeaWriter(), []
    for base, rover in epochs:
        for piece in cut(base):
            engine.feed_corrections(piece)
        for piece in cut(rover):
            fixes += engine.feed_rover(piece)
    return b"".join(map(writer.sentences, fixes + engine.flush())), engine.counters()


def short_run():
    return [
        (epoch.base, epoch.rover) for epoch in simulated(duration_s=4, satellites=12, systems="GREC", bands=2, msm=7)[1]
    ]


@given(st.lists(st.integers(1, 700), min_size=1, max_size=8), st.binary(max_size=20))
def test_the_output_does_not_depend_on_how_the_input_is_cut(sizes, noise):
    def cut(data):
        at = count = 0
        while at < len(data):
            size = sizes[count % len(sizes)]
            yield data[at : at + size]
            at, count = at + size, count + 1

    epochs = [(noise + base, noise + rover) for base, rover in short_run()]
    assert output(epochs, cut) == output(epochs, lambda data: [data])


@given(st.binary(max_size=3000))
def test_no_bytes_whatever_raise(data):
    assert output([(data, data), *short_run()], lambda data: [data])[1]["epochs"] >= 4


@given(st.randoms(use_true_random=True))
def test_nonsense_with_a_good_checksum_does_not_raise(rng):
    def bent(frame):
        payload = bytearray(frame[6:-2] if frame[0] == 0xB5 else frame[3:-3])
        for _ in range(rng.choice((0, 0, 1, 3, 30))):
            payload[rng.randrange(len(payload))] = rng.choice((0, 255, rng.randrange(256)))
        payload = bytes(payload[: rng.randrange(len(payload)) if rng.random() < 0.03 else None])
        return ubx_frame(frame[2], frame[3], payload) if frame[0] == 0xB5 else rtcm_frame(payload)

    epochs = short_run()
    epochs[1:] = [[b"".join(map(bent, frames(data))) for data in epoch] for epoch in epochs[1:]]
    nmea, _ = output(epochs, lambda data: [data])
    assert b"GGA" in nmea and b"nan" not in nmea and b"inf" not in nmea


def test_the_scores_on_real_recordings():
    rows = score()
    dgnss, spp, hong_kong = rows.pop("mean dgnss"), rows.pop("mean spp"), rows["hong-kong"]
    assert dgnss["h_ratio"] < 0.32 and dgnss["v_ratio"] < 0.30 and spp["h_ratio"] < 0.62 and spp["v_ratio"] < 0.26
    assert max(row["h_ratio"] for row in rows.values() if row["kind"] == "dgnss") < 0.5
    assert min(row["cover"] for row in rows.values()) >= 0.9 and max(dgnss["sigma"], spp["sigma"]) < 1.6
    assert hong_kong["epochs"] >= 0.98 * 787 and hong_kong["h_m"] < 4.1


def test_smoothing_lowers_the_error():
    names = "galway-static", "galway-walk"
    smoothed, raw = score(*names), score(*names, "--set", "smoothing_s=0")
    assert all(smoothed[name]["h_m"] < raw[name]["h_m"] and smoothed[name]["v_m"] < raw[name]["v_m"] for name in names)


@pytest.mark.parametrize("runtime", ["float32", pytest.param("micropython", marks=needs_micropython)])
@pytest.mark.parametrize("name", ["galway-static", "galway-walk", "hiroshima-f9p", "legacy-rtcm3"])
def test_the_runtimes_agree(name, runtime):
    words = "replay", *case(name)["args"]
    assert apart_m(tinyfix(*words).stdout, tinyfix(*words, "--runtime", runtime).stdout) < 0.02


@needs_micropython
def test_what_is_not_used_is_not_imported(tmp_path):
    (tmp_path / "rover").write_bytes(b"".join(epoch.rover for epoch in simulated(duration_s=3)[1]))
    code = f"""
from tinyfix.engine import Engine
from tinyfix.settings import Settings
print(Engine(Settings(systems="G")).feed_rover(open("{tmp_path}/rover", "rb").read())[-1].quality, *sys.modules)
"""
    quality, *modules = on_micropython(code).split()
    assert quality == "1" and "tinyfix.sky.lnav" in modules
    unused = "fnav|navic|rtcm|msm|board|plain|sbas|ntcm|network|router|leads|counters"
    assert not [name for name in modules if re.search(unused, name)]


def test_at_a_low_rate_fits_are_renewed_after_the_fix_has_left():
    engine, at_the_fix, after_it = Engine(), 0, 0
    view, solve = engine.navigator.view, engine.navigator.solve
    nodes = []

    def noting_solve(*arguments):
        nodes.append({satellite: fit.node_ms for satellite, fit in view.fits.items()})
        fix = solve(*arguments)
        nodes.append({satellite: fit.node_ms for satellite, fit in view.fits.items()})
        return fix

    engine.navigator.solve = noting_solve
    for epoch in simulated(duration_s=60)[1]:
        engine.feed_rover(epoch.rover)
    for before, solved, later in zip(nodes[2::2], nodes[3::2], nodes[4::2], strict=False):
        at_the_fix += sum(before[key] != solved[key] for key in before)
        after_it += sum(solved[key] != later[key] for key in solved)
    assert at_the_fix == 0 and after_it >= len(view.tracks)


def test_a_slice_of_a_round_takes_only_some_constellations_however_the_module_mixes_them():
    engine = Flight(simulated(duration_s=3, systems="GREC", satellites=30)[1]).engine
    engine.navigator.view.tracks.sort(key=lambda track: prn_of(satellite_of(track.key)))
    ranges = Ranges(Settings(), engine.view, engine.sources, FROM_BASE)
    ranges.add_rows((0.0, 0.0, 0.0), 12)
    assert sum(map(len, ranges.groups.values())) >= 12 and ranges.systems_left
