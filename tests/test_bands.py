"""Any band can lead a satellite, and NavIC has only L5."""

import math
import re

import pytest

from support import Flight, base_bytes, case, epochs_of, recording, rms, rover_bytes, shared, simulated, tinyfix
from tinyfix import fix
from tinyfix.common.gnss import BEIDOU, GPS, NAVIC, band_of, system_of_satellite
from tinyfix.engine import Engine
from tinyfix.pace.bands import best_bands
from tinyfix.settings import Settings
from tinyfix_host.geodesy import local_axes, local_offset, to_geodetic
from tinyfix_host.inputs.feed import CORRECTIONS, Feed

B1C = 4


def further(signals):
    return [signal for signal in signals if band_of(signal.signal)]


@pytest.mark.parametrize("lacking", ["rover", "base", "rover and base"])
def test_dgnss_goes_on_without_the_first_band(lacking):
    simulation, epochs = simulated(bands=2, duration_s=60)
    run = Flight(
        epochs,
        lambda _, epoch: rover_bytes(epoch, further(epoch.signals) if "rover" in lacking else None),
        lambda _, epoch: base_bytes(
            epoch, simulation.base_m, further(epoch.base_signals) if "base" in lacking else None
        ),
    )
    assert set(run.qualities[5:]) == {fix.DGNSS}
    assert rms(math.hypot(*error) for error, _, _ in list(run.errors())[20:]) < 1.2


@pytest.mark.parametrize(("rtk", "quality", "worst_m"), [(False, fix.DGNSS, 1.5), (True, fix.RTK_FIXED, 0.05)])
def test_b1c_serves_in_dgnss_and_rtk(rtk, quality, worst_m):
    simulation, epochs = simulated(systems="C", satellites=12, bands=5, duration_s=60, noise=0.2)

    def b1c(signals):
        return [signal for signal in signals if signal.signal == B1C]

    run = Flight(
        epochs,
        lambda _, epoch: rover_bytes(epoch, b1c(epoch.signals)),
        lambda _, epoch: base_bytes(epoch, simulation.base_m, b1c(epoch.base_signals)),
        rtk=rtk,
    )
    error, last, _ = list(run.errors())[-1]
    assert last.quality == quality and math.hypot(*error) < worst_m


def systems_used(rover, navs, **changes):
    settings = Settings(**changes)
    engine, systems = Engine(settings), set()
    for channel, data, _ in Feed(str(shared(rover)), [], [str(shared(name)) for name in navs], settings):
        if channel == CORRECTIONS:
            engine.feed_corrections(data)
        else:
            systems |= {system_of_satellite(each) for one in engine.feed_rover(data) for each in one.used}
    return systems


def test_an_x20_without_b1i_uses_beidou():
    assert BEIDOU in systems_used("formats/x20-walk.ubx.gz", ["formats/x20-walk.ubx.gz"])


def test_navic_is_used():
    assert NAVIC in systems_used("toulouse/station.obs.gz", ["toulouse/brdc.nav.gz"], systems="GEI")


@pytest.mark.parametrize("ends", [("rover",), ("base",), ("rover", "base")])
def test_a_real_pair_gives_dgnss_without_its_first_bands(ends, tmp_path):
    nagoya = case("nagoya")
    words = nagoya["args"]
    for end in ends:
        header, body = recording(f"nagoya/{end}.obs.gz").split(b"END OF HEADER")
        (tmp_path / end).write_bytes(re.sub(rb" ([CLDS])(1C|2I)", rb" \g<1>0Z", header) + b"END OF HEADER" + body)
        words[words.index(str(shared(f"nagoya/{end}.obs.gz")))] = tmp_path / end
    epochs = [epoch for epoch in epochs_of(tinyfix("replay", *words).stdout) if epoch.quality == fix.DGNSS]
    axes = local_axes(*to_geodetic(nagoya["truth"])[:2])
    across_m = rms(math.hypot(*local_offset(epoch.ecef_m, nagoya["truth"], axes)[:2]) for epoch in epochs)
    print(f"without the first bands of {ends}: {len(epochs)} epochs, {across_m:.2f} m")
    assert len(epochs) >= nagoya["min_epochs"] and across_m < 0.3


@pytest.mark.parametrize(
    ("system", "at_rover", "at_base", "count", "chosen"),
    [
        (GPS, 0b111, 0b111, 2, 0b011),
        (GPS, 0b111, 0b101, 2, 0b101),  # what both ends have
        (GPS, 0b111, 0, 2, 0b011),  # no base
        (GPS, 0b111, 0b111, 1, 0b001),
        (BEIDOU, 0b11111, 0b11111, 2, 0b00101),  # B2a
        (BEIDOU, 0b11111, 0b01011, 2, 0b01001),  # B3I
    ],
)
def test_the_bands_that_a_limit_keeps(system, at_rover, at_base, count, chosen):
    assert best_bands(system, at_rover, at_base, count) == chosen


def test_max_bands_limits_what_is_decoded_and_is_no_shortage_of_heap():
    run = Flight(simulated(systems="GEC", satellites=18, bands=3, duration_s=20)[1], rtk=True, max_bands=2)
    assert len(run.engine.rover.further) == len(run.engine.rover.seen) == 18 and run.qualities[-1] == fix.RTK_FIXED
    assert run.engine.counters()["bands_shed"] == 0


@pytest.mark.parametrize("changes", [{"second_band": False}, {"max_bands": 1}, {"max_bands": 1, "max_satellites": 12}])
def test_one_band_is_one_signal_of_each_satellite_on_a_module_with_no_b1i(changes):
    def last_of(**changes):
        engine = Engine(Settings(**changes))
        return engine, engine.feed_rover(recording("formats/x20-walk.ubx.gz", 600000))[-1]

    (_, on_all), (engine, on_one) = last_of(), last_of(**changes)
    print(len(on_all.used), len(on_one.used))
    assert len(on_one.used) >= min(len(on_all.used), changes.get("max_satellites", 99)) - 1
    assert any(satellite >> 6 == 3 for satellite in on_one.used) and not engine.rover.further
    assert abs(on_one.latitude_ndeg - on_all.latitude_ndeg) < 30000


def test_one_band_of_a_rinex_file_that_lacks_a_first_band(tmp_path):
    header, _, body = recording("nagoya/rover.obs.gz", 200000).partition(b"END OF HEADER")
    (tmp_path / "obs").write_bytes(header.replace(b"C2I", b"C2Z") + b"END OF HEADER" + body.rpartition(b">")[0])
    done = tinyfix("replay", tmp_path / "obs", "--nav", shared("nagoya/base.nav.gz"), "--set=second_band=false")
    assert any(line.startswith(b"$GNGSA") and b",4*" in line for line in done.stdout.splitlines()[-12:])
